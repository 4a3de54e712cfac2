"""Which local date's run is due.

Asking this every few seconds replaces a cron trigger, which can skip or repeat a day when the clocks change,
and which forgets a run missed during downtime.
"""

from datetime import UTC, date, datetime, timedelta

from monitor.config.tables import Schedule


def slot(schedule: Schedule, day: date) -> datetime:
    """When that date's run starts. A time that the clocks skip comes an hour later, and one they repeat, first."""
    return datetime.combine(day, schedule.at, schedule.zone).astimezone(UTC)


def due_date(schedule: Schedule, now: datetime) -> date:
    """The latest date whose slot has come."""
    day = now.astimezone(schedule.zone).date()
    return day if slot(schedule, day) <= now else day - timedelta(days=1)


def next_slot(schedule: Schedule, now: datetime) -> datetime:
    return slot(schedule, due_date(schedule, now) + timedelta(days=1))

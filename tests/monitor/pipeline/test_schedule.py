from datetime import UTC, date, datetime, timedelta

import pytest

from monitor.serve.daemon import Daemon
from monitor.store import runs
from monitor.store.database import connect
from tests.support.site import FakeClock


class RecordingWorker:
    """Records runs as the real one does, without the work. An outcome of None is a run that dies."""

    stopping = False

    def __init__(self, clock, outcomes=()):
        self.clock, self.outcomes, self.calls = clock, list(outcomes), []

    def run(self, config, as_of):
        self.calls.append((as_of, self.clock.now()))
        outcome = self.outcomes.pop(0) if self.outcomes else "ok"
        with connect(config.storage.database) as db:
            run_id = runs.start(db, as_of.isoformat(), self.clock.now())
            if outcome:
                runs.finish(db, run_id, outcome, [], self.clock.now())
        return "It was killed."


def pass_time(site, worker, hours):
    daemon = Daemon(site.config, worker.clock, worker)
    for _ in range(hours * 2):
        daemon.tick()
        worker.clock.sleep(1800)


@pytest.mark.parametrize("at", ["00:00", "00:30", "02:30", "06:00"])
@pytest.mark.parametrize("start", [date(2027, 3, 26), date(2027, 10, 29)], ids=["spring", "autumn"])
def test_each_local_date_runs_once_through_the_clock_changes(site, at, start):
    site.configure(schedule={"at": at, "timezone": "Europe/Berlin"})
    worker = RecordingWorker(FakeClock(datetime(start.year, start.month, start.day, 12, tzinfo=UTC)))
    pass_time(site, worker, 4 * 24)
    assert [as_of for as_of, _ in worker.calls] == [start + timedelta(days) for days in range(5)]
    local = [moment.astimezone(site.config.schedule.zone) for _, moment in worker.calls[1:]]
    assert {f"{moment:%H:%M}" for moment in local} <= {at, "03:30" if at == "02:30" else at}


def test_a_restart_catches_up_but_does_not_repeat(site):
    worker = RecordingWorker(FakeClock(datetime(2027, 1, 1, 9, tzinfo=UTC)))
    pass_time(site, worker, 1)
    pass_time(site, worker, 1)
    worker.clock.sleep(3 * 86400)
    pass_time(site, worker, 1)
    assert [as_of.day for as_of, _ in worker.calls] == [1, 4]


def test_after_a_manual_run_before_the_slot_only_the_slots_own_run_follows(site):
    worker = RecordingWorker(FakeClock(datetime(2027, 1, 2, 3, tzinfo=UTC)))
    worker.run(site.config, date(2027, 1, 2))
    pass_time(site, worker, 5)
    assert [(as_of.day, moment.hour) for as_of, moment in worker.calls] == [(2, 3), (2, 6)]


def test_a_failed_pull_is_tried_again_later_that_day(site):
    worker = RecordingWorker(FakeClock(datetime(2027, 1, 1, 6, tzinfo=UTC)), ["failed", "failed"])
    pass_time(site, worker, 10)
    assert [moment.hour for _, moment in worker.calls] == [6, 7, 8]


def test_a_run_that_dies_is_reported_once(site, web):
    site.configure(channels=[{"kind": "webhook", "url": web.url}])
    pass_time(site, RecordingWorker(FakeClock(datetime(2027, 1, 1, 6, tzinfo=UTC)), [None, None]), 2)
    assert web.kinds() == ["run_failed"] and "killed" in web.alerts()[0]["summary"]

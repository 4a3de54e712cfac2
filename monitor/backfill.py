"""Replaying history through the daily run's own stages, and judging the result."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date

from estimators.constants import WEEK
from monitor.clock import Clock
from monitor.config.source import Source
from monitor.config.tables import Config
from monitor.model.alert import Alert
from monitor.model.days import iso, ordinal
from monitor.model.forecast import CapacitySkill, NowcastSkill, Skill
from monitor.model.peak import PeakSkill, TroughSkill
from monitor.model.release import Release
from monitor.model.run import Progress, quietly
from monitor.model.series import Series
from monitor.pipeline.day import Day
from monitor.pipeline.lists import read_list
from monitor.pipeline.pull import read_settled
from monitor.pipeline.replay import replay
from monitor.pipeline.score import capacity_skill, score_region
from monitor.store import alerts, releases, scores
from monitor.store.database import Connection
from monitor.store.locks import writing
from monitor.store.observations import Counts
from monitor.store.tables.peaks import peak_skill
from monitor.store.tables.troughs import trough_skill
from monitor.store.tables.working import nowcast_skill

VERDICT_DAYS = 2 * WEEK
VERDICT_GROWTH = 1.1


@dataclass(frozen=True)
class Scorecard:
    """`verdicts` has one entry for each R alert: None where the two weeks after it are not in yet."""

    source: str
    days_replayed: int
    alerts: list[Alert]
    verdicts: list[bool | None]
    peak_errors: list[int]
    skill: list[Skill]
    problems: list[str]
    peak_skill: PeakSkill | None = None
    capacity_skill: CapacitySkill | None = None
    nowcast_skill: NowcastSkill | None = None
    trough_skill: TroughSkill | None = None

    @property
    def kinds(self) -> Counter[str]:
        return Counter(alert.kind for alert in self.alerts)


def backfill(
    config: Config, source: Source, clock: Clock, first: date, last: date, progress: Progress = quietly
) -> Scorecard:
    """Replay past days, as `epimonitor backfill` does. Days already done are skipped, so a stopped one resumes.

    Args:
        config: From `load_config`.
        source: One of `config.sources`.
        clock: A `Clock`.
        first: The first day to replay.
        last: The last.
        progress: Called with a task's name, how much of it is done, and its total.

    Returns:
        The `alerts` that would have been sent, the `verdicts` on those of R, the forecasts' `skill`, and any
        `problems`.

    >>> config = load_config(Path("config.toml"))
    >>> backfill(config, config.sources[0], Clock(), date(2026, 2, 8), date(2026, 2, 22)).kinds["r_above"]
    1
    """
    days = range(first.toordinal(), last.toordinal() + 1)
    with writing(config.storage.database) as db:
        today = Day(db, config, clock, config.today(clock).toordinal(), live=False)
        listed = read_list(today, source) if source.is_list else None
        members: list[tuple[Source, Release | None]] = (
            [(source.of_disease(label), each) for label, each in listed.diseases.items()] if listed else []
        )
        read = [(member, read_settled(today, member, each)) for member, each in members or [(source, None)]]
        cards = [_replayed(today, member, release, days, progress) for member, release in read]
    if not listed:
        return cards[0]
    # Errors of different diseases cannot be averaged, so a list's skill is left to the exports.
    return Scorecard(
        source=source.name,
        days_replayed=max(card.days_replayed for card in cards),
        alerts=sorted((alert for card in cards for alert in card.alerts), key=lambda alert: alert.as_of),
        verdicts=[verdict for card in cards for verdict in card.verdicts],
        peak_errors=[error for card in cards for error in card.peak_errors],
        skill=[],
        problems=[*listed.problems.values(), *(problem for card in cards for problem in card.problems)],
    )


def _replayed(today: Day, source: Source, release: Release, days: range, progress: Progress) -> Scorecard:
    db = today.db
    problems = list(release.problems.values())
    replayed = 0
    for done, number in enumerate(days, 1):
        replayed += replay(replace(today, number=number, problems=problems), source, release)
        progress(f"Replaying {source.name}", done, len(days))
    _score_against_later_releases(db, source, days[-1])
    span = (iso(days[0]), iso(days[-1]))
    raised = [alert for alert in alerts.between(db, *span, live=False) if alert.source == source.name]
    release = release.until(max(release.newest_day or 0, days[-1]))
    verdicts = [
        borne_out(release.regions[alert.region], ordinal(alert.data_date or alert.as_of))
        for alert in raised
        if alert.kind == "r_above" and alert.region in release.regions
    ]
    return Scorecard(
        source=source.name,
        days_replayed=replayed,
        alerts=raised,
        verdicts=verdicts,
        peak_errors=alerts.peak_errors(db, source.name, *span, live=False),
        skill=scores.skill(db, source.name, *span, whole_source=True),
        problems=problems,
        peak_skill=peak_skill(db, source.name, *span),
        trough_skill=trough_skill(db, source.name, *span),
        capacity_skill=capacity_skill(db, source.name, release, *span),
        nowcast_skill=nowcast_skill(db, source.name, *span),
    )


def borne_out(series: Series, day: int) -> bool | None:
    """Whether the 14 days after `day` brought over 10% more cases than the 14 up to it."""
    before = series.total(day - VERDICT_DAYS + 1, day)
    after = series.total(day + 1, day + VERDICT_DAYS)
    return None if before is None or after is None else after > VERDICT_GROWTH * before


def _score_against_later_releases(db: Connection, source: Source, last: int) -> None:
    """The last days' forecasts fall due after the backfill, when live runs may already have brought their counts."""
    newest = max((ordinal(receipt.as_of) for receipt in releases.latest(db, source.name)), default=0)
    if newest > last:
        with db.transaction():
            for series in Counts(db, source, newest).known().regions.values():
                score_region(db, series, last, newest)

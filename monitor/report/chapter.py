"""What the overview shows of one source."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.model.briefing import Briefing
from monitor.model.charts import Charts
from monitor.report import count_charts, outlook_charts
from monitor.report.heat_map import HeatMap, heat_map
from monitor.report.maps import Map, region_map
from monitor.report.plots import Chart
from monitor.report.region import record_chart
from monitor.report.table import TableRow, table_rows
from monitor.store import charts, regions, releases, scores
from monitor.store.database import Connection
from monitor.wording import readings
from monitor.wording.masking import Mask
from monitor.wording.story import Story, changes, tell
from monitor.wording.text import joined

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Chapter:
    """`since` is the day of the run before, and `then` says how the whole stood on it."""

    briefing: Briefing
    story: Story
    chart: Chart | None
    map: Map | None
    map_problem: str | None
    since: str | None
    then: str
    record: Chart
    expected: Chart | None
    groups: Chart | None
    heat: HeatMap | None
    rows: Sequence[TableRow]


def chapter(db: Connection, source: Source, briefing: Briefing, mask: Mask) -> Chapter:
    whole = briefing.whole
    groups = [child for child in briefing.children.get(whole.name, []) if child.is_group] if whole else []
    of_feed = releases.traits(db, source.name).get("shapes")
    stored = regions.of_source(db, source.name) if briefing.quiet else {}
    quiet = {name: row["code"] for name, row in stored.items() if name in briefing.quiet and not row["group_name"]}
    drawn = problem = None
    try:
        drawn = region_map(briefing, quiet, source, source.boundaries or (Path(of_feed) if of_feed else None))
    except SourceError as error:
        problem = readings.NO_MAP.format(source=source.configured_name)
        log.warning("%s %s", problem, error)
    lines = Charts()
    if whole:
        lines = mask.charts(charts.of_region(db, regions.id_of(db, source.name, whole.name), whole.as_of), whole)
    hides_days = lines.main and lines.main.hidden_below  # two days' weeks differ by a day's count
    return Chapter(
        briefing=briefing,
        story=replace(tell(briefing), changes=changes(briefing)),
        chart=_of_the_whole(briefing, lines),
        map=drawn,
        map_problem=problem,
        since=max((region.before.as_of for region in briefing.regions if region.before), default=None),
        then="" if hides_days else readings.then_and_now(whole),
        record=_record(db, briefing),
        expected=count_charts.against_expected(whole, lines) if whole else None,
        groups=outlook_charts.compared(groups, briefing.end, "The groups compared"),
        heat=heat_map(briefing.parts, briefing.end),
        rows=table_rows(briefing),
    )


def _of_the_whole(briefing: Briefing, lines: Charts) -> Chart | None:
    whole = briefing.whole
    if not whole:
        return outlook_charts.summed(briefing) or outlook_charts.compared(briefing.parts, briefing.end, "The regions")
    return outlook_charts.in_context(whole, lines.main, lines.seasons, lines.channel) if lines.main else None


def _record(db: Connection, briefing: Briefing) -> Chart:
    """Of the whole, or else of the largest part."""
    chart = record_chart(
        db, briefing.whole or max(briefing.parts or briefing.regions, key=lambda part: part.latest or 0)
    )
    held = scores.ranges_held(db, briefing.source, briefing.quantity.window, briefing.end) if briefing.end else {}
    outcomes = [held[part.name] for part in briefing.parts if part.name in held and not part.hidden_below]
    if len(outcomes) < 2:
        return chart
    return replace(
        chart, reading=joined(chart.reading if chart.traces else "", readings.ranges_held(briefing, outcomes))
    )

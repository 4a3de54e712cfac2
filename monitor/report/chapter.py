"""What the overview shows of one source."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from monitor.model.alert import Alert
from monitor.model.briefing import Briefing
from monitor.model.story import Story, changes, tell
from monitor.report.heat_map import HeatMap, heat_map
from monitor.report.table import TableRow, table_rows


@dataclass(frozen=True, kw_only=True)
class Chapter:
    """`since` is the day of the run before."""

    briefing: Briefing
    story: Story
    since: str | None
    heat: HeatMap | None
    rows: Sequence[TableRow]


def chapter(briefing: Briefing, alerts: Sequence[Alert]) -> Chapter:
    briefing = replace(briefing, news=[alert for alert in alerts if alert.source == briefing.source])
    return Chapter(
        briefing=briefing,
        story=replace(tell(briefing), changes=changes(briefing)),
        since=max((region.before.as_of for region in briefing.regions if region.before), default=None),
        heat=heat_map(briefing.parts, briefing.end),
        rows=table_rows(briefing),
    )

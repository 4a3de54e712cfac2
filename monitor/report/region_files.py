"""Writing a source's region pages. For thousands of regions, several processes share the work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from monitor.config.source import Source
from monitor.config.tables import Config
from monitor.model.release import Traits
from monitor.model.results import SourceFindings
from monitor.model.run import Progress
from monitor.report import files
from monitor.report.blocks import weekly_growth
from monitor.report.region import region_page
from monitor.report.rows import Row, next_week, sparkline
from monitor.store import charts, observations, results
from monitor.store.database import Connection, connect
from monitor.support.rendering import render
from monitor.support.workers import in_parallel, usual_workers

REGIONS_A_BATCH = 50
FEWEST_TO_SHARE = 500  # regions; fewer are written before another process has started


@dataclass(frozen=True)
class SourceNote:
    source: Source
    newest: str | None
    findings: SourceFindings
    traits: Traits

    @property
    def interval_text(self) -> str:
        source, interval = self.source, self.source.generation_interval(self.traits.disease)
        given = source.reproduction.generation_mean or source.reproduction.generation_sd is not None
        origin = "as configured" if given else f"the preset for {source.disease or self.traits.disease}"
        text = f"R assumes a generation interval of {interval.mean:g} days (sd {interval.sd:.2g}), {origin}."
        return text + " It also takes these values to be in proportion to new infections." * self.traits.rate


@dataclass(frozen=True)
class RegionFiles:
    """`library` is the chart library's path in the report folder."""

    config: Config
    as_of: str
    note: SourceNote
    library: str

    def write(self, db: Connection, progress: Progress) -> list[Row]:
        """Returns each region's line for the overview."""
        source = self.note.source
        regions = [
            (name, identity)
            for name, identity in observations.region_ids(db, source.name).items()
            if source.watches(name) and source.canonical(name) == name
        ]
        batches = [regions[first : first + REGIONS_A_BATCH] for first in range(0, len(regions), REGIONS_A_BATCH)]
        written = in_parallel(
            self._write_batch,
            batches,
            (self.config.schedule.workers or usual_workers()) if len(regions) >= FEWEST_TO_SHARE else 1,
            lambda done: progress(f"Writing the report on {source.name}", done, len(batches)),
        )
        return [row for rows in written for row in rows]

    def _write_batch(self, regions: Sequence[tuple[str, int]]) -> list[Row]:
        with connect(self.config.storage.database) as db:
            return [row for name, identity in regions if (row := self._write_page(db, name, identity))]

    def _write_page(self, db: Connection, name: str, identity: int) -> Row | None:
        """A region's charts are read once, for its page and its row, and are not kept."""
        as_of, note, unit = self.as_of, self.note, self.note.traits.wording
        if not (assessment := results.assessment(db, identity, as_of)):
            return None
        lines, forecasts = charts.of_region(db, identity, as_of), results.headline_forecasts(db, identity, as_of)
        row = Row(
            source=note.source,
            name=name,
            as_of=as_of,
            unit=unit,
            assessment=assessment,
            next_week=next_week(forecasts),
            sparkline=sparkline(lines),
            growth=weekly_growth(lines, unit, note.newest),
        )
        earlier = results.previous_day(db, identity, as_of)
        if earlier and (was := results.assessment(db, identity, earlier)):
            row = replace(row, before=Row(source=note.source, name=name, as_of=earlier, unit=unit, assessment=was))
        page = region_page(db, identity, row, lines, forecasts, note.findings)
        common = {"title": self.config.report.title, "as_of": as_of, "note": note, "library": f"../../{self.library}"}
        path = self.config.report.directory / as_of / "regions" / row.page
        files.write(path, render("report/region.html", **vars(page), **common))
        return row

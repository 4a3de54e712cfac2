"""One day's report: a folder of pages, and `index.html` if it is the latest."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from markupsafe import Markup

from monitor.alerts.briefings import Briefings, with_news
from monitor.alerts.delivery import backlog
from monitor.clock import Clock
from monitor.config.source import Source
from monitor.model.briefing import Briefing
from monitor.model.bulletin import Bulletin
from monitor.model.days import ordinal, supersedes
from monitor.model.results import SourceSummary
from monitor.model.run import Progress
from monitor.report import downloads, files
from monitor.report.answers import responses_section
from monitor.report.chapter import Chapter, chapter
from monitor.report.downloads import DOWNLOADS
from monitor.report.region_files import RegionFiles, SourceNote
from monitor.report.summary import disease_page, summary_table
from monitor.store import alerts, charts, regions, releases
from monitor.store.exports import EXPORTS
from monitor.support.formats import write_csv
from monitor.wording import public, sources
from monitor.wording.masking import Mask
from monitor.wording.news import itemise
from monitor.wording.story import tell
from monitor.wording.templates import render

MOST_NAMED_IN_NEWS = 60
# Placeholders in links. No text from a feed can hold them, since it is escaped.
_HERE = Markup("<here>")
_ROOT = Markup("<root>")


class Report:
    """Its `problems` are those of the run."""

    def __init__(self, briefings: Briefings, clock: Clock) -> None:
        self.mask = Mask(briefings.config.report.hide_below)
        self.briefings = briefings.behind(self.mask)
        self.clock = clock
        self.db = briefings.db
        self.config = config = briefings.config
        self.as_of = briefings.as_of
        self.folder = config.report.directory
        self._written: object = None
        self._notes = {name: self._note(source) for name, source in self.briefings.sources.items()}
        self._common = {"title": config.report.title, "as_of": self.as_of}

    @property
    def index(self) -> Path:
        """A run for an earlier date leaves the latest report in its place."""
        latest = max(files.report_dates(self.folder), default=None)
        superseded = supersedes(latest, self.as_of, self.config.today(self.clock))
        return (self.folder / self.as_of if superseded else self.folder) / "index.html"

    def write(self, problems: Sequence[str], progress: Progress) -> None:
        """The overview comes last, so that it never links to a page that is not there."""
        library = files.install_chart_library(self.folder)
        for note in self._notes.values():
            briefing = self.briefings.of_source(note.source)
            if not briefing.is_all_zeros:
                RegionFiles(self.config, self.as_of, note, library, disease_page(briefing)).write(briefing, progress)
        for table in DOWNLOADS:
            path = self.folder / self.as_of / f"{table}.csv"
            with files.replacing(path, "utf-8-sig") as file:  # the mark tells Excel the encoding
                write_csv(file, EXPORTS[table].columns, downloads.rows(self.briefings, self.mask, table))
        files.write(self.folder / "guide.html", render("report/guide.html", **self._common))
        files.prune(self.folder, self.config.report.keep, self.as_of)
        self.write_overview(problems)

    def write_overview(self, problems: Sequence[str]) -> None:
        """Again after delivery, if that has brought news."""
        todays = [alert for alert in alerts.between(self.db, self.as_of, self.as_of) if alert.kind != "digest"]
        troubles = list(self._troubles(problems))
        responses = responses_section(self.db, self.config, self.as_of)
        if (todays, troubles, responses) == self._written:
            return
        self._written = (todays, troubles, responses)
        latest = {alert.subject: alert for alert in todays}.values()
        shown = (public.without_errors(self.briefings.masked(alert)) for alert in latest)
        news = sorted(shown, key=lambda alert: alert.urgency)
        briefings = [with_news(each, news) for each in self.briefings.covered()]
        common = self._common | {
            "page_name": files.page_name,
            "library": files.install_chart_library(self.folder),
            "downloads": DOWNLOADS,
            "hide_below": self.mask.limit,
        }
        chapters = [self._chapter(each) for each in briefings if not each.listed_in]
        map_problems = [each.map_problem for each in chapters]
        map_problems += [self._write_disease(each, common) for each in briefings if disease_page(each)]
        briefed = {each.source for each in briefings}
        summary = summary_table(briefings)
        values = common | {
            "disease": None,
            "summary": summary,
            "stories": [tell(each) for each in summary.bulletins] if summary else [],
            "anchors": {each.briefing.source: f"#source-{number}" for number, each in enumerate(chapters, 1)},
            "chapters": chapters,
            "other_news": itemise([alert for alert in news if alert.source not in briefed], MOST_NAMED_IN_NEWS),
            "responses": responses,
            "troubles": [*troubles, *dict.fromkeys(filter(None, map_problems))],
            "sources": [self._notes.get(source.name) or self._list_note(source) for source in self.config.sources],
        }
        # The two copies differ only in their links, and thousands of rows are slow to draw.
        page = render("report/overview.html", **values, here=_HERE, root=_ROOT)
        files.write(self.folder / self.as_of / "index.html", page.replace(_HERE, "").replace(_ROOT, "../"))
        files.write(
            self.folder / "archive.html",
            render("report/archive.html", **self._common, dates=files.report_dates(self.folder)),
        )
        if self.index.parent == self.folder:
            files.write(self.index, page.replace(_HERE, f"{self.as_of}/").replace(_ROOT, ""))

    def _chapter(self, briefing: Briefing) -> Chapter:
        return chapter(self.db, self.briefings.sources[briefing.source], briefing, self.mask)

    def _write_disease(self, briefing: Briefing, common: dict[str, Any]) -> str | None:
        """An overview of one disease of a list. Returns any problem with its map."""
        own = self._chapter(briefing)
        note = self._notes[briefing.source]
        values = common | {
            "disease": briefing.disease,
            "summary": None,
            "stories": [],
            "chapters": [own],
            "other_news": [],
            "responses": "",
            "troubles": list(sources.troubles(briefing, note.summary.growth_caution)),
            "sources": [note],
        }
        page = render("report/overview.html", **values, here="", root="../")
        files.write(self.folder / self.as_of / str(disease_page(briefing)), page)
        return own.map_problem

    def _list_note(self, source: Source) -> SourceNote:
        members = [note for note in self._notes.values() if note.source.listed_in == source.name]
        return SourceNote(
            source=source,
            name=source.name,
            has_r=False,
            newest=max(filter(None, (note.newest for note in members)), default=None),
            summary=SourceSummary(),
            interval_text=sources.list_interval_text(len(members), sum(note.has_r for note in members)),
            remarks=list(dict.fromkeys(remark for note in members for remark in note.remarks)),
        )

    def _note(self, source: Source) -> SourceNote:
        receipts = releases.latest(self.db, source.name, ordinal(self.as_of))
        traits = releases.traits(self.db, source.name, ordinal(self.as_of))
        disease = source.disease_for(traits.get("disease"))
        return SourceNote(
            source=source,
            name=source.listed_disease or source.name,
            has_r=disease.has_r,
            newest=receipts[0].newest_date if receipts else None,
            summary=charts.of_source(self.db, regions.id_of(self.db, source.name), self.as_of),
            interval_text=sources.interval_text(disease, releases.quantity_in(traits)),
            remarks=() if self.mask.limit else traits.get("notes", ()),  # they count rows, which may be cases
        )

    def _troubles(self, problems: Sequence[str]) -> Iterator[str]:
        """Why today's figures, or today's silence, might not be trusted. An error's own words may name a host."""
        names = [source.name for source in self.config.sources]
        failures = [alert for alert in alerts.open_episodes(self.db, "source") if alert.configured_source in names]
        unread = [public.unread(alert) for alert in failures if alert.as_of <= self.as_of]
        yield from unread
        if len(problems) > len(unread):
            yield public.RUN_FAILED
        covered = self.briefings.covered()
        for source in self.config.sources:
            listed = [each for each in covered if each.listed_in == source.name]
            if listed:
                yield from sources.list_troubles(Bulletin(listed))
            elif not source.is_list:
                caution = self._notes[source.name].summary.growth_caution
                yield from sources.troubles(self.briefings.of_source(source), caution)
        for channel in self.config.channels:
            yield from (sources.backlog_text(owed) for owed in backlog(self.db, channel) if owed.error)
        yield from map(sources.silence_text, alerts.silences(self.db, self.clock.now()))

"""Each source's briefing, from its stored results, and the messages and digests that carry them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property

from monitor.alerts.dispatch import Dispatcher
from monitor.config.channels import Channel
from monitor.config.source import Source
from monitor.config.tables import Config
from monitor.model.alert import TOPICS_OF_FIGURES, Alert
from monitor.model.briefing import Briefing
from monitor.model.days import iso, ordinal, supersedes
from monitor.model.response import CaseLink, Response
from monitor.model.snapshot import Snapshot
from monitor.store import alerts, charts, responses, snapshots
from monitor.store.database import Connection, timestamp
from monitor.store.regions import id_of, lineage
from monitor.store.sources import followed, origin_of
from monitor.wording import operations
from monitor.wording.masking import Mask
from monitor.wording.message import Message
from monitor.wording.story import headlines
from monitor.wording.text import MONTH

RESPONSES_ARE_NEWS = timedelta(weeks=8)  # long enough for the next briefing on a monthly source


@dataclass(frozen=True)
class Briefings:
    """From the latest results up to `as_of`. Each source is read once, for the report and all channels.

    All that a reader is shown passes through their `mask` here.
    """

    db: Connection
    config: Config
    as_of: str
    mask: Mask | None = None
    _read: dict[str, Briefing] = field(default_factory=dict)
    _masked: dict[tuple[str, Mask], Briefing] = field(default_factory=dict)

    @cached_property
    def sources(self) -> dict[str, Source]:
        """With each disease of a list as a source of its own."""
        return {source.name: source for source in followed(self.db, self.config)}

    def behind(self, mask: Mask) -> "Briefings":
        return replace(self, mask=mask)

    def for_channel(self, channel: Channel) -> "Briefings":
        return self.behind(Mask(channel.hide_below)) if channel.hide_below else self

    def of_source(self, source: Source) -> Briefing:
        briefing = self._stored(source)
        if not self.mask:
            return briefing
        key = (source.name, self.mask)
        if key not in self._masked:
            self._masked[key] = replace(
                briefing, regions=self.mask.regions(briefing.regions), quiet=self.mask.quiet(briefing.quiet)
            )
        return self._masked[key]

    def masked(self, alert: Alert) -> Alert:
        if not (self.mask and self.mask.limit):
            return alert
        source = self.sources.get(alert.source)
        today = self._stored(source).by_name.get(alert.region) if source else None
        return masked_alert(self.db, source, today, alert, self.mask)

    def _stored(self, source: Source) -> Briefing:
        if source.name not in self._read:
            day = snapshots.latest_day(self.db, source.name, self.as_of) or self.as_of
            self._read[source.name] = Briefing(
                source=source.name,
                as_of=day,
                listed_in=source.listed_in,
                disease=source.listed_disease,
                regions=[self._for_readers(source, each) for each in snapshots.of_source(self.db, source, day)],
                quiet=charts.of_source(self.db, id_of(self.db, source.name), day).quiet if source.listed_in else {},
                failing=bool(alerts.source_failures(self.db, source.configured_name, "")),
            ).limited(source.watches)
        return self._read[source.name]

    def _for_readers(self, source: Source, region: Snapshot) -> Snapshot:
        if region.is_forecast_rash:
            region = replace(region, forecasts=())
        if source.listed_in and not region.parent and region.summary.current:
            line = charts.of_region(self.db, id_of(self.db, source.name, region.name), region.as_of).expected
            region = replace(region, expected=line.y[-1] if line else None)
        return region

    def covered(self, channel: Channel | None = None, only: set[str] | None = None) -> list[Briefing]:
        """On the regions that a channel covers, in all sources or `only` some. The most urgent is first."""
        found = []
        for source in self.sources.values():
            if only is None or source.name in only:
                briefing = self._in_regions_of(source, channel) if channel else self.of_source(source)
                found += [briefing] if briefing.regions else []
        return sorted(found, key=lambda briefing: briefing.urgency)

    def _in_regions_of(self, source: Source, channel: Channel) -> Briefing:
        briefing = self.of_source(source)
        if channel.sources is None and channel.diseases is None and channel.regions is None:
            return briefing
        name, disease = origin_of(self.db, source.name)
        return briefing.limited(lambda region: channel.covers(name, lineage(self.db, source.name, region), disease))

    def added_to(self, message: Message, channel: Channel) -> Message:
        """Those of the sources whose regions are in the news, or in a digest all. The alerts are masked too."""
        reader = self.for_channel(channel)
        message = replace(message, alerts=list(map(reader.masked, message.alerts)))
        news = message.last_words
        sources = None if message.is_digest else self._in_the_news(news)
        briefings = []
        told: set[str] = set()  # a response about a whole list goes with only the first of its diseases
        for briefing in reader.covered(channel, sources):
            answered = {briefing.source, origin_of(self.db, briefing.source).source} - told
            told |= answered
            untold = [each for name in sorted(answered) for each in self._untold(name, channel, message.sent_at)]
            own = [alert for alert in news if alert.source == briefing.source]
            links = {each.id: self._case_links(each) for each in message.alerts if each.source == briefing.source}
            briefings.append(replace(briefing, news=own, responses=untold, case_links=links))
        return replace(message, briefings=briefings)

    def _in_the_news(self, news: Sequence[Alert]) -> set[str]:
        """News of several diseases brings the briefing on their whole list."""
        lists = {alert.source: alert.listed_in for alert in news if alert.region}
        diseases = Counter(filter(None, lists.values()))
        return {*lists, *(name for name, source in self.sources.items() if diseases[source.listed_in] > 1)}

    def _untold(self, source: str, channel: Channel, now: datetime) -> list[Response]:
        def is_covered(response: Response) -> bool:
            regions = (lineage(self.db, source, name) for name in response.regions or [response.region])
            return any(channel.covers(response.listed_in or source, region, response.disease) for region in regions)

        return [
            Mask(channel.hide_below).response(each)
            for each in responses.untold(self.db, source, channel.name, timestamp(now - RESPONSES_ARE_NEWS))
            if is_covered(each)
        ]

    def _case_links(self, alert: Alert) -> list[CaseLink]:
        source = self.sources[alert.source]
        region = self._stored(source).by_name.get(alert.region)
        if not (region and alert.data_date and alert.topic in TOPICS_OF_FIGURES) or alert.is_good_news:
            return []
        first = alert.since or start_of_period(region, alert.data_date)
        return source.case_links(region.key, alert.regions or [alert.region], first, alert.data_date)


def with_news(briefing: Briefing, news: Sequence[Alert]) -> Briefing:
    own = [alert for alert in news if alert.source == briefing.source]
    return replace(briefing, news=sorted(own, key=lambda alert: alert.urgency))


def start_of_period(region: Snapshot, end: str) -> str:
    """Of the week or longer period that ends on that day."""
    ends_a_month = region.quantity.window in MONTH and iso(ordinal(end) + 1).endswith("-01")
    return f"{end[:7]}-01" if ends_a_month else iso(ordinal(end) - region.quantity.window + 1)


def masked_alert(db: Connection, source: Source | None, region: Snapshot | None, alert: Alert, mask: Mask) -> Alert:
    """The mask goes by how the `region` stood on the alert's own day."""
    if not (source and region and mask.limit):
        return mask.alert(alert, None)
    return mask.alert(alert, snapshots.of_region(db, source, region.key, region.quantity, alert.as_of))


def bare_message(config: Config, sent: Sequence[Alert], now: datetime) -> Message:
    link = f"{config.report.base_url}/index.html" if config.report.base_url else None
    return Message(alerts=sent, title=config.report.title, link=link, sent_at=now)


def announce_digests(dispatcher: Dispatcher, briefings: Briefings, *, failed: bool) -> None:
    """A digest says how things stand, even when nothing has changed. Only its headlines are stored."""
    as_of = briefings.as_of
    for channel in dispatcher.config.channels:
        last = alerts.last(dispatcher.db, "digest", channel=channel.name)
        sent = last and (
            last.as_of == as_of or supersedes(last.as_of, as_of, dispatcher.config.today(dispatcher.clock))
        )
        if channel.digest and not sent:
            covered = briefings.for_channel(channel).covered(channel)
            reported = (each for each in covered if not (each.listed_in and each.is_stale))
            stale = sum(region.summary.stale for briefing in reported for region in briefing.regions)
            summary = operations.digest(as_of, headlines(covered), stale, failed=failed)
            cause = Mask(channel.hide_below).cause
            dispatcher.announce(Alert("digest", as_of, summary, channel=channel.name, cause=cause), last)

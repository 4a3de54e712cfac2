"""Each source's briefing, from its stored results."""

from dataclasses import dataclass, field

from monitor.config.channels import Channel
from monitor.config.source import Source
from monitor.config.tables import Config
from monitor.model.briefing import Briefing
from monitor.model.days import ordinal
from monitor.store import alerts, observations, snapshots
from monitor.store.database import Connection


@dataclass(frozen=True)
class Briefings:
    """From the latest results up to `as_of`. Each source is read once, for the report and all channels."""

    db: Connection
    config: Config
    as_of: str
    _read: dict[str, Briefing] = field(default_factory=dict)

    def of_source(self, source: Source) -> Briefing:
        if source.name not in self._read:
            day = snapshots.latest_day(self.db, source.name, self.as_of) or self.as_of
            unit = observations.traits(self.db, source.name, ordinal(day)).wording
            self._read[source.name] = Briefing(
                source=source.name,
                as_of=day,
                unit=unit,
                regions=snapshots.of_source(self.db, source, day, unit),
                failing=bool(alerts.source_failures(self.db, source.name, "")),
            ).limited(source.watches)
        return self._read[source.name]

    def covered(self, channel: Channel | None = None, only: set[str] | None = None) -> list[Briefing]:
        """On the regions that a channel covers, in all sources or `only` some. The most urgent is first."""
        found = []
        for source in self.config.sources:
            if (only is None or source.name in only) and (not channel or channel.covers(source.name, "")):
                briefing = self.of_source(source)
                if channel and channel.regions is not None:
                    briefing = briefing.limited(lambda region: channel.covers("", region))
                found += [briefing] if briefing.regions else []
        return sorted(found, key=lambda briefing: briefing.urgency)

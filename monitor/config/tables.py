"""The whole config, and the tables that apply to every source."""

from collections import Counter
from datetime import date, time
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, PrivateAttr, field_validator, model_validator

from monitor.clock import Clock
from monitor.config.channels import AnyChannel, Channel
from monitor.config.diseases import INTERVAL_KEYS, DiseaseSettings, DiseaseTables
from monitor.config.feeds import FEEDS
from monitor.config.limits import Limits
from monitor.config.methods import Alerts, Peaks, Reproduction
from monitor.config.settings import HideBelow, LocalPath, SecretUrl, Settings, check_url
from monitor.config.source import Source
from monitor.errors import ConfigError, listing, suggestion
from monitor.model.disease import FIRST_PRESETS


class Storage(Settings):
    database: LocalPath = Path("monitor.db")
    detail_days: int | None = Field(default=None, ge=60)


class ReportSettings(Settings):
    directory: LocalPath = Path("reports")
    title: str = "Epidemic monitor"
    base_url: str | None = None
    keep: int = Field(default=90, ge=1)
    hide_below: HideBelow = 0

    @field_validator("base_url")
    @classmethod
    def _is_an_address(cls, url: str | None) -> str | None:
        return url and check_url(url).rstrip("/")


class Schedule(Settings):
    at: time = time(6)
    timezone: str = "UTC"
    deadline_minutes: float = Field(default=120, gt=0, lt=24 * 60)
    retry_minutes: float = Field(default=60, gt=0)
    workers: int | None = Field(default=None, ge=1)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @field_validator("at", mode="before")
    @classmethod
    def _time_of_day(cls, value: object) -> time:
        try:
            text = str(value).strip()
            parsed = time.fromisoformat(text if text[1:2] != ":" else f"0{text}") if ":" in text else None
        except ValueError:
            parsed = None
        if parsed is None or parsed.tzinfo:
            raise ValueError('must be a time of day like "06:00"; the zone goes in `timezone`')
        return parsed

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"'{name}' is not a time zone.{suggestion(name, available_timezones())}") from None


class Heartbeat(Settings):
    url: SecretUrl | None = None
    failure_url: SecretUrl | None = None


class Config(Settings):
    storage: Storage = Field(default={})  # type: ignore[assignment]  # validated, so that paths are resolved
    report: ReportSettings = Field(default={})  # type: ignore[assignment]
    schedule: Schedule = Schedule()
    heartbeat: Heartbeat = Heartbeat()
    limits: Limits = Limits()
    reproduction: Reproduction = Reproduction()
    peaks: Peaks = Peaks()
    alerts: Alerts = Alerts()
    diseases: dict[str, DiseaseSettings] = Field(default_factory=dict)
    sources: list[Source] = Field(min_length=1)
    channels: list[AnyChannel] = Field(default_factory=list)
    _secrets: dict[str, str] = PrivateAttr(default_factory=dict)
    _unusable_channels: list[Channel] = PrivateAttr(default_factory=list)

    @property
    def channel_filters(self) -> list[Channel]:
        """What each channel is to hear, even where it was left out for want of a secret."""
        return [*self.channels, *self._unusable_channels]

    def today(self, clock: Clock) -> date:
        return clock.now().astimezone(self.schedule.zone).date()

    def redact(self, text: str) -> str:
        """The last line of defence: messages are written without secrets, but a server may echo one."""
        for secret in sorted(self._secrets, key=len, reverse=True):
            text = text.replace(secret, self._secrets[secret])
        return text

    def select(self, name: str | None) -> list[Source]:
        """The source of that name, or all of them."""
        chosen = [source for source in self.sources if name in (None, source.name)]
        if not chosen:
            raise ConfigError(f"There is no source '{name}'. The config has: {listing(s.name for s in self.sources)}.")
        return chosen

    @model_validator(mode="after")
    def _link(self) -> Self:
        self.sources[:] = [self._complete(source) for source in self.sources]
        kinds: Counter[str] = Counter()
        for index, channel in enumerate(self.channels):
            kinds[channel.kind] += 1
            default = channel.kind if kinds[channel.kind] == 1 else f"{channel.kind}-{kinds[channel.kind]}"
            self.channels[index] = channel.model_copy(update={"name": channel.name or default})
        names = [source.name for source in self.sources]
        for what, taken in (("sources", names), ("channels", [channel.name for channel in self.channels])):
            repeated = [name for name, count in Counter(taken).items() if count > 1]
            if repeated:
                raise ValueError(f"two {what} are named '{repeated[0]}'; give each its own name")
        for channel in self.channels:
            unknown = sorted(set(channel.sources or ()) - set(names))
            if unknown:
                raise ValueError(
                    f"channel '{channel.name}' names a source '{unknown[0]}' that does not exist."
                    + suggestion(unknown[0], names)
                )
        return self

    def _complete(self, source: Source) -> Source:
        """The source with the global tables under its own. A preset's interval outranks a global one."""
        place = f"source '{source.name}'"
        if source.kind not in FEEDS:
            raise ValueError(f"{place}: kind must be one of {listing(FEEDS)}.{suggestion(source.kind, FEEDS)}")
        if (
            source.location is None
            and (source.disease or FEEDS[source.kind].disease) not in FEEDS[source.kind].locations
        ):
            raise ValueError(f"{place} needs a `location`: the path or address of its data")
        for scenario in source.scenarios:
            missing = {scenario.region, scenario.like} - set(source.interventions)
            if missing:
                raise ValueError(f"{place}: a scenario needs a date for '{missing.pop()}' under `interventions`")
        tables = {}
        for name in ("reproduction", "peaks", "alerts"):
            shared = getattr(self, name)
            values = shared.model_dump(exclude_none=True)
            if name == "reproduction" and source.disease in FIRST_PRESETS:
                values |= dict.fromkeys(INTERVAL_KEYS)
            tables[name] = shared.model_copy(update=values | getattr(source, name).model_dump(exclude_unset=True))
        if source.is_list and (source.disease or source.reproduction.generation_mean):
            raise ValueError(
                f"{place} has `columns.disease`, so it takes no `disease` or generation interval of its own. "
                'Give those for each disease, under [diseases."Name"]'
            )
        source = source.model_copy(update=tables).with_diseases(DiseaseTables(self.diseases))
        if source.alerts.resolved_below > source.alerts.r_threshold:
            raise ValueError(f"{place}: alerts.r_resolved cannot be above alerts.r_threshold")
        return source

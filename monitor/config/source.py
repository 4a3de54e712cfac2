"""A `[[sources]]` table."""

import codecs
import re
from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PrivateAttr,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from monitor.config.columns import Columns, MeasureName
from monitor.config.conflicts import refuse_conflicts
from monitor.config.diseases import INTERVAL_KEYS, DiseaseTables
from monitor.config.feeds import CDC_ED_VISITS, CDC_PRELIMINARY, ERVISS_LOCATIONS, FEEDS
from monitor.config.methods import Alerts, Peaks, Reproduction
from monitor.config.settings import (
    DateRanges,
    LocalPath,
    Names,
    Settings,
    as_list,
    beside_config,
    check_url,
    database_address,
)
from monitor.model.disease import FIRST_PRESETS, UNKNOWN, Disease
from monitor.model.key import ALL_REGIONS, GROUP_MARK, Key
from monitor.model.response import CaseLink
from monitor.support.urls import is_url

if TYPE_CHECKING:  # slow to load, and `status` reads the config
    from holidays import HolidayBase

    from monitor.model.release import Release

CASE_PLACEHOLDER = re.compile(r"\{(disease|region|from|to)\}")
DhisId = Annotated[str, Field(pattern=r"^[\w.]+$")]


class ScenarioPair(Settings):
    region: str
    like: str


def _texts(value: object) -> object:
    return [str(item) for item in as_list(value)]


def for_region(setting: float | dict[str, float] | None, region: str, *, single: bool) -> float | None:
    """From a table by region, or from one number that is for each `single` place."""
    if isinstance(setting, dict):
        return setting.get(region)
    return setting if single else None


class Source(Settings):
    name: str = Field(min_length=1)
    kind: str = "table"
    location: str | None = None
    token: SecretStr | None = None
    credit: str | None = None
    query: str | None = Field(default=None, min_length=1)
    data_element: Annotated[tuple[DhisId, ...], BeforeValidator(as_list)] = ()
    data_set: DhisId | None = None
    org_unit: DhisId | None = None
    level: int | None = Field(default=None, ge=1, le=20)
    signal: Literal["admissions", "ed_visits", "detections", "positivity", "ili", "ari", "sari"] | None = None
    preliminary: bool = False
    disease: str | None = Field(default=None, min_length=1)
    regions: Names | None = Field(default=None, min_length=1)
    total: str | None = Field(default=None, min_length=1)
    aliases: dict[str, str] = Field(default_factory=dict)
    population: PositiveFloat | dict[str, PositiveFloat] | None = None

    capacity: PositiveFloat | dict[str, PositiveFloat] | None = None
    shape: Literal["long", "wide", "linelist", "triangle"] | None = None
    columns: Columns = Columns()
    where: dict[str, Annotated[tuple[str, ...], BeforeValidator(_texts)]] = Field(default_factory=dict)
    sum_over: Names = ()
    mean_over: Names = ()
    restated: bool | None = None
    cumulative: bool | tuple[MeasureName, ...] | None = None
    values: Literal["count", "rate", "stock"] | None = None
    unit: str | None = Field(default=None, min_length=1, max_length=60)
    weeks: Literal["iso", "mmwr"] | None = None
    period: Literal["day", "week", "month"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    week_starting: bool = False
    absent_is_zero: bool | None = None
    blank_is_zero: bool = False
    zeros_are_real: bool = False
    allow_shrinking: bool = False

    exclude: DateRanges = ()
    breaks: Annotated[tuple[date, ...], BeforeValidator(as_list)] = ()
    holidays: str | dict[str, str] | None = None
    incomplete_days: int | None = Field(default=None, ge=0, le=90)
    lag_days: int | None = Field(default=None, ge=0)

    boundaries: LocalPath | None = None
    case_url: str | None = None
    interventions: dict[str, date] = Field(default_factory=dict)
    scenarios: tuple[ScenarioPair, ...] = ()

    reproduction: Reproduction = Reproduction()
    peaks: Peaks = Peaks()
    alerts: Alerts = Alerts()
    _stored_names: tuple[str, ...] = PrivateAttr(default=())
    _diseases: DiseaseTables = PrivateAttr(default_factory=lambda: DiseaseTables({}))
    _stored_labels: tuple[str, ...] = PrivateAttr(default=())
    _listed_in: str = PrivateAttr(default="")

    @property
    def address(self) -> str:
        if self.location is None and self.kind == "cdc" and (self.preliminary or self.signal == "ed_visits"):
            return CDC_ED_VISITS if self.signal == "ed_visits" else CDC_PRELIMINARY
        if self.location is None and self.kind == "erviss":
            return ERVISS_LOCATIONS[self.signal or "detections"]
        return self.location or FEEDS[self.kind].locations[self.disease or FEEDS[self.kind].disease]

    @property
    def is_own_table(self) -> bool:
        """Nothing is known of it but what the config says."""
        return self.kind in ("table", "sql")

    @property
    def numbered(self) -> str | None:
        """What a date such as 202403 numbers: the weeks of a calendar, or months."""
        return "month" if self.period == "month" else self.weeks or ("iso" if self.period == "week" else None)

    @property
    def attribution(self) -> str:
        return self.credit or FEEDS[self.kind].credit

    def disease_for(self, named_by_feed: str | None = None) -> Disease:
        """The config outranks the feed. Only the config can name the disease of a user's own data."""
        usual = FEEDS[self.kind].disease
        name = self.disease or ((named_by_feed or usual) if usual else None)
        disease = self._diseases.disease(name) if name else UNKNOWN
        return disease.with_interval(self.reproduction.generation_mean, self.reproduction.generation_sd)

    @property
    def is_list(self) -> bool:
        """Whether it holds several diseases, each of which is followed as a source of its own."""
        return self.columns.disease is not None and not self._listed_in

    @property
    def listed_in(self) -> str:
        """For one disease of a list, the list's name."""
        return self._listed_in

    @property
    def configured_name(self) -> str:
        """The name in the config. For one disease of a list, it is the list's."""
        return self._listed_in or self.name

    @property
    def listed_disease(self) -> str:
        """The label that its list gives it. Empty for a source that is in no list."""
        return (self._listed_in and self.disease) or ""

    def label_for(self, text: str) -> str:
        return self._diseases.joined(text)

    def of_disease(self, label: str) -> Self:
        """One disease of a list, as a source of its own."""
        no_interval = self.reproduction.model_copy(update=dict.fromkeys(INTERVAL_KEYS))
        own = {"name": f"{self.name}: {label}", "disease": label, "reproduction": no_interval}
        member = self.model_copy(update=own).with_diseases(self._diseases)
        member._listed_in = self.name
        return member

    def with_diseases(self, tables: DiseaseTables) -> Self:
        """What the tables say of its disease outranks its own settings."""
        name = self.disease or FEEDS[self.kind].disease
        update: dict[str, Settings] = {}
        if name:
            settings = tables.settings_for(name)
            update["alerts"] = self.alerts.model_copy(update=settings.alerts)
            update["reproduction"] = self.reproduction.model_copy(update=settings.interval)
        copy = self.model_copy(update=update)
        copy._diseases = tables
        return copy

    def knowing(self, stored_names: Iterable[str], stored_labels: Iterable[str] = ()) -> Self:
        """A copy for a reader, which then keeps to the spellings of the regions and diseases already stored."""
        copy = self.model_copy()
        copy._stored_names = tuple(stored_names)
        copy._stored_labels = tuple(stored_labels)
        return copy

    @property
    def stored_labels(self) -> tuple[str, ...]:
        return self._stored_labels

    @property
    def known_names(self) -> tuple[str, ...]:
        """Of regions: those stored, the oldest first, and then those that have an alias."""
        return (*self._stored_names, *self.aliases)

    def names_of(self, region: str) -> list[str]:
        """Its own name, then those that it has gone by."""
        return [region, *(alias for alias in self.aliases if self.canonical(alias) == region)]

    def canonical(self, region: str) -> str:
        return self.aliases.get(region, region)

    def watches(self, region: str) -> bool:
        """True also of the empty name, which stands for the whole source."""
        if not region or self.regions is None or region in (self.total, ALL_REGIONS):
            return True
        place = region.rpartition(GROUP_MARK)[0] if self.columns.group else ""  # a group comes with its place
        return not {self.canonical(region), self.canonical(place)}.isdisjoint(map(self.canonical, self.regions))

    @property
    def adds_regions(self) -> bool:
        return bool(self.total or self.columns.parent or self.columns.group or self.kind == "dhis2")

    def population_of(self, region: str, release: "Release") -> float | None:
        """The config's, or else the feed's. Where there are sums or groups, a single number is not theirs."""
        single = not (self.adds_regions or self.listed_in) or release.is_single_place(region)
        return for_region(self.population, region, single=single) or release.regions[region].population

    def capacity_of(self, region: str, release: "Release") -> float | None:
        return for_region(self.capacity, region, single=release.is_single_place(region))

    def excluded_in(self, key: Key) -> tuple[tuple[date, date], ...]:
        """In a table by region, "*" stands for them all."""
        if not isinstance(self.exclude, dict):
            return self.exclude
        names = {"*", *self.names_of(key.region), *self.names_of(key.place)}
        return tuple(span for name in sorted(names) for span in self.exclude.get(name, ()))

    @property
    def split_by(self) -> tuple[str, ...]:
        """The columns that tell the rows of one date and region apart."""
        return tuple(dict.fromkeys((*self.sum_over, *self.mean_over)))

    @property
    def headings(self) -> list[str]:
        """All that the config names."""
        return [*self.columns.named.values(), *self.where, *self.split_by]

    def calendar_of(self, key: Key) -> str | None:
        if not isinstance(self.holidays, dict):
            return self.holidays
        return self.holidays.get(key.region) or self.holidays.get(key.place)

    def case_links(self, key: Key, regions: Iterable[str], first: str, last: str) -> list[CaseLink]:
        """`key` is that of any of the regions, and names the disease if the config does not."""

        def url(region: str) -> str:
            values = {"disease": self.disease or key.disease.name, "region": region, "from": first, "to": last}
            return CASE_PLACEHOLDER.sub(lambda match: quote(values[match[1]] or "", safe=""), self.case_url or "")

        return [CaseLink(region, url(region)) for region in regions if self.case_url]

    @field_validator("case_url")
    @classmethod
    def _usable_link(cls, url: str | None) -> str | None:
        if url is None:
            return None
        if re.search("[@{]", urlsplit(check_url(url)).netloc):
            raise ValueError("is published, so take any login out of it, and any placeholder out of its host's name")
        unknown = re.search(r"\{[^{}]*\}|[{}]", CASE_PLACEHOLDER.sub("", url))
        if unknown:
            raise ValueError(f"has {unknown[0]}, but the placeholders are {{disease}}, {{region}}, {{from}} and {{to}}")
        return re.sub(r'[\s<>|"]', lambda match: quote(match[0]), url)  # these would end a link in a message

    @field_validator("location")
    @classmethod
    def _resolve(cls, location: str | None, info: ValidationInfo) -> str | None:
        if location is None or info.data.get("kind") not in FEEDS:  # an unknown kind gets its own complaint
            return location
        if info.data.get("kind") == "sql":
            return database_address(location, info)
        if location.startswith("file://"):
            return url2pathname(urlsplit(location).path)
        return check_url(location) if is_url(location) or "://" in location else str(beside_config(location, info))

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        refuse_conflicts(self)
        return self

    @field_validator("disease")
    @classmethod
    def _preset_in_any_case(cls, disease: str | None) -> str | None:
        return disease.casefold() if disease and disease.casefold() in FIRST_PRESETS else disease

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            return encoding and codecs.lookup(encoding).name
        except LookupError:
            raise ValueError('is not a known encoding; try "utf-8", "cp1252" or "cp1250"') from None

    @field_validator("holidays")
    @classmethod
    def _known_calendars(cls, value: Any) -> Any:
        for code in value.values() if isinstance(value, dict) else filter(None, [value]):
            try:
                holiday_calendar(code, range(0))
            except NotImplementedError:
                raise ValueError(
                    f'there is no calendar \'{code}\'. Use a country code like "DE" or "GB-ENG", '
                    "or list the dates under `exclude`"
                ) from None
        return value


def holiday_calendar(code: str, years: range) -> "HolidayBase":
    import holidays

    country, _, subdivision = code.upper().partition("-")
    return holidays.country_holidays(country, subdiv=subdivision or None, years=years)

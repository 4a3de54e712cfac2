"""What was understood of a source, and why its figures might not be trusted."""

from collections import Counter
from collections.abc import Iterator, Sequence

from estimators.constants import WEEK
from monitor.errors import listing
from monitor.model.alert import Silence
from monitor.model.briefing import Briefing
from monitor.model.bulletin import Bulletin
from monitor.model.days import iso
from monitor.model.delivery import Backlog
from monitor.model.disease import Disease
from monitor.model.quantity import Quantity
from monitor.model.release import Release
from monitor.model.series import Series
from monitor.wording.notices import NOTICES, notice_text
from monitor.wording.text import day_text, period_text, plural

SHOWN_FIGURES = 4
KIND_NAMES = {"count": "counts", "rate": "rates", "stock": "numbers present"}
WARNING = "Warning for source '{source}': {text}"
NO_R = "even its largest regions get no R ({})."
OLD_LIST = "the list is old. Its last row is dated {}, so it has no cases in the last {} days. Is it still exported?"
INTERVAL_ORIGINS = {
    "configured": "as configured",
    "preset": "the preset for {}",
    "assumed": "COVID-19's, since the source names no `disease`",
}
UNKNOWN_TOPIC = "'{}' names no known disease, so it has no R. If it is of one, set `disease`."
UNKNOWN_FIGURES = "What '{}' measures is not known, and it is taken for a count. Set `values` and `unit`."
RSV_SPECIMENS = 'SPEC_PROCESSED_NB counts the specimens tested for flu. For RSV, set tests = "RSV_PROCESSED".'
REPEATED_ORIGIN = "NOTDEFINED rows that only repeat another row of their week are left out: {:,}."
LATER_ROWS = "  Rows dated after today, up to {}, are ignored until their day comes."


def description(known: Release, series: Sequence[Series], last: int) -> Iterator[str]:
    """Its period, span and regions, the latest figures of the first of the `series`, and what was assumed."""
    like = known.any_series
    what = _figures_text(known, series)
    regions = f"{plural(len(series), 'region')}: {listing(known.regions, 6)}"
    yield f"Source '{like.key.source}': {what} from {iso(known.first_day or last)} to {iso(last)}, for {regions}."

    latest = next(each.present() for each in series if len(each.present()))
    yield _last_figures(latest.key.region, latest)
    parts = Counter((whole, "group" if known.is_group(part) else "region") for part, whole in known.parents.items())
    for (whole, noun), count in parts.most_common(SHOWN_FIGURES):
        yield f"  {whole} is made up of {plural(count, noun)}."
    yield from (f"  {note}" for note in known.notes)
    if (like.key.disease.interval_origin == "assumed" or not like.key.disease.has_r) and not like.quantity.is_stock:
        yield f"  {interval_text(like.key.disease, like.quantity)}"


def list_description(source: str, listed: Release, commonest: Release, last: int) -> Iterator[str]:
    """As `description`, with the latest figures of the commonest disease."""
    largest = commonest.regions[commonest.by_size()[0]]
    first = min(each.first_day or last for each in listed.diseases.values())
    names = sorted({name for each in listed.diseases.values() for name in each.regions})
    what = f"{_figures_text(commonest, [largest])} of {plural(len(listed.diseases), 'disease')}"
    where = f", for {plural(len(names), 'region')}: {listing(names, 6)}" if names != [source] else ""
    yield f"Source '{source}': {what} from {iso(first)} to {iso(last)}{where}."
    label = largest.key.source.removeprefix(f"{source}: ")
    yield _last_figures(f"{label} in {largest.key.region}" if where else label, largest.present())
    yield from (f"  {note}" for note in listed.notes)


def _figures_text(known: Release, series: Sequence[Series]) -> str:
    periods = {each.quantity.period for each in series if len(each.present()) > 1}
    rhythm = " and ".join(
        sorted({{1: "daily", WEEK: "weekly"}.get(days, f"every {period_text(days)}") for days in periods})
    )
    what = "cases from a line list" if known.line_list else KIND_NAMES[known.any_series.quantity.kind]
    return f"{what}, {rhythm}," if periods - {1, WEEK} else f"{rhythm} {what}".strip()


def _last_figures(name: str, series: Series) -> str:
    latest = series[-SHOWN_FIGURES:]
    figures = (f"{value:,.7g} ({day_text(iso(day))})" for day, value in zip(latest.days, latest.values, strict=True))
    return f"  The last figures for {name}: {', '.join(figures)}."


def interval_text(disease: Disease, quantity: Quantity) -> str:
    if not disease.has_r:
        return f"There is no R, since no generation interval is known for {disease.title or disease.name}."
    origin = INTERVAL_ORIGINS[disease.interval_origin].format(disease.name)
    days = f"{disease.generation_mean:g} days (sd {disease.generation_sd:.2g})"
    text = f"R assumes a generation interval of {days}, {origin}."
    return text if quantity.is_count else f"{text} It also takes these values to be in proportion to new infections."


def list_interval_text(diseases: int, with_r: int) -> str:
    have = "has" if with_r == 1 else "have"
    return f"Of its {plural(diseases, 'disease')}, {with_r:,} {have} a known generation interval, and so an R."


def list_troubles(bulletin: Bulletin) -> Iterator[str]:
    """A disease that is no longer reported is no trouble of the list's."""
    if bulletin.is_stale:
        yield f"Source '{bulletin.name}' is stale: it has had no new data since {day_text(bulletin.end, year=True)}."
    for notice in NOTICES:
        noticed = [each.disease for each in bulletin.diseases if _noticed(each, notice)]
        if noticed:
            yield f"Source '{bulletin.name}', for {listing(noticed, 6)}: {'. '.join(NOTICES[notice])}."


def _noticed(briefing: Briefing, notice: str) -> list[str]:
    return [each.name for each in briefing.regions if notice in (each.summary.notice, each.summary.warning)]


def troubles(briefing: Briefing, growth_caution: str | None) -> Iterator[str]:
    name = briefing.listed_in or briefing.source
    regions = briefing.regions
    stale = [region.summary.last_report or "" for region in regions if region.summary.stale]
    if stale and len(stale) == len(regions):
        yield f"Source '{name}' is stale: it has had no new data since {day_text(max(stale), year=True)}."
    elif stale:
        yield f"Source '{name}' is stale in {len(stale)} of {plural(len(regions), 'region')}, for which no R is shown."
    for notice in NOTICES:
        noticed = _noticed(briefing, notice)
        if noticed:
            yield source_notice(name, notice, noticed, len(regions))
    if growth_caution:
        yield f"The growth model for '{name}': {growth_caution}."


def source_notice(source: str, notice: str, regions: Sequence[str], of_all: int) -> str:
    return f"Source '{source}': {notice_text(notice, regions, of_all)}"


def backlog_text(owed: Backlog) -> str:
    return f"Channel '{owed.channel}' has failed to take {plural(owed.alerts, 'alert')}."


def silence_text(silence: Silence) -> str:
    scope = ", ".join(silence.scope.values()) or "every source"
    return f"Alerts are silenced for {scope} until {_expiry_text(silence)}."


def silences_text(active: Sequence[Silence], ended: int | None) -> Iterator[str]:
    """The answer of the command `silence`."""
    if ended is not None:
        yield f"Silence {ended} has ended."
    for each in active:
        held = ", ".join(f"{key} {value}" for key, value in each.scope.items()) or "every source"
        yield f"Silence {each.id}: {held}, until {_expiry_text(each)}"
    if not active:
        yield "Nothing is silenced."


def _expiry_text(silence: Silence) -> str:
    return f"{silence.expires_at[:16].replace('T', ' ')} UTC"

"""What a region's page shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from monitor.alerts.briefings import masked_alert, start_of_period
from monitor.config.source import Source
from monitor.model.alert import Alert
from monitor.model.days import iso, ordinal
from monitor.model.forecast import Forecast, Skill
from monitor.model.key import Measure
from monitor.model.peak import PeakSkill, TroughSkill
from monitor.model.response import CaseLink, Response
from monitor.model.results import NoScenario, Scenario, SourceSummary, Statistics
from monitor.model.snapshot import Snapshot
from monitor.report import count_charts, estimate_charts, outlook_charts
from monitor.report.heat_map import HeatMap, heat_map
from monitor.report.plots import Chart
from monitor.store import alerts, regions, responses, results, scores
from monitor.store.charts import of_region
from monitor.store.database import Connection
from monitor.store.tables.forecasts import read_paths
from monitor.store.tables.peaks import peak_skill
from monitor.store.tables.troughs import trough_skill
from monitor.wording import phrases, public, readings
from monitor.wording.masking import Mask
from monitor.wording.phrases import Figure
from monitor.wording.reasons import REPAIRS
from monitor.wording.text import place_text

# In weeks, or longer periods.
ISSUED_PERIODS = 20
SKILL_PERIODS = 26
RECORD_PERIODS = 17

ALERTS_SHOWN = 10


class Division(NamedTuple):
    """A region's areas, or its groups."""

    title: str
    parts: Sequence[Snapshot]
    chart: Chart | None
    heat: HeatMap | None


@dataclass(frozen=True)
class RegionPage:
    """`repairs` holds each one's date, measure, reported count and description."""

    region: Snapshot
    heading: str
    state: str
    figures: list[Figure]
    troubles: list[str]
    charts: list[Chart]
    scenarios: list[tuple[Scenario, Chart]]
    forecasts: list[Forecast]
    record: list[Skill]
    record_chart: Chart
    divisions: list[Division]
    peak_record: PeakSkill | None
    trough_record: TroughSkill | None
    repairs: list[tuple[str, str, float | None, str]]
    diagnostics: dict[str, str]
    alerts: list[Alert]
    responses: dict[str, list[Response]]  # by episode
    case_links: list[CaseLink]
    hide_below: int


def region_page(
    db: Connection, settings: Source, region: Snapshot, children: Sequence[Snapshot], summary: SourceSummary, mask: Mask
) -> RegionPage:
    """The regions have been masked. Where that hid a count, the records that only this page reads are left unread."""
    source = settings.name
    identity = regions.id_of(db, source, region.name)
    lines = mask.charts(of_region(db, identity, region.as_of), region)
    is_whole = not (region.hidden_below or (lines.main and lines.main.hidden_below))
    since = _periods_ago(region, ISSUED_PERIODS)
    charts = []
    if lines.main:
        paths = read_paths(db, identity, region.as_of) if is_whole and region.forecasts else None
        issued = results.issued_r(db, identity, since, region.as_of, region.estimate.method)
        charts += [
            count_charts.counts(region, lines.main, paths),
            estimate_charts.reproduction(region, lines.r, [] if region.hidden_below else issued),
        ]
    if region.level and lines.channel and lines.seasons:
        charts.insert(1, count_charts.channel(region, region.level, lines.channel, lines.seasons))
    elif region.level and region.level.thresholds and not region.channel and lines.seasons:
        charts.insert(1, count_charts.seasons(region, region.level, lines.seasons))
    expected = count_charts.against_expected(region, lines)
    if expected:
        charts.insert(0 if region.assessment.excess or region.assessment.cluster else 1, expected)
    if region.peak and region.peak.weeks:
        charts.append(estimate_charts.peak_chances(region, region.peak))
    if lines.main and is_whole and not region.summary.stale:
        charts += [
            count_charts.curves(region, lines.main.reported, lines.curves),
            estimate_charts.peak_history(
                results.issued_peaks(db, identity, since, region.as_of) if region.peak else []
            ),
            estimate_charts.contact_rate(region, lines.contact_rate),
        ]
    if lines.main and lines.main.seen:
        charts.append(count_charts.share_seen(lines.main.seen))
    if lines.deaths:
        forecasts = results.headline_forecasts(db, identity, region.as_of, Measure.DEATHS)
        charts.append(
            count_charts.deaths(
                region, lines.deaths, [] if lines.deaths.hidden_below else forecasts, lines.lagged_deaths
            )
        )
    scenarios = [each for each in summary.scenarios if each.region == region.name]
    scenarios = [each for each in scenarios if isinstance(each, NoScenario) or not any(map(mask.is_small, each.past))]
    charts += [estimate_charts.scenario(each) for each in scenarios if isinstance(each, NoScenario)]

    skill = scores.skill(db, source, _periods_ago(region, SKILL_PERIODS), region.as_of, identity)
    record = [each for each in skill if each.measure == Measure.MAIN and is_whole]
    daily, growth = (results.statistics(db, identity, region.as_of, origin) for origin in ("run", "growth"))
    scored_days = (_periods_ago(region, 2 * SKILL_PERIODS), region.as_of)
    failures = alerts.source_failures(db, source, region.name)
    recent = alerts.of_region(db, source, region.name, region.as_of, ALERTS_SHOWN)
    if region.assessment.cluster:  # its alert is filed under only one of its regions
        shared = [each for each in alerts.since(db, source, since, live=True) if region.name in each.regions[1:]]
        recent += [each for each in shared if each.as_of <= region.as_of]
        recent.sort(key=lambda alert: alert.as_of, reverse=True)
    return RegionPage(
        region=region,
        heading=_heading(settings, region),
        state=phrases.state(region),
        figures=phrases.figures(region),
        troubles=[public.unread(alerts.of_episode(db, alert.episode)[0]) for alert in failures],
        charts=charts,
        scenarios=[(each, estimate_charts.scenario(each)) for each in scenarios if isinstance(each, Scenario)],
        forecasts=results.headline_forecasts(db, identity, region.as_of, Measure.MAIN) if region.forecasts else [],
        record=record,
        record_chart=record_chart(db, region),
        divisions=_divisions(region, children),
        peak_record=peak_skill(db, source, *scored_days, identity) if is_whole else None,
        trough_record=trough_skill(db, source, *scored_days, identity) if is_whole else None,
        repairs=[
            (
                iso(repair.day),
                measure,
                repair.reported,
                REPAIRS[repair.kind] + (f" ({repair.note})" if repair.note else ""),
            )
            for measure, counts in ((Measure.MAIN, lines.main), (Measure.DEATHS, lines.deaths))
            for repair in reversed(counts.repairs if counts else ())
        ],
        diagnostics={} if mask.limit else _diagnostics(daily | growth),
        alerts=[public.without_errors(masked_alert(db, settings, region, alert, mask)) for alert in recent],
        responses={each.episode: list(map(mask.response, responses.of_episode(db, each.episode))) for each in recent},
        case_links=_case_links(settings, region),
        hide_below=mask.limit,
    )


def _periods_ago(region: Snapshot, periods: int) -> str:
    return iso(ordinal(region.as_of) - periods * region.quantity.window)


def _heading(settings: Source, region: Snapshot) -> str:
    if settings.listed_in:
        return place_text(settings.listed_in, region.name, settings.disease or "")
    return phrases.label(region)


def _case_links(settings: Source, region: Snapshot) -> list[CaseLink]:
    """To the cases of its cluster or its signal, or else of its last period."""
    signal = region.assessment.cluster or next(iter(region.assessment.signals), None)
    if signal:
        return settings.case_links(region.key, signal.regions or [region.name], signal.since, signal.date)
    end = region.summary.last_usable
    return settings.case_links(region.key, [region.name], start_of_period(region, end), end) if end else []


def record_chart(db: Connection, region: Snapshot) -> Chart:
    identity = regions.id_of(db, region.key.source, region.name)
    first = _periods_ago(region, RECORD_PERIODS)
    if region.hidden_below:
        return replace(count_charts.forecast_record(region, []), reading=readings.WITHHELD)
    record = scores.period_ahead_record(db, identity, region.quantity.window, first, region.as_of)
    return count_charts.forecast_record(region, record)


def _diagnostics(statistics: Statistics) -> dict[str, str]:
    return {
        method.replace("_", " "): "; ".join(
            f"{name.replace('_', ' ')} {f'{value:.3g}' if isinstance(value, float) else value}"
            for name, value in values.items()
            if value is not None and (name, value) != ("status", "ok")
        )
        for method, values in statistics.items()
    }


def _divisions(region: Snapshot, children: Sequence[Snapshot]) -> list[Division]:
    end = region.summary.last_usable
    found = []
    for noun, is_group in (("groups", True), ("regions", False)):
        parts = [child for child in children if child.is_group == is_group]
        if parts:
            title = f"Its {noun}"
            found.append(Division(title, parts, outlook_charts.compared(parts, end, title), heat_map(parts, end)))
    return found

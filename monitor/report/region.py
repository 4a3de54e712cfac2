"""What a region's page shows."""

from dataclasses import dataclass

from estimators.constants import WEEK
from monitor.model import phrases
from monitor.model.alert import Alert
from monitor.model.days import iso, ordinal
from monitor.model.forecast import HEADLINE_MODEL, Forecast, Skill
from monitor.model.peak import Peak, PeakSkill
from monitor.model.phrases import Figure
from monitor.model.repair import REPAIRS
from monitor.model.results import SourceFindings, Statistics
from monitor.model.scenario import NoScenario, Scenario
from monitor.model.snapshot import Snapshot
from monitor.report import count_charts, estimate_charts, season_charts
from monitor.report.plots import Chart
from monitor.store import alerts, observations, results, scores
from monitor.store.charts import of_region
from monitor.store.database import Connection
from monitor.store.peak_record import peak_skill

HISTORY_DAYS = 140
RECORD_DAYS = 182
ALERTS_SHOWN = 10


@dataclass(frozen=True)
class RegionPage:
    """`repairs` holds each one's date, measure, reported count and description."""

    region: Snapshot
    state: str
    figures: list[Figure]
    troubles: list[str]
    charts: list[Chart]
    scenarios: list[tuple[Scenario, Chart]]
    forecasts: list[Forecast]
    record: list[Skill]
    record_reading: str
    peak_record: PeakSkill | None
    repairs: list[tuple[str, str, float | None, str]]
    statistics: Statistics
    alerts: list[Alert]


def region_page(db: Connection, source: str, region: Snapshot, findings: SourceFindings) -> RegionPage:
    identity = observations.region_id(db, source, region.name)
    lines, forecasts = of_region(db, identity, region.as_of), results.headline_forecasts(db, identity, region.as_of)
    of_cases, of_deaths = ([each for each in forecasts if each.measure == measure] for measure in ("cases", "deaths"))
    since = iso(ordinal(region.as_of) - HISTORY_DAYS)
    charts = []
    if lines.cases:
        issued = results.issued_r(db, identity, since, region.as_of, region.estimate.method)
        charts += [
            count_charts.counts(region, lines.cases, of_cases),
            estimate_charts.reproduction(region, lines.r, issued),
        ]
    if region.level and region.level.thresholds and lines.seasons:
        charts.insert(1, season_charts.seasons(region, region.level, lines.seasons))
    if isinstance(peak := region.assessment.headline_peak, Peak) and peak.weeks:
        charts.append(season_charts.peak_chances(region, peak))
    if lines.cases and not region.summary.stale:
        charts += [
            count_charts.curves(region, lines.cases.reported, lines.curves),
            estimate_charts.peak_history(results.issued_peaks(db, identity, since, region.as_of)),
            estimate_charts.contact_rate(region, lines.contact_rate),
        ]
    if lines.deaths:
        charts.append(count_charts.deaths(lines.deaths, of_deaths, lines.lagged_deaths))
    scenarios = [each for each in findings.scenarios if each.region == region.name]
    charts += [estimate_charts.no_scenario(each) for each in scenarios if isinstance(each, NoScenario)]

    skill = scores.skill(db, source, iso(ordinal(region.as_of) - RECORD_DAYS), region.as_of, identity)
    record = [each for each in skill if each.measure == "cases"]
    return RegionPage(
        region=region,
        state=phrases.state(region),
        figures=phrases.figures(region),
        troubles=[alert.summary for alert in alerts.source_failures(db, source, region.name)],
        charts=charts,
        scenarios=[(each, estimate_charts.scenario(each)) for each in scenarios if isinstance(each, Scenario)],
        forecasts=of_cases,
        record=record,
        record_reading=_record_reading(record),
        peak_record=peak_skill(db, source, iso(ordinal(region.as_of) - 2 * RECORD_DAYS), region.as_of, identity),
        repairs=[
            (
                iso(repair.day),
                measure,
                repair.reported,
                REPAIRS[repair.kind] + (f" ({repair.note})" if repair.note else ""),
            )
            for measure, counts in (("cases", lines.cases), ("deaths", lines.deaths))
            for repair in reversed(counts.repairs if counts else ())
        ],
        statistics=results.statistics(db, identity, region.as_of)
        | results.statistics(db, identity, region.as_of, "growth"),
        alerts=alerts.of_region(db, source, region.name, region.as_of, ALERTS_SHOWN),
    )


def _record_reading(record: list[Skill]) -> str:
    weekly = next((each for each in record if (each.model, each.horizon_days) == (HEADLINE_MODEL, WEEK)), None)
    if weekly is None or weekly.relative_log_error is None:
        return "No forecast for a whole week has been scored yet. `epimonitor backfill` builds a record from history."
    ratio = weekly.relative_log_error
    return (
        f"Over {weekly.forecasts} forecasts of the next week, the error was {abs(1 - ratio):.0%} "
        f'{"smaller" if ratio <= 1 else "larger"} than that of "same as last week", and '
        f"{weekly.coverage_95:.0%} of counts fell inside the 95% range."
    )

"""The step that sees all of a source's regions at once, after each has been analysed alone.

Its diagnostics are those of Li and Linton (2020), section 7.2 and appendix A.3.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from estimators.arrays import floats
from estimators.diagnostics import diagnose_panel, pesaran_yamagata
from estimators.refusals import NotEstimable
from estimators.trends.fit import fit_trend
from monitor.analysis.figures import attempt, figures
from monitor.analysis.future import add_paths
from monitor.analysis.interventions import with_growth_model
from monitor.analysis.job import Job
from monitor.analysis.planning import with_outlooks
from monitor.analysis.region import Analysed
from monitor.analysis.screening import Screening, recent_cases
from monitor.model.days import weekday
from monitor.model.forecast import HEADLINE_MODEL, OneStepError
from monitor.model.release import Release
from monitor.model.results import Figures, ForecastCheck, SourceResults, SourceSummary, Statistics

# As in Li and Linton (2020), section 6.
PANEL_WINDOW = 100
PANEL_REGIONS = 30
FEWEST_SCORED_DATES = 5


def analyse_together(
    job: Job,
    known: Release,
    alone: Mapping[str, Analysed],
    screening: Screening,
    errors: Sequence[OneStepError],
) -> SourceResults:
    """`errors` are those of the source's recent forecasts."""
    add_paths(job, (outlook for each in alone.values() for outlook in each.outlooks))
    regions = {
        name: with_outlooks(job, results, outlooks, known.regions[name].quantity, job.source.capacity_of(name, known))
        for name, (results, outlooks, _) in alone.items()
    }
    regions = {name: screening.added_to(results, name) for name, results in regions.items()}
    quiet = {name: recent_cases(known, series, 1) for name, series in known.regions.items() if name not in regions}
    statistics, check = _joint_tests(errors)
    if known.any_series.quantity.is_count:
        statistics = {"residual_panel": _residual_panel(known)} | statistics
    together = SourceResults(
        regions, SourceSummary(check, no_clusters=screening.no_clusters, quiet=quiet), statistics, projections={}
    )
    return with_growth_model(together, job.source, known) if job.source.interventions else together


def _residual_panel(release: Release) -> Figures:
    """Diagnostics of the paper's 100-day quadratic, over the largest regions that report daily."""
    last = release.newest_day or 0
    days = np.arange(last - PANEL_WINDOW + 1, last + 1)
    windows = [region.on_grid(int(days[0]), last) for region in release.regions.values()]
    daily = sorted((counts for counts in windows if np.mean(counts > 0) > 0.5), key=np.nansum)[-PANEL_REGIONS:]
    residuals = []
    for counts in daily:
        with suppress(NotEstimable):
            residuals.append(fit_trend(np.where(counts < 0, np.nan, counts), weekdays=weekday(days)).residuals)
    return attempt(lambda: diagnose_panel(floats(residuals).reshape(-1, PANEL_WINDOW)))


def _joint_tests(errors: Iterable[OneStepError]) -> tuple[Statistics, ForecastCheck | None]:
    """For each model, whether its newest one-step errors are, across regions, larger than it expected.

    The headline model's result is also returned alone.
    """
    by_model: dict[str, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    for error in errors:
        by_model[error.model][error.region][error.target_end] = error.t_statistic
    statistics = Statistics()
    headline = None
    for model, regions in by_model.items():
        dates = sorted({date for scored in regions.values() for date in scored})
        if len(dates) < FEWEST_SCORED_DATES:
            statistics[f"joint_test_{model}"] = {"status": "too few scored forecasts"}
            continue
        panel = floats([[scored.get(date, np.nan) for date in dates] for scored in regions.values()])
        try:
            test = pesaran_yamagata(panel[:, -1], panel[:, :-1])
        except NotEstimable as refusal:
            statistics[f"joint_test_{model}"] = {"status": str(refusal), "date": dates[-1]}
            continue
        statistics[f"joint_test_{model}"] = {"status": "ok", **figures(test), "date": dates[-1]}
        if model == HEADLINE_MODEL:
            headline = ForecastCheck(dates[-1], test.regions, test.p_value)
    return statistics, headline

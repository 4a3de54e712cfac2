"""The paths of a batch of like series, and the headline forecast and peak that are read off them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from estimators.arrays import Floats, floats
from estimators.constants import WEEK
from estimators.forecasting.task import QUANTILE_LEVELS
from estimators.paths.futures import Future, daily_futures, own_futures, weekly_futures
from estimators.paths.panel import Panel, side_by_side, trailing_weeks
from estimators.paths.simulation import simulate, with_dips
from estimators.periods import periods_in_year
from monitor.analysis.job import Job, Outlook
from monitor.analysis.verdict import headline_peak, path_periods, with_headline
from monitor.model.days import iso, ordinal
from monitor.model.disease import COVID, DISEASES, FLU
from monitor.model.forecast import HEADLINE_MODEL
from monitor.model.key import Measure
from monitor.model.peak import Peak, SeasonPeak, WeekChances
from monitor.model.quantity import ADMISSIONS, CASES
from monitor.model.series import Series

FEWEST_DAYS = 2 * WEEK  # of daily counts, for paths
FEWEST_PERIODS = 3  # of others

# By the year in which it begins: the first and last Saturday that the hub takes as the peak week.
ANNOUNCED_SEASONS = {2024: ("2024-11-23", "2025-05-31"), 2025: ("2025-11-22", "2026-05-23")}
SATURDAY = 5
UNFORESEEN = 0.02  # spread evenly over the weeks, since a few hundred paths cannot show that one is impossible


def add_paths(job: Job, outlooks: Iterable[Outlook]) -> None:
    """Series of one disease, measure and period inform each other."""
    batches = defaultdict(list)
    for outlook in outlooks:
        key = outlook.series.key
        task = outlook.task
        if len(task.adjusted) >= (FEWEST_DAYS if task.cadence == 1 else FEWEST_PERIODS):
            batches[key.disease, key.measure, periods_in_year(task.cadence)].append(outlook)
    for batch in batches.values():
        for outlook, future in zip(batch, futures(job, batch), strict=False):
            add_own_paths(job, outlook, future)


def futures(job: Job, batch: Sequence[Outlook]) -> Iterable[Future]:
    """One for each outlook, or none at all."""
    tasks = [outlook.task for outlook in batch]
    cadence = tasks[0].cadence
    if cadence not in (1, WEEK):
        return own_futures(tasks)
    # A list has dozens of diseases with too few cases for the networks to tell anything.
    if job.source.listed_in and all(task.reports.last(2 * WEEK).count.sum() < job.min_cases for task in tasks):
        return () if cadence == 1 else own_futures(tasks)
    panel = _panel(batch)
    now = panel.state(panel.weekly.shape[1] - 1, np.array([outlook.growing for outlook in batch]))
    return daily_futures(tasks, now) if cadence == 1 else weekly_futures(tasks, panel, now)


def _panel(batch: Sequence[Outlook]) -> Panel:
    """Each row ends on that series' last usable count."""
    tasks = [outlook.task for outlook in batch]
    like = batch[0].series
    cadence = like.quantity.cadence
    weekly = side_by_side([trailing_weeks(task.adjusted, cadence) for task in tasks])
    last_day = int(np.median([task.last_day for task in tasks]))
    preset = like.key.disease.name if like.key.disease.name in DISEASES else ""
    panel = Panel(weekly=weekly, cadence=cadence, last_day=last_day, disease=preset)
    # The daily network has learnt how high COVID-19's waves of cases go, for a population and a number of deaths.
    is_daily_cases = like.quantity.is_daily and like.key.is_main and like.quantity.unit == CASES
    if not (is_daily_cases and like.key.disease.name == COVID.name):
        return panel
    return replace(
        panel,
        people=floats([task.population or np.nan for task in tasks]),
        deaths=floats([weekly_deaths(each.series, each.task.last_day, weekly.shape[1]) for each in batch]),
    )


def weekly_deaths(series: Series, last: int, days: int) -> Floats:
    """As reported, in the week to each of the `days` up to `last`."""
    deaths = series.on_grid(last - days + 1, last, Measure.DEATHS)
    return trailing_weeks(np.maximum(np.nan_to_num(deaths), 0), 1)


def add_own_paths(job: Job, outlook: Outlook, future: Future) -> None:
    task = outlook.task
    if outlook.forecasts and future.forecast is not None:
        outlook.forecasts |= future.forecasts | {HEADLINE_MODEL: future.forecast}
    forecast = outlook.forecasts.get(HEADLINE_MODEL, np.empty(0))
    paths = simulate(task, path_periods(outlook), future.courses, future.offset, forecast, future.courses_share)
    counts = paths.unpacked()
    peak = headline_peak(outlook, paths.days, counts, is_headline=job.source.peaks.curve is None)
    # The peak is that of the disease, so it is read before the holidays' dips are put in.
    if outlook.series.calendar.dips:
        paths = with_dips(paths, outlook.series.calendar.dips, task.last_day)
        counts = paths.unpacked()
    peak = replace(peak, season=_hub_season_peak(outlook, paths.first_day, counts))
    outlook.peaks = with_headline(outlook.peaks, peak)
    if len(forecast) or isinstance(peak, Peak):
        outlook.paths = replace(paths, scale=outlook.series.quantity.counts_per_unit(task.cadence))
    if len(forecast):
        totals = [counts[:, paths.column(start) : paths.column(end) + 1].sum(axis=1) for start, end in task.target_days]
        outlook.forecasts[HEADLINE_MODEL] = np.quantile(totals, QUANTILE_LEVELS, axis=1).T


def _hub_season_peak(outlook: Outlook, first_day: int, paths: Floats) -> SeasonPeak | None:
    """The highest week of the flu season as FluSight defines it, from `paths` that begin on `first_day`.

    None for another series, after the season, or if weeks end on other days.
    """
    series = outlook.series
    task = outlook.task
    today = date.fromordinal(task.last_day)
    first, last = _season(today.year if today.month >= 8 else today.year - 1)
    is_flu_admissions = series.key.disease.name == FLU.name and series.quantity.unit == ADMISSIONS
    if not is_flu_admissions or task.cadence != WEEK or today.weekday() != SATURDAY or task.last_day > last:
        return None
    days = np.arange(first, last + 1, WEEK)
    season = np.tile(np.interp(days, task.days, task.adjusted, left=0, right=0), (len(paths), 1))
    columns = (days - first_day) // WEEK
    drawn = (columns >= 0) & (columns < paths.shape[1])
    season[:, drawn] = paths[:, columns[drawn]]
    shares = np.bincount(season.argmax(axis=1), minlength=len(days)) / len(paths)
    chances = np.round((1 - UNFORESEEN) * shares + UNFORESEEN / len(days), 5)
    chances[np.argmax(chances)] += 1 - chances.sum()
    return SeasonPeak(
        weeks=WeekChances(iso(first), np.round(chances, 5).tolist()),
        quantiles=np.round(np.quantile(season.max(axis=1), QUANTILE_LEVELS), 1).tolist(),
    )


def _season(year: int) -> tuple[int, int]:
    """Where none was announced, from October's second Saturday to May's last."""
    if year in ANNOUNCED_SEASONS:
        return ordinal(ANNOUNCED_SEASONS[year][0]), ordinal(ANNOUNCED_SEASONS[year][1])
    start = date(year, 10, 8)
    end = date(year + 1, 5, 31)
    return start.toordinal() + (SATURDAY - start.weekday()) % WEEK, end.toordinal() - (end.weekday() - SATURDAY) % WEEK

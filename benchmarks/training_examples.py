"""What the networks learn from: situations in epidemics that no benchmark scores, each with what followed it."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.common import data
from benchmarks.replay import TRAINED_UNTIL, training_countries
from estimators.arrays import Floats, Ints, floats, interpolated
from estimators.constants import WEEK, YEAR, YEAR_DAYS
from estimators.paths.network import COURSE_WEEKS
from estimators.paths.panel import Panel, PanelState, trailing_weeks
from monitor.analysis.future import weekly_deaths
from monitor.clean.steps import clean
from monitor.model.days import iso, ordinal
from monitor.model.key import Measure
from monitor.sources.feeds.jhu import FILES, LOOK_UP_TABLE

JHU = {
    f"jhu-2023-03-09/{name}": "Johns Hopkins University CSSE, final release"
    for name in (FILES[Measure.MAIN], FILES[Measure.DEATHS], LOOK_UP_TABLE)
}
ORIGINS = {
    1: JHU,
    WEEK: JHU
    | {"hubs/ilinet/states.csv.gz": "US CDC, ILINet", "feeds/cdc-nhsn/final_2026-01-09.csv": "US CDC, NHSN admissions"},
}
WEEKLY_UNTIL = "2023-08-31"  # the scored hub seasons come later
SIMULATED_OUTBREAKS, SIMULATED_SHARE = 200, 0.15
PACE = 1.6  # daily waves are also shown up to this many times faster or slower
NEW_STRAIN_SHARE, REGULAR_SOURCES = 0.2, 120
EVERY_WEEKS = 5  # neighbouring weeks of one copy teach less than weeks of different copies
YEAR_SD = {"flu": 0.9, "covid": 0.1, "": 0.7}  # of the log of a year's size
# Confirmed flu rises more steeply than illness like it. COVID-19's waves flatten as people gain immunity.
POWERS = {"flu": (0.9, 1.6), "covid": (0.3, 0.9), "": (0.7, 1.1)}


@dataclass(frozen=True)
class Examples:
    """`weeks` holds the log of each coming week's count over this week's, or NaN, and `top` that of the wave's top."""

    names: tuple[str, ...]
    features: Floats
    weeks: Floats
    top: Floats
    weights: Floats

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        arrays = {each.name: np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)[1:]}
        return cls(names=parts[0].names, **arrays)


def examples(panel: Panel, origins: Iterable[int], weight: float, unseen: Sequence[int] = ()) -> list[Examples]:
    """Nothing is learnt from the `unseen` columns, even as what followed."""
    stride, weeks, found = WEEK // panel.cadence, COURSE_WEEKS[panel.cadence], []
    padded = np.pad(panel.weekly, ((0, 0), (0, weeks * stride)), constant_values=np.nan)
    padded[:, list(unseen)] = np.nan
    for at in origins:
        now = panel.state(at)
        counts = np.column_stack([now.top, padded[:, at + stride :: stride][:, :weeks]])
        logs = np.log((counts + now.offset[:, None]) / (now.count + now.offset)[:, None])
        usable = np.isfinite(padded[:, at]) & (now.top >= 10)
        weights = weight * (_weekly_importance(now, at) if panel.cadence == WEEK else _daily_importance(now))
        found.append(
            Examples(
                names=now.names,
                features=now.features[usable],
                weeks=logs[usable, 1:],
                top=logs[usable, 0],
                weights=weights[usable],
            )
        )
    return found


def _weekly_importance(now: PanelState, at: int) -> Floats:
    """A source's first weeks are few among the examples, yet there no regression can correct the network."""
    return now.importance * (3 if at < 7 else 1)


def _daily_importance(now: PanelState) -> Floats:
    """Rises matter most, and small counts teach least."""
    return np.where(now.rising, 1, 0.3) / (3 / np.sqrt(now.count + now.offset) + 0.05)


def weekly_examples(rng: np.random.Generator) -> Examples:
    """Each source whole, then with a shorter history, fewer regions or fewer cases, as users' sources have."""
    parts = []
    for table, weight, copies, disease in _weekly_sources():
        last_day, counts = ordinal(table.columns[-1]), table.to_numpy(float)
        for copy in range(copies * EVERY_WEEKS * 2):
            length = counts.shape[1] if copy == 0 else min(int(rng.integers(60, 220)), counts.shape[1])
            stop = int(rng.integers(length, counts.shape[1] + 1))
            chosen = rng.permutation(len(counts))[: len(counts) if copy % 3 == 0 else 1 if copy % 3 == 1 else 10]
            part = (_varied(counts[chosen], disease, rng) if copy else counts[chosen])[:, stop - length : stop]
            panel = Panel(
                weekly=_thinned(part, rng) if copy else part,
                cadence=WEEK,
                last_day=last_day - WEEK * (counts.shape[1] - stop),
                disease=disease if copy == 0 or rng.random() < 0.8 else "",
            )
            share = weight * (1 if len(chosen) > 1 else 6)
            parts += examples(panel, range(2 + rng.integers(EVERY_WEEKS), length - 1, EVERY_WEEKS), share)
            if rng.random() < NEW_STRAIN_SHARE:
                swept, onset = _with_new_strain(panel.weekly, rng)
                parts += examples(replace(panel, weekly=swept), range(onset, min(onset + 20, length - 1), 2), share)
    for _ in range(REGULAR_SOURCES):
        seasons, last_day = _regular_seasons(rng), ordinal(WEEKLY_UNTIL) - int(rng.integers(365))
        panel = Panel(weekly=seasons, cadence=WEEK, last_day=last_day, disease=rng.choice(["", "", "rsv", "covid"]))
        parts += examples(panel, range(YEAR, seasons.shape[1] - 1, EVERY_WEEKS), 8 / len(seasons) ** 0.7)
    return Examples.joined(parts)


def _regular_seasons(rng: np.random.Generator) -> Floats:
    """Simulated, as RSV's and norovirus's are more regular than any of the real ones here."""
    regions, years = rng.choice([1, 4, 15]), rng.integers(3, 6)
    peaks = rng.uniform(0, YEAR) + YEAR * np.arange(-1, years + 1)[:, None, None]
    peaks = peaks + rng.uniform(0, 3) * (rng.normal(size=peaks.shape) + rng.normal(size=(len(peaks), regions, 1)) / 2)
    time = (np.arange(years * YEAR) - peaks) / rng.uniform(3, 8)
    shapes = np.exp(-(time**2) / 2) if rng.random() < 0.5 else np.cosh(0.75 * time) ** -2
    course = (shapes * rng.lognormal(0, rng.uniform(0, 0.4), peaks.shape)).sum(axis=0) + 10 ** rng.uniform(-2.3, -0.5)
    course *= rng.lognormal(0, rng.uniform(0, 0.12), course.shape)
    return floats(rng.poisson(10 ** rng.uniform(1.5, 4, (regions, 1)) * course))


def _with_new_strain(counts: Floats, rng: np.random.Generator) -> tuple[Floats, int]:
    """With a simulated wave that grows steadily past all earlier ones, and the week in which it first passes them.

    Every size is as likely, on the log scale, so the earlier waves say nothing of where it will turn.
    """
    regions, length = counts.shape
    onset = int(rng.integers(40, length - 15))  # after less history, any ordinary season passes all that came before
    growth, size = rng.uniform(0.2, 0.7), rng.uniform(0.5, 5)
    time = np.arange(length) - onset - size / growth + rng.normal(0, 0.7, (regions, 1))
    logs = size - np.logaddexp(-2 * growth * time, 2 * growth * rng.uniform(0.5, 1) * time) / 2
    logs += np.cumsum(rng.normal(0, rng.uniform(0, 0.08), counts.shape) * (np.arange(length) > onset - 4), axis=1)
    highest = np.nanmax(counts[:, :onset], axis=1, initial=1, keepdims=True)
    return counts + rng.poisson(highest * np.exp(logs)), onset


def _varied(counts: Floats, disease: str, rng: np.random.Generator) -> Floats:
    """Seasons that might have been, since there are too few real ones for a network not to learn them by heart.

    Waves are made steeper or flatter, and each year larger or smaller. Where there are years enough, another year's
    season is added as a second strain.
    """
    length = counts.shape[1]

    def resized(weekly: Floats) -> Floats:
        years = rng.normal(0, YEAR_SD[disease], length // YEAR + 2)
        return weekly * np.exp(np.interp(np.arange(length) / YEAR + rng.random(), np.arange(len(years)), years))

    counts = counts ** rng.uniform(*POWERS[disease])
    if length < 5 * YEAR or rng.random() < 0.5:
        return resized(counts)
    back = round(rng.integers(1, length // YEAR) * YEAR_DAYS / WEEK)
    whole_years = counts[:, : round(length // YEAR * YEAR_DAYS / WEEK)]
    return resized(counts) + resized(np.nan_to_num(np.take(whole_years, np.arange(length) - back, axis=1, mode="wrap")))


def _thinned(counts: Floats, rng: np.random.Generator) -> Floats:
    highest = np.nanmax(counts, axis=1, initial=1, keepdims=True)
    sizes = 10 ** rng.uniform(1.5, 4, highest.shape)
    known = np.nan_to_num(counts)
    thinned = rng.binomial(np.round(known * np.maximum(sizes / highest, 1)).astype(int), np.minimum(sizes / highest, 1))
    return np.where(np.isfinite(counts), thinned, np.nan)


def _weekly_sources() -> Iterator[tuple[pd.DataFrame, float, int, str]]:
    """Each with its weight, its number of copies and its disease."""

    ili = pd.read_csv(data("hubs/ilinet/states.csv.gz"))
    ili["week"] = (pd.to_datetime(ili["week_start"]) + pd.Timedelta(days=6)).dt.strftime("%Y-%m-%d")
    ili["per_million"] = ili["unweighted_ili"].where(ili["total_patients"] > 500) * 1e4
    rates = _table(ili[ili["week"] < "2020-03-01"], "region", "week", "per_million")
    # Illness that is there all year is not flu, and what is left over rises less steeply than confirmed cases do.
    floor = rates.T.rolling(YEAR, min_periods=10, center=True).quantile(0.15).T
    excess = (rates - 0.8 * floor).clip(lower=0) / 1e4
    yield (150 * excess**1.4).round(), 1.0, 30, "flu"
    yield (rates / 100).round(), 0.4, 9, "flu"

    covid, flu = admissions()
    yield covid, 1.0, 18, "covid"
    yield flu, 0.7, 9, ""  # the pandemic put these two seasons out of step with the calendar

    daily, last_day = _jhu_daily().weekly, _jhu_daily().last_day
    weeks = daily[:, WEEK - 1 + daily.shape[1] % WEEK :: WEEK]
    dates = [iso(last_day - WEEK * back) for back in range(weeks.shape[1])][::-1]
    yield pd.DataFrame(weeks.round(), columns=dates), 0.3, 12, "covid"


@cache
def _jhu_daily() -> Panel:
    """Trailing weekly sums of the cleaned counts of the countries that are not held out."""
    rows, people, deaths = [], [], []
    last_day = TRAINED_UNTIL
    for series in training_countries().values():
        first, rate = int(series.days[0]), np.full(len(series), np.nan)
        for stop in range(last_day, first, -300):
            cleaned = clean(series.known_on(min(stop + 50, last_day)))
            if cleaned.cadence == 1:
                rate[max(stop - 299 - first, 0) : stop - first + 1] = cleaned.reports.daily_rate(
                    max(stop - 299, first), stop
                )
        rows.append(trailing_weeks(interpolated(rate), 1))
        people.append(series.population or np.nan)
        deaths.append(weekly_deaths(series, last_day, len(rate)))
    return Panel(floats(rows), 1, last_day, people=floats(people), deaths=floats(deaths))


def daily_examples(rng: np.random.Generator, left_out: range = range(0)) -> Examples:
    """From the countries that are not held out, on all days but those `left_out`.

    They are shown together, then in small groups, which may lack deaths, or populations too. Each group runs at a pace
    of its own, since the next epidemic's waves may be longer or shorter.
    """
    whole = _jhu_daily()
    regions, length = whole.weekly.shape

    def shown(group: Ints, known: Sequence[str], pace: float, every: int) -> list[Examples]:
        times = np.arange(0, length - 1, pace)
        columns = {"weekly": _at_times(whole.weekly[group], times), "deaths": _at_times(whole.deaths[group], times)}
        columns["people"] = whole.people[group]
        panel = Panel(cadence=1, last_day=whole.last_day, **{key: columns[key] for key in ("weekly", *known)})
        unseen = np.flatnonzero(np.isin(np.rint(whole.last_day - length + 1 + times), left_out))
        origins = np.setdiff1d(np.arange(30, len(times)), unseen)
        return examples(panel, origins[rng.integers(every) :: every], pace, unseen)

    parts = shown(np.arange(regions), ("people", "deaths"), 1, 1)
    for known in (("people", "deaths"), ("people",), (), ()) * 2:
        for group in np.array_split(rng.permutation(regions), [*range(1, 11), 13, 16, 19, 29, 39]):
            parts += shown(group, known, PACE ** rng.uniform(-1, 1), 3)
    real = Examples.joined(parts)
    panels = (Panel(_simulated_outbreaks(rng), 1, whole.last_day) for _ in range(SIMULATED_OUTBREAKS))
    simulated = Examples.joined([part for panel in panels for part in examples(panel, range(30, 220, 3), 1)])
    weights = simulated.weights * SIMULATED_SHARE * real.weights.sum() / simulated.weights.sum()
    return Examples.joined([real, replace(simulated, weights=weights)])


def _at_times(counts: Floats, times: Floats) -> Floats:
    return floats([np.interp(times, np.arange(len(row)), row) for row in counts])


def _simulated_outbreaks(rng: np.random.Generator) -> Floats:
    """One course at several sizes, counted without faults. COVID-19 alone would teach that no wave limits itself.

    Most are bell-shaped. The others are as smooth, but rise in a line, level off, or change course without warning.
    """
    days, width, kind = np.arange(370), rng.uniform(8, 30), rng.random()
    time = (days - rng.uniform(90, 150)) / width
    if kind < 0.7:
        time /= np.where(time > 0, rng.uniform(1, 1.4), 1)
        course = np.exp(-(time**2) / 2) if kind < 0.45 else np.cosh(0.75 * time) ** -2
    elif kind < 0.8:
        course = np.clip(time + 2, 0, rng.uniform(2, 8)) / 4
    elif kind < 0.87:
        course = 1 / (1 + np.exp(-2 * time))
    else:
        spells = np.cumsum(rng.random(len(days)) < 1 / 35)
        growth = np.abs(rng.normal(0, 0.04, len(days))) * (-1) ** np.arange(len(days))
        course = np.exp(np.clip(np.cumsum(growth[spells]), -6, 6) - 2)
    means = 10 ** rng.uniform(1.5, 4, (4, 1)) * (course + 10 ** rng.uniform(-2.5, -0.7))
    return floats([trailing_weeks(floats(rng.poisson(row)), 1) for row in means])


def _table(frame: pd.DataFrame, region: str, date: str, values: str, first: str = "") -> pd.DataFrame:
    wide = frame[frame[date].between(first, WEEKLY_UNTIL)].pivot_table(values, region, date)
    return wide.interpolate(axis=1, limit_area="inside").clip(lower=0).dropna(subset=wide.columns[-1]).round()


def admissions() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of COVID-19 and of flu, with a row for each US state."""
    nhsn = pd.read_csv(data("feeds/cdc-nhsn/final_2026-01-09.csv"))
    nhsn = nhsn[nhsn["jurisdiction"].str.len() == 2].assign(week=nhsn["weekendingdate"].str[:10])
    return _table(nhsn, "jurisdiction", "week", "totalconfc19newadm"), _table(
        nhsn, "jurisdiction", "week", "totalconfflunewadm", "2021-09-01"
    )


def provenance(cadence: int) -> list[dict[str, str]]:
    return [
        {"file": file, "origin": origin, "sha256": hashlib.sha256(data(file).read_bytes()).hexdigest()}
        for file, origin in ORIGINS[cadence].items()
    ]

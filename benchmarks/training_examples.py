"""What the networks learn from: situations in epidemics that no benchmark scores, each with what followed it."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from benchmarks.common import data, read
from benchmarks.replay import countries
from estimators.arrays import Floats, Ints, floats, interpolated
from estimators.constants import WEEK, YEAR
from estimators.paths.network import PEAK_BINS, WEEKS_AHEAD
from estimators.paths.panel import Panel, Snapshot, trailing_weeks
from estimators.trends.peak import TROUGH_RATIO
from monitor.analysis.outlook import weekly_deaths
from monitor.clean.steps import clean
from monitor.model.days import iso, ordinal
from monitor.sources.feeds.jhu import FILES, LOOK_UP_TABLE

JHU = {
    f"jhu-2023-03-09/{name}": "Johns Hopkins University CSSE, final release"
    for name in (FILES["cases"], FILES["deaths"], LOOK_UP_TABLE)
}
ORIGINS = {
    1: JHU,
    WEEK: JHU
    | {"hubs/ilinet/states.csv.gz": "US CDC, ILINet", "feeds/cdc-nhsn/final_2026-01-09.csv": "US CDC, NHSN admissions"},
}
WEEKLY_UNTIL = "2023-08-31"  # the scored hub seasons come later
WAVE_ENDS = {1: 1.6, WEEK: 2.0}  # once counts are this many times below its top
NO_TROUGH_WEEKS = 52
# A daily peak is this many times the troughs on either side. The one that a planner asks about while counts rise is
# the next major one. Once they have turned, a lesser top counts too.
MAJOR_PEAK, LESSER_PEAK = 2.0, 1.5


@dataclass(frozen=True)
class Examples:
    """`timing` is an index into "passed" and `PEAK_BINS`, or -1. `outcomes` are the `QUANTITIES`, or NaN."""

    names: tuple[str, ...]
    features: Floats
    timing: Ints
    outcomes: Floats
    weights: Floats

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        arrays = {each.name: np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)[1:]}
        return cls(names=parts[0].names, **arrays)


def examples(panel: Panel, origins: Iterable[int], weight: float) -> list[Examples]:
    stride, found = WEEK // panel.cadence, []
    major, lesser = (
        [find_peaks(np.log1p(row / WEEK), prominence=math.log(factor))[0] for row in np.nan_to_num(panel.weekly)]
        for factor in (MAJOR_PEAK, LESSER_PEAK)
    )
    for at in origins:
        now = panel.snapshot(at)
        ahead = np.pad(panel.weekly[:, at + 1 :], ((0, 0), (0, 90 * stride)), constant_values=np.nan)[:, : 90 * stride]
        timing, wave = _wave_outcomes(now, ahead, at, panel.cadence)
        if panel.cadence == 1:
            prominent = [major[row] if rising else lesser[row] for row, rising in enumerate(now.rising)]
            timing, wave[:, 0] = _next_prominent_peak(panel, now, at, prominent)
        weeks = np.log(
            (ahead[:, stride - 1 :: stride][:, :WEEKS_AHEAD] + now.offset[:, None]) / (now.count + now.offset)[:, None]
        )
        usable = np.isfinite(panel.weekly[:, at]) & (now.top >= 10)
        weights = weight * (now.importance if panel.cadence == WEEK else _daily_importance(now))
        outcomes = np.column_stack([wave, weeks]) if panel.cadence == WEEK else wave
        found.append(
            Examples(
                names=now.names,
                features=now.features[usable],
                timing=timing[usable],
                outcomes=outcomes[usable],
                weights=weights[usable],
            )
        )
    return found


def _daily_importance(now: Snapshot) -> Floats:
    """Rises matter most, and small counts teach least."""
    return np.where(now.rising, 1, 0.3) / (3 / np.sqrt(now.count + now.offset) + 0.05)


def _next_prominent_peak(panel: Panel, now: Snapshot, at: int, prominent: list[Ints]) -> tuple[Ints, Floats]:
    """Daily counts ripple. Where a rise comes to nothing, the peak that counts is that of the next real wave."""
    bins, length = PEAK_BINS[1], panel.weekly.shape[1]
    peaks = np.array(
        [each[each >= top].min(initial=length - 1) for each, top in zip(prominent, now.top_at, strict=True)]
    )
    seen = (peaks < length - 1) | (length - 1 - at > bins[-1])
    timing = np.where(peaks <= at, 0, 1 + np.searchsorted(bins[:-1], peaks - at))
    height = np.log((panel.weekly[np.arange(len(peaks)), peaks] + now.offset) / (now.top + now.offset))
    return np.where(seen, timing, -1), np.where(seen & (peaks > at), height, np.nan)


def _wave_outcomes(now: Snapshot, ahead: Floats, at: int, cadence: int) -> tuple[Ints, Floats]:
    stride, bins, rows = WEEK // cadence, PEAK_BINS[cadence], np.arange(len(ahead))
    path = np.column_stack([now.count, ahead])
    running = np.fmax.accumulate(np.column_stack([now.top, ahead]), axis=1)
    over = (path + 2 * np.sqrt(running)) * WAVE_ENDS[cadence] < running + 2 * np.sqrt(running) * (
        WAVE_ENDS[cadence] - 1
    )
    over[:, bins[-1]] |= np.isfinite(path[:, bins[-1]])
    ended, end = over.any(axis=1), over.argmax(axis=1)
    peak = running[rows, end]
    steps = np.argmax(running >= peak[:, None], axis=1)
    timing = np.where(steps == 0, 0, 1 + np.searchsorted(bins, steps))

    columns = np.arange(path.shape[1])
    peak_at = np.where(steps == 0, now.top_at - at, steps)
    low = (path <= peak[:, None] / TROUGH_RATIO) & (columns >= steps[:, None])
    # A wave also ends where the next begins.
    lowest = np.fmin.accumulate(np.where(columns >= end[:, None], path, np.inf), axis=1)
    next_wave = path > 2 * lowest + 2 * np.sqrt(lowest)
    stop = (low | next_wave).argmax(axis=1)
    stopped = ended & (low | next_wave).any(axis=1) & (stop > 0)
    fall = np.where(low[rows, stop], (stop - peak_at) / stride, NO_TROUGH_WEEKS)
    remaining = np.nansum(np.where((columns > 0) & (columns <= stop[:, None]), path, 0), axis=1) / stride
    outcomes = [
        np.where(ended & (steps > 0), np.log((peak + now.offset) / (now.top + now.offset)), np.nan),
        np.where(stopped, np.log(np.clip(fall, 0.5, NO_TROUGH_WEEKS)), np.nan),
        np.where(stopped, np.log((remaining + now.offset) / (now.count + now.offset)), np.nan),
    ]
    return np.where(ended, timing, -1), np.column_stack(outcomes)


def weekly_examples(rng: np.random.Generator) -> Examples:
    """Each source whole, then with a shorter history, fewer regions or fewer cases, as users' sources have."""
    parts = []
    for table, weight, copies, kind in _weekly_sources():
        last_day, counts = ordinal(table.columns[-1]), table.to_numpy(float)
        for copy in range(copies):
            length = counts.shape[1] if copy == 0 else min(int(rng.integers(60, 220)), counts.shape[1])
            stop = int(rng.integers(length, counts.shape[1] + 1))
            chosen = rng.permutation(len(counts))[: len(counts) if copy % 3 == 0 else 1 if copy % 3 == 1 else 10]
            part = counts[chosen, stop - length : stop]
            if copy:
                thinned = np.minimum(10 ** rng.uniform(1.5, 4, len(part)) / (np.nanmax(part, axis=1, initial=0) + 1), 1)
                part = np.where(
                    np.isfinite(part), rng.binomial(np.nan_to_num(part).astype(int), thinned[:, None]), np.nan
                )
            known = copy == 0 or rng.random() < 0.8  # otherwise as if of some other disease
            panel = Panel(
                weekly=floats(part),
                cadence=WEEK,
                last_day=last_day - WEEK * (counts.shape[1] - stop),
                respiratory=known,
                flu=known and kind == "flu",
            )
            parts += examples(panel, range(2, length - 1), weight * (1 if len(chosen) > 1 else 6))
    return Examples.joined(parts)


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
    yield flu, 1.0, 9, "flu"

    daily, last_day = _jhu_daily().weekly, _jhu_daily().last_day
    weeks = daily[:, WEEK - 1 + daily.shape[1] % WEEK :: WEEK]
    dates = [iso(last_day - WEEK * back) for back in range(weeks.shape[1])][::-1]
    yield pd.DataFrame(weeks.round(), columns=dates), 0.3, 12, "covid"


@cache
def _jhu_daily() -> Panel:
    """Trailing weekly sums of the cleaned counts of the countries that are not held out."""
    held_out, rows, people, deaths = countries(tuning=False), [], [], []
    release = read("jhu", "jhu-2023-03-09")
    last_day = ordinal("2022-08-31")  # later, most countries reported once a week
    for name, region in release.regions.items():
        series = region.measures["cases"].until(last_day)
        if name not in held_out and np.mean(series.values[-850:] > 0) > 0.7:
            first, rate = int(series.days[0]), np.full(len(series), np.nan)
            for stop in range(last_day, first, -300):
                cleaned = clean(series.until(min(stop + 50, last_day)))
                if cleaned.cadence == 1:
                    rate[max(stop - 299 - first, 0) : stop - first + 1] = cleaned.reports.daily_rate(
                        max(stop - 299, first), stop
                    )
            rows.append(trailing_weeks(interpolated(rate), 1))
            people.append(region.population or np.nan)
            deaths.append(weekly_deaths(region, last_day, len(rate)))
    return Panel(floats(rows), 1, last_day, people=floats(people), deaths=floats(deaths))


def daily_examples(rng: np.random.Generator, left_out: range = range(0)) -> Examples:
    """From the countries that are not held out, on all days but those `left_out`.

    They are shown together, then in small groups, which may lack deaths, or populations too.
    """
    whole = _jhu_daily()
    regions, length = whole.weekly.shape
    origins = [at for at in range(30, length) if whole.last_day - length + 1 + at not in left_out]
    parts = examples(whole, origins, 1)
    for known in (("people", "deaths"), ("people",), (), ()):
        for group in np.array_split(rng.permutation(regions), [*range(1, 11), 13, 16, 19, 29, 39]):
            panel = Panel(whole.weekly[group], 1, whole.last_day, **{key: getattr(whole, key)[group] for key in known})
            parts += examples(panel, origins[rng.integers(3) :: 3], 1)
    return Examples.joined(parts)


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

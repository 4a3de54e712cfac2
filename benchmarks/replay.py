"""Forecasts, R alerts and peak alerts, from a real backfill of JHU's countries that report daily.

The countries alternate, in alphabetical order, between a tuning set and the held-out set reported here.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from benchmarks import peaks
from benchmarks.common import conclude, read, scratch_site, target
from benchmarks.cori import cori
from estimators.arrays import moving_average
from estimators.constants import WEEK
from estimators.paths.network import COURSES_FILES
from estimators.reproduction.generation_interval import GenerationInterval
from monitor.analysis import all_regions, future
from monitor.analysis.job import Outlook
from monitor.backfill import backfill, borne_out
from monitor.clean.ledger import runs
from monitor.model.alert import Alert
from monitor.model.days import iso, ordinal
from monitor.model.key import Measure
from monitor.model.results import Assessment
from monitor.model.series import Series
from monitor.store import regions, results
from monitor.store.database import connect
from tests.support.site import Site

FIRST, LAST = ordinal("2020-07-01"), ordinal("2021-12-31")
YEAR_END = ordinal("2021-06-30")  # alerts are judged over the first twelve months
TRAINED_UNTIL = ordinal("2022-08-31")  # later, most countries reported once a week
RISE_DAYS = 21


def countries(tuning: bool) -> dict[str, Series]:
    """Those with a positive count on 95% of days, and a median of 100 or more."""
    cases = dict(sorted(read("jhu", "jhu-2023-03-09").regions.items()))
    period = {name: series.between(FIRST, LAST).values for name, series in cases.items()}
    daily = [name for name, counts in period.items() if np.mean(counts <= 0) <= 0.05 and np.median(counts) >= 100]
    return {name: cases[name] for name in daily[0 if tuning else 1 :: 2]}


@cache
def training_countries() -> dict[str, Series]:
    """Those that are not held out, and had a positive count on 70% of days."""
    held_out = countries(tuning=False)
    known = {name: each.known_on(TRAINED_UNTIL) for name, each in read("jhu", "jhu-2023-03-09").regions.items()}
    return {
        name: each for name, each in known.items() if name not in held_out and np.mean(each.values[-850:] > 0) > 0.7
    }


def episodes_of(path: dict[int, float], threshold: float = 1.2) -> list[tuple[int, int]]:
    """The monitor's rule: speak above the threshold, and not again until R has been below 1."""
    edges: list[int] = []
    for day, r in path.items():
        if r < 1 if len(edges) % 2 else r > threshold:
            edges.append(day)
    return list(zip(edges[::2], [*edges[1::2], YEAR_END + 1], strict=False))


def cori_path(series: Series) -> dict[int, float]:
    recent = {day: np.maximum(series.between(day - 60, day).values, 0) for day in range(FIRST, YEAR_END + 1)}
    return {day: cori(counts, GenerationInterval())[0] for day, counts in recent.items()}


def clear_rises(series: Series) -> list[tuple[int, int]]:
    """Each stretch over which the centred 15-day mean doubles within three weeks, to 50 a day or more."""
    level = moving_average(np.maximum(series.values, 0), 15)
    doubles = (level[RISE_DAYS:] >= 2 * level[:-RISE_DAYS]) & (level[RISE_DAYS:] >= 50)
    rises: list[tuple[int, int]] = []
    for start, stop in runs(doubles):
        first, last = int(series.days[start]), int(series.days[stop - 1]) + RISE_DAYS
        if rises and first <= rises[-1][1]:
            first = rises.pop()[0]
        rises.append((first, last))
    return [(first, last) for first, last in rises if first >= FIRST and first + RISE_DAYS <= YEAR_END]


def first_warning(episodes: list[tuple[int, int]], rise: tuple[int, int]) -> int | None:
    """The first day of the rise on which an R episode was open."""
    days = [max(opened, rise[0]) for opened, closed in episodes if opened <= rise[1] and closed > rise[0]]
    return min(days, default=None)


def judge_r_alerts(cases: dict[str, Series], ours: dict[str, list[tuple[int, int]]]) -> None:
    """`ours` holds the days on which each country's episodes opened and closed.

    A higher threshold makes Cori's alerts later and surer, so it is given at several, to be compared at equal delay.
    """
    paths = {name: cori_path(series) for name, series in cases.items()}
    methods = {"ours": ours} | {
        f"Cori's at {threshold}": {name: episodes_of(path, threshold) for name, path in paths.items()}
        for threshold in (1.2, 1.25, 1.3)
    }
    rises = [(name, rise) for name, series in cases.items() for rise in clear_rises(series)]
    warned = pd.DataFrame(
        {method: [first_warning(episodes[name], rise) for name, rise in rises] for method, episodes in methods.items()}
    )
    delays = warned.sub(warned["Cori's at 1.2"], axis=0)
    verdicts = {
        method: pd.Series([borne_out(cases[name], opened) for name, own in episodes.items() for opened, _ in own])
        for method, episodes in methods.items()
    }
    table = {
        "alerts": {method: len(each) for method, each in verdicts.items()},
        "borne out": {method: each.mean() for method, each in verdicts.items()},
        f"of {len(rises)} clear rises, caught": warned.count(),
        "median days later": delays.median(),
        "mean days later": delays.mean(),
    }
    print(pd.DataFrame(table).round(3).to_string())
    target("share of R alerts borne out", verdicts["ours"].mean(), at_least=0.88)
    target("clear rises caught, over Cori's", warned["ours"].count() / warned["Cori's at 1.2"].count(), at_least=0.95)
    target("median days after Cori", delays["ours"].median(), at_most=1)


def alerted_episodes(alerts: list[Alert], name: str) -> list[tuple[int, int]]:
    opened, closed = (
        [ordinal(alert.as_of) for alert in alerts if (alert.region, alert.kind) == (name, kind)]
        for kind in ("r_above", "r_resolved")
    )
    return list(zip(opened, [*closed, YEAR_END + 1], strict=False))


def major_waves(series: Series) -> list[int]:
    """Tops of the centred weekly mean that are twice the troughs on either side, and 50 a day or more."""
    smoothed = moving_average(np.maximum(series.values, 0), 7)
    tops = find_peaks(np.log1p(smoothed), height=np.log1p(50), prominence=np.log(2))[0]
    return [day for day in series.days[tops].tolist() if FIRST <= day <= YEAR_END - 14]


def judge_peak_alerts(cases: dict[str, Series], alerts: list[Alert]) -> None:
    """A wave counts only if the announcement then standing is right, not if any earlier one was."""
    peak_alerts = [alert for alert in alerts if alert.topic == "peak"]

    def placed(name: str, peak: int, by: int) -> bool:
        said = [alert.peak_date for alert in peak_alerts if alert.region == name and ordinal(alert.as_of) <= by]
        return bool(said and said[-1] and abs(ordinal(said[-1]) - peak) <= 7)

    waves = [(name, peak) for name, series in cases.items() for peak in major_waves(series)]
    per_country = Counter(alert.region for alert in peak_alerts)
    print(
        f"\nPeak alerts: {dict(Counter(alert.kind for alert in peak_alerts))}, "
        f"{len(peak_alerts) / len(cases):.1f} a country"
    )
    kinds = Counter(alert.kind for alert in peak_alerts)
    target("share of announcements withdrawn", kinds["peak_withdrawn"] / kinds["peak_new"], at_most=0.15)
    slid = sum(alert.kind == "peak_shift" and alert.peak_date > alert.as_of for alert in peak_alerts)
    print(f"Share of announcements that were moved to a date still ahead: {slid / kinds['peak_new']:.2f}")
    target("most for one country", max(per_country.values()), at_most=10)
    target(
        f"of {len(waves)} major waves, placed by 14 days after",
        np.mean([placed(name, peak, peak + 14) for name, peak in waves]),
        at_least=0.8,
    )
    print(f"Placed before the peak: {np.mean([placed(name, peak, peak - 1) for name, peak in waves]):.0%}")


def regression_gains(days: pd.DataFrame, cases: dict[str, Series], *, people: bool, other_months: bool) -> dict:
    """Of the plain regression on the same days, fitted to the countries and months that the network learnt from."""

    def features(series: Series) -> pd.DataFrame:
        return peaks.plain_features(series.values, series.population if people else None)

    rows, spans = [], []
    for series in training_countries().values():
        rising = peaks.rising_days(series.values)
        on = series.days[rising["at"]]
        is_left_out = (on >= FIRST - 2 * WEEK) & (on <= LAST) & other_months
        kept = rising[~is_left_out]
        if series.population:
            rows.append(features(series).iloc[kept["at"]])
            spans.append(kept["span"])
    predict = peaks.ordinal_regression(np.vstack(rows), np.concatenate(spans))
    scored = [features(cases[name]).iloc[own["at"]] for name, own in days.groupby("region", sort=False)]
    return peaks.gains(predict(np.vstack(scored)), days["span"].to_numpy())


def judge_peak_chances(cases: dict[str, Series], days: pd.DataFrame, said: dict["Variant", dict]) -> None:
    for variant, chances in said.items():
        print(f"\n{len(days)} rising days, {variant}")
        ours = np.array(
            [chances.get(key) or peaks.chances_by_span(None, 0) for key in days[["region", "day"]].itertuples(False)]
        )
        spans = days["span"].to_numpy()
        gains = peaks.gains(ours, spans)
        theirs = regression_gains(days, cases, people=variant.people, other_months=bool(variant.network))
        least = theirs if variant.network else {"Brier": 0.18, "ranked": 0.13}
        for name, gain in gains.items():
            target(f"gain in {name} score (the plain regression's is {theirs[name]:.3f})", gain, at_least=least[name])
        target("largest miss of a fifth", peaks.largest_miscalibration(ours, spans), at_most=0.1)


def judge_forecasts(skill: pd.DataFrame) -> None:
    print(skill.pivot_table(["relative_log_error", "coverage_95"], "model", "horizon_days").round(3))
    ensemble = skill[skill["model"] == "ensemble"].set_index("horizon_days")
    target(
        f"log error over the baseline's, next day, {ensemble['forecasts'][1]} forecasts",
        ensemble["relative_log_error"][1],
        at_most=0.65,
    )
    target("log error over the baseline's, days 1 to 7", ensemble["relative_log_error"][7], at_most=0.75)
    for horizon, coverage in ensemble["coverage_95"].items():
        target(f"coverage, {horizon} days", coverage, at_least=0.9, at_most=0.98)


def print_widths(site: Site) -> None:
    with connect(site.database) as db:
        widths = pd.DataFrame(
            {"days": each.horizon_days, "width": (each.at(0.975) - each.at(0.025)) / max(each.at(0.5), 1)}
            for row in regions.of_source(db, "clinic").values()
            for day in range(FIRST, LAST + 1)
            for each in results.headline_forecasts(db, row["id"], iso(day), Measure.MAIN)
        )
    print(f"The 95% interval's width over the median: {widths.groupby('days')['width'].median().round(2).to_dict()}")


class Variant(NamedTuple):
    """Whether the paths know deaths and populations, and the file of a `network` that is not the shipped one."""

    people: bool
    network: Path | None = None

    def __str__(self) -> str:
        known = "with" if self.people else "without"
        return f"{known} deaths and populations" + (
            ", by a network that never saw these months" if self.network else ""
        )


@contextmanager
def with_variants(variants: list[Variant], days: pd.DataFrame) -> Iterator[dict[Variant, dict]]:
    """On the rising `days` the paths are drawn again for each variant, so that they share the replay's slow part."""
    wanted = set(days[["region", "day"]].itertuples(False))
    said: dict[Variant, dict] = {variant: {} for variant in variants}

    def add_paths(job, outlooks):
        outlooks = list(outlooks)
        daily = [each for each in outlooks if each.series.key.is_main and each.task.cadence == 1]
        for variant in variants:
            copies = [_copy(each, people=variant.people) for each in daily]
            with patch.dict(COURSES_FILES, {1: str(variant.network)} if variant.network else {}):
                for outlook, drawn in zip(copies, future.futures(job, copies), strict=True):
                    if (key := (outlook.series.key.region, job.day)) in wanted:
                        future.add_own_paths(job, outlook, drawn)
                        said[variant][key] = peaks.chances_by_span(outlook.peaks[-1], job.day)
        future.add_paths(job, outlooks)

    with patch.object(all_regions, "add_paths", add_paths):
        yield said


def _copy(outlook: Outlook, *, people: bool) -> Outlook:
    """Drawing the paths changes an outlook."""
    copy = replace(outlook, forecasts=dict(outlook.forecasts))
    if not people:
        copy.series = replace(outlook.series, columns={Measure.MAIN: outlook.series.values})
        copy.task = replace(outlook.task, population=None)
    return copy


def stored_peaks(site: Site) -> Iterator[tuple[str, int, Assessment]]:
    with connect(site.database) as db:
        for name, row in regions.of_source(db, "clinic").items():
            for day in range(FIRST, LAST + 1):
                if assessment := results.assessment(db, row["id"], iso(day)):
                    yield name, day, assessment


def _table(name: str, series: Series) -> pd.DataFrame:
    counts = {"cases": series.values, "deaths": series.columns[Measure.DEATHS]}
    dates = list(map(iso, series.days))
    return pd.DataFrame({"date": dates, "region": name, **counts, "population": series.population})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="use the tuning set")
    parser.add_argument("--workers", type=int, help="how many processes to use")
    parser.add_argument(
        "--trial",
        type=Path,
        metavar="FOLDER",
        help="also score peaks with the daily network of `train_networks --other-months FOLDER`",
    )
    options = parser.parse_args()
    cases = countries(options.tuning)
    print(f"{len(cases)} countries: {', '.join(cases)}")
    days = pd.concat(peaks.rising_days(series.values).assign(region=name) for name, series in cases.items())
    days["day"] = [cases[row.region].days[row.at] for row in days.itertuples()]
    days = days[days["day"].between(FIRST, LAST)]
    variants = [Variant(people=False)]
    if options.trial:
        variants += [Variant(people, options.trial.resolve() / COURSES_FILES[1]) for people in (True, False)]
    with scratch_site() as site, with_variants(variants, days) as said:
        site.configure({"disease": "covid"}, schedule={"workers": options.workers} if options.workers else {})
        pd.concat(_table(name, series) for name, series in cases.items()).to_csv(site.data, index=False)
        card = backfill(
            site.config, site.config.sources[0], site.clock, date.fromordinal(FIRST), date.fromordinal(LAST)
        )
        stored = list(stored_peaks(site))
        print_widths(site)
    assert not card.problems, card.problems
    judge_forecasts(pd.DataFrame(vars(each) for each in card.skill if each.measure == "cases"))
    alerts = [alert for alert in card.alerts if ordinal(alert.as_of) <= YEAR_END]
    print(f"\nAlerts: {dict(Counter(alert.kind for alert in alerts))}")
    judge_r_alerts(cases, {name: alerted_episodes(alerts, name) for name in cases})
    judge_peak_alerts(cases, alerts)
    as_run = {(name, day): peaks.chances_by_span(each.headline_peak, day) for name, day, each in stored}
    judge_peak_chances(cases, days, {Variant(people=True): as_run} | said)
    peaks.judge_troughs(
        [
            peaks.trough_row(
                [p for p in each.peaks if p.measure == Measure.MAIN], cases[name].values, cases[name].days, day
            )
            for name, day, each in stored
        ]
    )


if __name__ == "__main__":
    main()
    conclude()

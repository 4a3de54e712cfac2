"""Forecasts and peaks of diseases that the networks never saw. Each date is a fresh installation's first run.

The eight largest regions of each set are run together, on evenly spaced dates. Name the sets, or none for all.
"""

import argparse

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import conclude, data, scratch_site, target
from benchmarks.peaks import real_tops
from benchmarks.stages import run_without_report
from benchmarks.yardsticks import AHEAD, no_change, plain_regression
from estimators.forecasting.scoring import score
from monitor.model.key import Measure
from monitor.model.peak import VERY_LIKELY, Peak
from monitor.pipeline.day import Day
from monitor.store import regions, results
from monitor.store.database import connect

WEEKLY = ("srilanka-dengue", "haiti-cholera", "japan-gastroenteritis", "japan-pertussis")
MONTHLY = "bangladesh-malaria"
REGIONS = 8
WEEKS, MONTHS = 156, 30  # that the dates span
PUBLISHED_AFTER_DAYS = 3


def counts_of(name: str) -> pd.DataFrame:
    """A row for each period, and a column for each region."""
    rows = pd.read_csv(data(f"endemic/{name}/cases.csv"), parse_dates=["date"])
    table = rows.pivot_table("cases", "date", "region", aggfunc="sum")
    return table[table.sum().nlargest(REGIONS).index].asfreq("ME" if name == MONTHLY else "7D")


def first_run(past: pd.DataFrame, disease: str) -> dict[str, tuple[dict[str, np.ndarray], object]]:
    """Each region's forecasts by their last day, and its headline peak."""
    found = {}
    with scratch_site() as site, connect(site.database) as db:
        past.rename_axis(index="date", columns="region").stack().dropna().rename("cases").to_csv(site.data)
        site.configure({"disease": disease}, schedule={"workers": 1})
        day = Day(db, site.config, site.clock, past.index[-1].toordinal() + PUBLISHED_AFTER_DAYS)
        run_without_report(day)
        assert not day.problems, day.problems
        for name, row in regions.of_source(db, "clinic").items():
            forecasts = results.headline_forecasts(db, row["id"], day.as_of, Measure.MAIN)
            peak = results.assessment(db, row["id"], day.as_of).headline_peak
            found[name] = {each.target_end: each.quantiles for each in forecasts}, peak
    return found


def one_date(name: str, counts: pd.DataFrame, at: int) -> tuple[list[dict], list[dict]]:
    past = counts.iloc[: at + 1]
    year = 12 if name == MONTHLY else 52
    yardsticks = {"no change": no_change(past, year), "regression": plain_regression(past, year)}
    ours = first_run(past, name.split("-")[1])
    scores, peaks = [], []
    for column, region in enumerate(counts):
        forecasts, peak = ours[region]
        for ahead in AHEAD:
            came = counts[region].iloc[at + ahead]
            theirs = {model: each[column, ahead - 1] for model, each in yardsticks.items()}
            if np.isfinite(came) and np.isfinite(theirs["regression"]).all():
                row = {"set": name} | {model: score(each, came).interval_score for model, each in theirs.items()}
                quantiles = forecasts.get(f"{counts.index[at + ahead]:%Y-%m-%d}")
                if quantiles is not None:
                    outcome = score(quantiles, came)
                    row |= {"ours": outcome.interval_score, "coverage": float(outcome.covered_95)}
                scores.append(row)
        if name != MONTHLY and at + 8 < len(counts):
            peaks.append({"set": name} | _peak_outcome(counts[region], at, peak))
    return scores, peaks


def _peak_outcome(counts: "pd.Series[float]", at: int, peak: object) -> dict:
    """A real peak is a top of the three-week mean that is twice its troughs."""
    tops = real_tops(counts.interpolate().fillna(0).to_numpy(), smoothing=3)
    row = {
        "rose": counts.iloc[at] >= 1.05 * counts.iloc[at - 1] and counts.iloc[at] >= 10,
        "soon": np.any((tops >= at - 1) & (tops <= at + 2)),
        "chance": peak.p_within_14_days or 0,
        "has a peak": isinstance(peak, Peak),
    }
    if isinstance(peak, Peak) and peak.status == "passed" and peak.p_passed >= VERY_LIKELY:
        row["overtaken"] = float(counts.iloc[at + 1 : at + 9].max() > peak.level)
    return row


def judge_forecasts(scores: pd.DataFrame) -> None:
    answered = scores.dropna(subset="ours").groupby("set")
    sums = answered[["ours", "regression", "no change"]].sum()
    table = sums[["ours", "regression"]].div(sums["no change"], axis=0)
    table["ratio"] = sums["ours"] / sums["regression"]
    table["coverage"] = answered["coverage"].mean()
    table["unanswered"] = scores["ours"].isna().groupby(scores["set"]).mean()
    print(table.round(3).to_string())
    target("geometric mean of our score over the regression's", np.exp(np.log(table["ratio"]).mean()), at_most=0.97)
    target("the worst set", table["ratio"].max(), at_most=1.05)
    target("95% coverage", scores["coverage"].mean(), at_least=0.9, at_most=0.97)
    target("share unanswered", scores["ours"].isna().mean(), at_most=0.02)


def judge_peaks(peaks: pd.DataFrame) -> None:
    def gain(rows: pd.DataFrame) -> float:
        return 1 - np.mean((rows["chance"] - rows["soon"]) ** 2) / rows["soon"].var(ddof=0)

    rising = peaks[peaks["rose"]]
    table = peaks.groupby("set")[["has a peak", "overtaken"]].mean()
    table["rising weeks"] = rising.groupby("set").size()
    table["gain"] = rising.groupby("set")[["chance", "soon"]].apply(gain)
    print(table.round(3).to_string())
    target(f"gain of 'within two weeks' over the base rate, in {len(rising)} rising weeks", gain(rising), at_least=0)
    target(f"of {peaks['overtaken'].count()} 'very likely passed', overtaken", peaks["overtaken"].mean(), at_most=0.15)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=[*WEEKLY, MONTHLY])
    parser.add_argument("--every", type=int, default=6, help="weeks between the dates")
    options = parser.parse_args()
    jobs = []
    for name in options.sets:
        counts = counts_of(name)
        back = range(MONTHS) if name == MONTHLY else range(0, WEEKS, options.every)
        jobs += [delayed(one_date)(name, counts, len(counts) - 1 - max(AHEAD) - each) for each in back]
    scores, peaks = zip(*Parallel(-1)(jobs), strict=True)
    judge_forecasts(pd.DataFrame(row for rows in scores for row in rows))
    if any(peaks):
        judge_peaks(pd.DataFrame(row for rows in peaks for row in rows))


if __name__ == "__main__":
    main()
    conclude()

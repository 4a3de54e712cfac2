"""Scoring peaks and troughs against what came. Days are chosen by what was known on them, never by their outcome."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import find_peaks
from statsmodels.miscmodels.ordinal_model import OrderedModel

from benchmarks.common import target
from estimators.arrays import Floats, Ints, moving_average
from estimators.constants import WEEK
from monitor.model.days import ordinal
from monitor.model.peak import NoPeak, Peak

# The spans end this many days ahead: passed by under ten days, and within two, four and eight weeks. A fifth is later.
SPANS = (0, 14, 28, 56)
JUST_PASSED_DAYS = 10
FEWEST_IN_A_WEEK = 100


def real_tops(counts: Floats, smoothing: int = 15) -> Ints:
    """The tops of the centred mean that are twice their troughs."""
    return find_peaks(np.log1p(moving_average(np.maximum(counts, 0), smoothing)), prominence=np.log(2))[0]


def rising_days(counts: Floats) -> pd.DataFrame:
    """The positions on which the week was up by 5%, each with the span that held the next real peak."""
    weeks = pd.Series(counts).rolling(WEEK).sum()
    rising = np.flatnonzero((weeks >= 1.05 * weeks.shift(WEEK)) & (weeks >= FEWEST_IN_A_WEEK))
    tops = np.append(real_tops(counts), 10**6)
    waits = tops[np.searchsorted(tops, rising - JUST_PASSED_DAYS, "right")] - rising
    return pd.DataFrame({"at": rising, "span": np.searchsorted(SPANS, waits)})


def chances_by_span(peak: Peak | NoPeak | None, day: int) -> list[float]:
    """That the peak has come by the end of each span. Where nothing was said, each span counts as equally likely."""
    if not (peak and peak.weeks):
        return [0.2, 0.4, 0.6, 0.8]
    return [sum(chance for end, chance in peak.weeks if ordinal(end) <= day + days + WEEK // 2) for days in SPANS]


def gains(chances: Floats, spans: Ints) -> dict[str, float]:
    """Over the base rates: in the Brier score of "within two weeks", and in the ranked probability score."""
    came = spans[:, None] <= np.arange(len(SPANS))
    errors = np.mean((chances - came) ** 2, axis=0)
    return {"Brier": 1 - errors[1] / came[:, 1].var(), "ranked": 1 - errors.sum() / came.var(axis=0).sum()}


def largest_miscalibration(chances: Floats, spans: Ints) -> float:
    """Of "within two weeks", over the fifths that hold 100 days."""
    days = pd.DataFrame({"chance": chances[:, 1], "came": spans <= 1})
    fifths = days.groupby(np.minimum(days["chance"] * 5, 4).astype(int))
    table = fifths.mean().assign(days=fifths.size())
    print(table.round(3).to_string())
    return (table["chance"] - table["came"])[table["days"] >= 100].abs().max()


def plain_features(counts: Floats, population: float | None) -> pd.DataFrame:
    """The ordinal regression's, for every day: growth, how far counts have risen, and if known the cases a person."""
    logs = np.log1p(pd.Series(np.maximum(counts, 0)).rolling(WEEK, min_periods=1).sum())
    growth = logs.diff(WEEK)
    growths = [growth, growth.shift(WEEK), growth.shift(2 * WEEK), logs.diff(3), growth - growth.rolling(28).max()]
    columns = [
        *(np.tanh(2 * each) for each in growths),
        *(np.log1p(logs - logs.rolling(days, min_periods=1).min()) for days in (35, 91)),
        np.tanh(logs - logs.shift(28).cummax()),
        (growth > 0).rolling(56, min_periods=1).mean(),
    ]
    if population:
        columns.append(logs - np.log(population))
    return pd.concat(columns, axis=1).fillna(0)


def ordinal_regression(features: Floats, spans: Ints) -> Callable[[Floats], Floats]:
    """An ordinal logistic regression, as a function from features to the chances by span."""
    fit = OrderedModel(spans, features, distr="logit").fit(method="lbfgs", maxiter=300, disp=False)
    return lambda rows: np.cumsum(fit.predict(rows), axis=1)[:, :-1]


def real_trough(counts: Floats, cadence: int, peak: int, now: int) -> float:
    """The position of the first week at a tenth of the peak near `peak`. It is infinite if counts go higher after
    `now` or reach another real top first, and NaN if the counts end before either.
    """
    week = WEEK // cadence
    heights = moving_average(np.maximum(counts, 0), week)
    height = np.nanmax(heights[max(peak - week, 0) : min(peak + week, now) + 1])
    tops = real_tops(counts, 15 if cadence == 1 else 3)
    later = np.arange(len(counts)) > now
    rises = [*tops[tops > now + week], *np.flatnonzero(later & (heights > height)), np.inf]
    trough = min([*np.flatnonzero((np.arange(len(counts)) > peak) & (heights <= height / 10)), np.inf])
    return trough if trough < min(rises) else np.inf if min(rises) < np.inf else np.nan


def trough_row(peaks: list[Peak | NoPeak], counts: Floats, days: Ints, last: int) -> dict[str, float] | None:
    """Where the headline gave a trough still ahead, after a peak that had probably passed, and its outcome is known."""
    by_model = {each.model: each for each in peaks}
    ours = by_model.get("ensemble")
    if not (isinstance(ours, Peak) and ours.status == "passed" and ours.trough and ours.trough.status != "passed"):
        return None
    came = real_trough(counts, int(days[1] - days[0]), *np.searchsorted(days, [ordinal(ours.date), last]))
    if np.isnan(came):
        return None
    row = {"chance": ours.trough.chance, "reached": float(np.isfinite(came))}
    if np.isfinite(came) and ours.trough.date:
        day = days[int(came)]
        low, high = ordinal(ours.trough.low), ordinal(ours.trough.high)
        row |= {"error": abs(ordinal(ours.trough.date) - day), "held": float(low <= day <= high), "width": high - low}
        curve = by_model.get("quadratic")
        if curve and curve.trough:
            row["quadratic"] = abs(ordinal(curve.trough.date) - day)
    return row


def judge_troughs(rows: list[dict[str, float] | None]) -> None:
    found = pd.DataFrame(filter(None, rows))
    both = found.dropna(subset=["error", "quadratic"])
    brier = np.mean((found["chance"] - found["reached"]) ** 2)
    print(
        f"\n{len(found)} troughs, {found['reached'].mean():.0%} reached (mean chance {found['chance'].mean():.0%}), "
        f"{found['error'].count()} of those dated, with a mean error of {found['error'].mean():.1f} days. On the "
        f"{len(both)} that the quadratic dated too: {both['error'].mean():.1f} against {both['quadratic'].mean():.1f}, "
        f"or at the median {both['error'].median():.0f} against {both['quadratic'].median():.0f}"
    )
    target("p_trough: gain in Brier score over the base rate", 1 - brier / found["reached"].var(ddof=0), at_least=0)
    target("the trough's error over the quadratic's", both["error"].mean() / both["quadratic"].mean(), at_most=0.75)
    held = found["held"].mean()
    target(f"its range holds it (median width {found['width'].median():.0f} days)", held, at_least=0.85, at_most=0.97)

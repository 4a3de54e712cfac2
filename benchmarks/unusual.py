"""`unusual` as a run decides it, beside the improved Farrington method as R's surveillance package ran it."""

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import conclude, data, target
from benchmarks.turns import assessed
from estimators.constants import WEEK
from estimators.thresholds.excess import weekly_surprise

RATE = 0.01


def alarms(series: pd.DataFrame) -> pd.DataFrame:
    """The Farrington-style test alone, and what a run on the same counts finds."""
    counts, tested = series["cases"].to_numpy(float), series[series["alarm"].notna()]
    found = [assessed(counts[:week], WEEK, unusual_rate=RATE) for week in tested["week"]]
    return tested.assign(
        alone=[weekly_surprise(counts[:week]).chance < RATE for week in tested["week"]],
        unusual=[assessment.excess is not None for assessment, _ in found],
        either=[bool(kinds & {"unusual", "r_above"}) for _, kinds in found],
    )


def rates(weeks: pd.DataFrame, alarm: "pd.Series[bool]") -> tuple[float, float]:
    """The share of outbreak-free weeks with an alarm, and of outbreaks with one in any of their weeks."""
    series = [weeks["scenario"], weeks["rep"]]
    some = weeks["outbreak_cases"] > 0
    during = some.groupby(series).cummax() & some[::-1].groupby(series).cummax()[::-1]
    return alarm[~during].mean(), alarm[during].groupby(series).any().mean()


def main() -> None:
    simulated = pd.read_csv(data("outbreaks/noufaily_sim.csv.gz"))
    weeks = pd.concat(Parallel(-1)(delayed(alarms)(each) for _, each in simulated.groupby(["scenario", "rep"])))
    their_false, their_found = rates(weeks, weeks["alarm"] == 1)
    print(f"Farrington: {their_found:.1%} of outbreaks found, {their_false:.2%} false alarms a week")
    for name, label in (("alone", "Our form of that test, alone"), ("either", "A run's `unusual` or `r_above`")):
        print("{0}: {2:.1%} found, {1:.2%} false".format(label, *rates(weeks, weeks[name])))
    false, found = rates(weeks, weeks["unusual"])
    target("outbreaks found by a run's `unusual`", found, at_least=their_found)
    target("its false alarms a week", false, at_most=their_false)


if __name__ == "__main__":
    main()
    conclude()

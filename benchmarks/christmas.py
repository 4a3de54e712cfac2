"""Forecasts in the rounds around each Christmas, beside "no change". Each round is a fresh installation's first run.

RESPINOW's consultations are given as they were then known. ERVISS's flu-like illness is given as it stands now.
"""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import conclude, data, scratch_site, target
from benchmarks.respinow import published
from benchmarks.yardsticks import AHEAD, no_change
from estimators.forecasting.scoring import score

ROUNDS = range(-3, 3)  # weeks from the one that holds Christmas Day to the newest that a round has
PUBLISHED_AFTER = timedelta(days=4)
Round = tuple[pd.DataFrame, dict]  # the file's rows, and the source's settings


def consultations(as_of: str = "9999-01-01") -> pd.DataFrame:
    rows = published("are", as_of).query("age_group == '00+'")
    rows = rows.assign(date=pd.to_datetime(rows["date"]), total=rows.filter(like="value_").sum(axis=1))
    return rows.pivot_table("total", "date", "location").replace(0, np.nan)  # a zero is a week not yet published


def consultations_round(sunday: date) -> Round:
    rows = published("are", str(sunday + PUBLISHED_AFTER)).query("age_group == '00+'")
    return rows, {"shape": "triangle", "columns": {"region": "location"}, "unit": "consultations"}


def flu_like(as_of: str = "2099-01-01") -> pd.DataFrame:
    rows = pd.read_csv(data("feeds/ecdc-erviss/ILIARIRates.csv"))
    rows = rows[(rows["age"] == "total") & (rows["indicator"] == "ILIconsultationrate")]
    rows["date"] = pd.to_datetime(rows["yearweek"] + "-7", format="%G-W%V-%u")
    return rows.pivot_table("value", "date", "countryname").asfreq("7D")[:as_of]


def flu_like_round(sunday: date) -> Round:
    rows = flu_like(str(sunday)).rename_axis(columns="region").stack().dropna().rename("cases").reset_index()
    return rows, {"disease": "flu", "values": "rate", "unit": "per 100,000"}


SOURCES = {"RESPINOW": (consultations, consultations_round), "ERVISS": (flu_like, flu_like_round)}


def one_round(figures: Callable[..., pd.DataFrame], given: Callable[[date], Round], sunday: date) -> pd.DataFrame:
    as_of = str(sunday + PUBLISHED_AFTER)
    final = figures()
    known = figures(as_of)
    if known.iloc[-1].isna().all():  # nothing was published, so there was no round
        return pd.DataFrame()
    simple = no_change(known, 52)
    rows, settings = given(sunday)
    with scratch_site() as site:
        rows.to_csv(site.data, index=False)
        site.configure(settings, schedule={"workers": 1})
        problems = site.run(as_of).problems
        assert not problems, problems
        ours = pd.DataFrame(site.export("forecasts", "--model", "ensemble")).groupby(["region", "target_end"])["value"]
        announced = {row["region"] for row in site.export("alerts", kind="peak_new")}
    scores = []
    for column, region in enumerate(known):
        for ahead in AHEAD:
            end = known.index[-1] + pd.Timedelta(weeks=ahead)
            came = final[region].get(end, np.nan)
            if np.isfinite(came):
                row = {"no change": score(simple[column, ahead - 1], came).interval_score}
                if (region, f"{end:%Y-%m-%d}") in ours.groups:
                    outcome = score(ours.get_group((region, f"{end:%Y-%m-%d}")), came)
                    row |= {"ours": outcome.interval_score, "coverage": float(outcome.covered_95)}
                scores.append(row | {"peak announced": region in announced})
    return pd.DataFrame(scores)


def main() -> None:
    for name, (figures, given) in SOURCES.items():
        weeks = figures().index
        christmases = [each.date() for each in weeks[:-6] if each.month == 12 and each.day >= 25]
        rounds = [
            (each.year, weeks_on, each + timedelta(weeks=weeks_on)) for each in christmases for weeks_on in ROUNDS
        ]
        found = Parallel(-1)(delayed(one_round)(figures, given, sunday) for *_, sunday in rounds)
        scores = pd.concat(found, keys=[each[:2] for each in rounds], names=["Christmas", "round"])
        answered = scores.dropna()
        by_round = answered.groupby(["Christmas", "round"]).sum()
        print(f"\n{name}, by round:\n{(by_round['ours'] / by_round['no change']).unstack().round(2).to_string()}")
        print(f"Unanswered: {scores['ours'].isna().mean():.1%}")
        print(answered.groupby("Christmas")[["coverage", "peak announced"]].mean().round(2).to_string())
        for year, sums in answered.groupby("Christmas").sum().iterrows():
            target(f"{name} {year}: interval score over no change's", sums["ours"] / sums["no change"], at_most=1)


if __name__ == "__main__":
    main()
    conclude()

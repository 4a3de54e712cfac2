"""Weekly forecasts and peaks for every state, beside the US forecast hubs', each round from the data as then known."""

import itertools

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import data, scratch_site, target
from benchmarks.hub_data import TEXT, final_counts, replay_rounds, season
from estimators.constants import WEEK
from estimators.forecasting.scoring import score
from monitor.model.days import ordinal
from monitor.model.peak import Peak
from monitor.store import observations, results
from monitor.store.database import connect

HEADLINE_SEASONS = [("flu", "2023-24"), ("flu", "2024-25"), ("flu", "2025-26"), ("covid", "2025-26")]
KEY = ["reference_date", "location", "horizon"]
ALONE = ("06", "12", "17", "36", "48", "49")  # California, Florida, Illinois, New York, Texas and Utah
RELEASED_ALONE = (0.735, 0.547, 0.805, 0.795, 0.885)  # their scores at c5adee8, in each season of flu and then COVID


def replayed(disease: str, regions: list[str] | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores of the ensemble's forecasts, and the headline peaks."""
    with scratch_site() as site:
        references = replay_rounds(site, disease, **({"regions": regions} if regions else {}))
        truth, scored, peaks = final_counts(disease).to_dict(), [], []
        with connect(site.database) as db:
            for (location, identity), (as_of, reference) in itertools.product(
                observations.region_ids(db, "clinic").items(), references.items()
            ):
                for each in results.headline_forecasts(db, identity, as_of):
                    if (observed := truth.get((location, each.target_end))) is not None:
                        horizon = (ordinal(each.target_end) - ordinal(reference)) // WEEK
                        scored.append(
                            dict(zip(KEY, (reference, location, horizon), strict=True))
                            | vars(score(each.quantiles, observed))
                        )
                if assessment := results.assessment(db, identity, as_of):
                    peaks.append((reference, location, assessment.headline_peak))
    return pd.DataFrame(scored), pd.DataFrame(peaks, columns=["reference_date", "location", "peak"])


def relative_scores(disease: str, ours: pd.DataFrame) -> pd.DataFrame:
    """By season, over the forecasts that the hub's baseline and ensemble made too."""
    theirs = pd.read_csv(data(f"hubs/{disease}/scores.csv.gz"), dtype=TEXT)
    hub = {
        name: theirs[theirs["model"].str.fullmatch(f"(FluSight|CovidHub)-{name}")].set_index(KEY)["wis"]
        for name in ("baseline", "ensemble")
    }
    both = pd.DataFrame(hub).dropna().join(ours.set_index(KEY)).reset_index()
    both = both[both["location"].isin(set(ours["location"]) - {"US"})]
    made = both.dropna(subset="interval_score")
    seasons = made.groupby(made["reference_date"].map(season))
    sums = seasons[["interval_score", "ensemble", "baseline"]].sum()
    table = {
        "ours": sums["interval_score"] / sums["baseline"],
        "hub ensemble": sums["ensemble"] / sums["baseline"],
        "95% coverage": seasons["covered_95"].mean().astype(float),
        "share made": seasons.size() / both.groupby(both["reference_date"].map(season)).size(),
    }
    return pd.concat({disease: pd.DataFrame(table)})


def judge_peaks(issued: pd.DataFrame) -> None:
    """One to four weeks before each state's highest week. A round without a date counts as a miss."""
    final, rows = final_counts("flu").reset_index(), []
    final = final[~final["date"].str[5:7].between("06", "09")]
    tops = final.loc[final.groupby(["location", final["date"].map(season)])["value"].idxmax()]
    truth = {(row.location, season(row.date)): (row.date, row.value) for row in tops.itertuples()}
    for reference, location, peak in issued.itertuples(index=False):
        date, height = truth[location, season(reference)]
        if location != "US" and 1 <= (ordinal(date) - ordinal(reference)) // WEEK <= 4:
            found = [0.0] * 4
            if isinstance(peak, Peak) and peak.weeks:
                near = abs(ordinal(peak.date) - ordinal(date)) <= 10
                found = [
                    near,
                    peak.weeks.within(date, WEEK),
                    peak.low <= date <= peak.high,
                    peak.level_low <= height <= peak.level_high,
                ]
            rows.append([season(reference), *found])
    names = ["date within ten days", "probability within a week", "date covered", "height covered"]
    frame = pd.DataFrame(rows, columns=["season", *names]).set_index("season").astype(float)
    print(frame.groupby("season").mean().round(3).to_string())
    for name, least in zip(names, (0.4, 0.33, 0.85, 0.85), strict=True):
        target(name, frame[name].mean(), at_least=least)


def judge_alone() -> None:
    tables = []
    for disease in ("flu", "covid"):
        alone = pd.concat(scored for scored, _ in Parallel(-1)(delayed(replayed)(disease, [state]) for state in ALONE))
        tables.append(relative_scores(disease, alone))
    table = pd.concat(tables).assign(released=RELEASED_ALONE)
    print(f"Six states, each run alone:\n{table.round(3).to_string()}")
    target("their mean score, over the first release's", table["ours"].mean() / table["released"].mean(), at_most=1)


def main() -> None:
    (flu, peaks), (covid, _) = Parallel(-1)(delayed(replayed)(disease) for disease in ("flu", "covid"))
    table = pd.concat([relative_scores("flu", flu), relative_scores("covid", covid)])
    print(table.round(3).to_string())
    headline = table.loc[HEADLINE_SEASONS]
    target("mean relative interval score", headline["ours"].mean(), at_most=0.72)
    target("the worst season", headline["ours"].max(), at_most=0.82)
    target("95% coverage", headline["95% coverage"].mean(), at_least=0.9, at_most=0.98)
    judge_peaks(peaks)
    judge_alone()


if __name__ == "__main__":
    main()

"""Weekly forecasts and peaks for every state, beside the US forecast hubs', each round from the data as then known."""

import itertools

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import conclude, data, scratch_site, target
from benchmarks.hub_data import TEXT, final_counts, replay_rounds, season
from estimators.constants import WEEK
from estimators.forecasting.scoring import score
from monitor.model.days import ordinal
from monitor.model.peak import Peak
from monitor.store import observations, results
from monitor.store.database import connect

KEY = ["reference_date", "location", "horizon"]
ALONE = ("06", "12", "17", "36", "48", "49")  # California, Florida, Illinois, New York, Texas and Utah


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
                            | {"width": (each.at(0.975) - each.at(0.025)) / max(each.at(0.5), 1)}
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
        "width over median": seasons["width"].median(),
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
    table = pd.concat(tables)
    print(f"Six states, each run alone:\n{table.round(3).to_string()}")


def main() -> None:
    (flu, peaks), (covid, _) = Parallel(-1)(delayed(replayed)(disease) for disease in ("flu", "covid"))
    table = pd.concat([relative_scores("flu", flu), relative_scores("covid", covid)])
    print(table.round(3).to_string())
    target("mean relative interval score", table["ours"].mean(), at_most=0.72)
    target("95% coverage", table["95% coverage"].mean(), at_least=0.9, at_most=0.98)
    judge_peaks(peaks)
    judge_alone()


if __name__ == "__main__":
    main()
    conclude()

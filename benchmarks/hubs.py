"""Weekly forecasts and peaks for every state, beside the US forecast hubs', each round from the data as then known.

Name the parts to run, or none for all.
"""

import sys
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from benchmarks.common import conclude, data, scratch_site, target
from benchmarks.hub_data import TEXT, each_round, final_counts, season
from benchmarks.peaks import judge_troughs, trough_row
from estimators.constants import WEEK
from estimators.forecasting.scoring import score
from monitor.model.alert import Alert
from monitor.model.days import ordinal
from monitor.model.forecast import Forecast
from monitor.model.key import Measure
from monitor.model.peak import NoPeak, Peak
from monitor.store import alerts, results
from monitor.store.database import connect
from monitor.store.regions import of_source
from monitor.store.tables.forecasts import read_paths

KEY = ["reference_date", "location", "horizon"]
ALONE = ("06", "12", "17", "36", "48", "49")  # California, Florida, Illinois, New York, Texas and Utah
CAPACITIES = (0.25, 0.5, 0.75, 1.0)  # times the state's highest week of earlier seasons
LEAST_LOG_SCORE = -10
STANDING_DAYS, NEAR_THE_HEIGHT = 25, 0.85


@dataclass(frozen=True)
class Issued:
    """What one round said of one state. `highest` is each path's highest week within the forecasts' span."""

    reference: str
    location: str
    forecasts: list[Forecast]
    peak: Peak | NoPeak | None
    peaks: list[Peak | NoPeak]
    last_usable: str | None
    highest: np.ndarray | None


@dataclass
class Replayed:
    disease: str
    issued: list[Issued] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)


def replayed(disease: str, regions: list[str] | None = None) -> Replayed:
    """The nation is in the data, as it is in the hubs', but is not scored."""
    found = Replayed(disease)
    with scratch_site() as site:
        for day, reference in each_round(site, disease, **({"regions": regions} if regions else {})):
            for location, row in of_source(day.db, "clinic").items():
                identity = row["id"]
                assessment = results.assessment(day.db, identity, day.as_of)
                if location != "US" and assessment:
                    forecasts = results.headline_forecasts(day.db, identity, day.as_of, Measure.MAIN)
                    highest = None
                    if forecasts and (paths := read_paths(day.db, identity, day.as_of)):
                        weeks = [paths.column(ordinal(each.target_end)) for each in forecasts]
                        highest = paths.unpacked()[:, weeks].max(axis=1)
                    said = (assessment.headline_peak, list(assessment.peaks), assessment.summary.last_usable)
                    found.issued.append(Issued(reference, location, forecasts, *said, highest))
        with connect(site.database) as db:
            found.alerts = [each for each in alerts.between(db, "", "9999", live=True) if each.region != "US"]
    return found


def scores(found: Replayed) -> pd.DataFrame:
    truth = final_counts(found.disease).to_dict()
    return pd.DataFrame(
        {"reference_date": issued.reference, "location": issued.location}
        | {"horizon": (ordinal(each.target_end) - ordinal(issued.reference)) // WEEK}
        | vars(score(each.quantiles, truth[issued.location, each.target_end]))
        | {"width": (each.at(0.975) - each.at(0.025)) / max(each.at(0.5), 1)}
        for issued in found.issued
        for each in issued.forecasts
        if (issued.location, each.target_end) in truth
    )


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


def judge_forecasts(found: Replayed, at_most: float) -> None:
    table = relative_scores(found.disease, scores(found))
    print(table.round(3).to_string())
    target(f"{found.disease}: mean relative interval score", table["ours"].mean(), at_most=at_most)
    for (_, name), coverage in table["95% coverage"].items():
        target(f"{found.disease} {name}: 95% coverage", coverage, at_least=0.9, at_most=0.97)


def true_peaks() -> dict[tuple[str, str], tuple[str, float]]:
    """The date and count of each state's highest week of each season."""
    final = final_counts("flu").reset_index()
    tops = final.loc[final.groupby(["location", final["date"].map(season)])["value"].idxmax()]
    return {(row.location, season(row.date)): (row.date, row.value) for row in tops.itertuples()}


def judge_peak_weeks(found: Replayed) -> None:
    """Every state in every round from late November to February that FluSight's ensemble forecast the peak in.

    Where we gave no peak, every week of the season counts as equally likely.
    """
    theirs = pd.read_csv(data("hubs/flu/peak_scores.csv.gz"), dtype=TEXT)
    theirs = theirs[(theirs["model"] == "FluSight-ensemble") & (theirs["location"] != "US")]
    theirs = theirs[~theirs["reference_date"].str[5:7].between("03", "10")]
    truth = pd.read_csv(data("hubs/flu/true_peaks.csv"), dtype=TEXT).set_index(["season", "location"])
    ours = {(each.reference, each.location): each.peak.season for each in found.issued if each.peak}
    weeks = {season(reference): len(each.weeks.chances) for (reference, _), each in ours.items() if each}
    rows = []
    for row in theirs.itertuples():
        date, height = truth.loc[(row.season, row.location)]
        given = ours.get((row.reference_date, row.location))
        low, middle, high = (given.quantiles[index] for index in (1, 11, -2)) if given else (np.nan,) * 3
        chances = [dict(given.weeks)[date] if given else 1 / weeks[row.season], row.p_exact]
        logs = np.log(np.maximum(chances, np.exp(LEAST_LOG_SCORE)))
        rows.append([row.season, *logs, bool(given), low <= height <= high, (high - low) / middle])
    names = ["season", "log score", "the hub's ensemble", "share made", "height covered", "width over median"]
    seasons = pd.DataFrame(rows, columns=names).groupby("season")
    table = seasons.mean().assign(**{names[-1]: seasons[names[-1]].median()})
    print(table.round(3).to_string())
    target("log score of the peak's week", table["log score"].mean(), at_least=-1.85)


def judge_one_account(found: Replayed) -> None:
    """A height is ruled out if it is outside the 95% interval for its own week, or under that for any week."""
    ruled_out = [
        any(
            peak.level < each.at(0.025) or (each.target_end == peak.date and peak.level > each.at(0.975))
            for each in issued.forecasts
        )
        for issued in found.issued
        if isinstance(peak := issued.peak, Peak) and peak.status == "ahead"
    ]
    target(f"of {len(ruled_out)} peaks put ahead, share that the forecast rules out", np.mean(ruled_out), at_most=0.01)


def judge_capacity(found: Replayed) -> None:
    truth, tops, rows = final_counts("flu").to_dict(), true_peaks(), []
    for each in found.issued:
        counts = [truth.get((each.location, forecast.target_end)) for forecast in each.forecasts]
        if each.highest is not None and None not in counts:
            seasons = (
                top
                for (place, name), (_, top) in tops.items()
                if place == each.location and name < season(each.reference)
            )
            record = max(seasons)
            rows += [(np.mean(each.highest > share * record), max(counts) > share * record) for share in CAPACITIES]
    frame = pd.DataFrame(rows, columns=["chance", "passed"])
    fifths = frame.groupby(np.minimum(frame["chance"] * 5, 4).astype(int))
    table = fifths.mean().assign(forecasts=fifths.size())
    print(table.round(3).to_string())
    target("capacity: largest miss of a fifth", (table["chance"] - table["passed"]).abs().max(), at_most=0.1)


def judge_peak_alerts(found: Replayed) -> None:
    truth, rows = final_counts("flu").to_dict(), []
    told = [alert for alert in found.alerts if alert.topic == "peak"]
    seasons = {season(each.reference) for each in found.issued}
    for (location, name), (date, height) in true_peaks().items():
        if name in seasons and location != "US":
            own = [alert for alert in told if (alert.region, season(alert.as_of)) == (location, name)]
            said = [alert.peak_date for alert in own if ordinal(alert.as_of) <= ordinal(date) + STANDING_DAYS]
            rows.append((name, len(own), bool(said) and truth.get((location, said[-1]), 0) >= NEAR_THE_HEIGHT * height))
    frame = pd.DataFrame(rows, columns=["season", "alerts", "placed"]).set_index("season")
    print(dict(Counter(alert.kind for alert in told)), frame.groupby("season").mean().round(3).to_string(), sep="\n")
    target("peak alerts a state and season", frame["alerts"].mean(), at_most=2.5)
    target("states whose standing date is a week near the real height", frame["placed"].mean(), at_least=0.9)


def judge_flu_troughs(found: Replayed) -> None:
    final = final_counts("flu").unstack("location").interpolate()
    days = final.index.map(ordinal).to_numpy()
    judge_troughs(
        [
            trough_row(each.peaks, final[each.location].to_numpy(), days, ordinal(each.last_usable))
            for each in found.issued
            if each.last_usable
        ]
    )


def flu() -> None:
    found = replayed("flu")
    judge_forecasts(found, at_most=0.61)
    for judge in (judge_peak_weeks, judge_one_account, judge_capacity, judge_peak_alerts, judge_flu_troughs):
        judge(found)


def covid() -> None:
    judge_forecasts(replayed("covid"), at_most=0.8)


def alone() -> None:
    tables = [
        relative_scores(disease, pd.concat(scores(replayed(disease, [state])) for state in ALONE))
        for disease in ("flu", "covid")
    ]
    print(f"Six states, each run alone:\n{pd.concat(tables).round(3).to_string()}")


PARTS = {part.__name__: part for part in (flu, covid, alone)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
    conclude()

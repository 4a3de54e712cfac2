"""The RESPINOW hub's German reporting triangles, given to a fresh installation in each round."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import ndtri

from benchmarks.common import conclude, data, scratch_site, target
from estimators.constants import WEEK, Z95
from monitor.model.days import iso, ordinal

LEVELS = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)  # which every team gave
DEVIATES = ndtri(LEVELS)
KEY = ["forecast_date", "age_group", "target_end_date"]
ENSEMBLE = "KIT-MeanEnsemble"
PUBLISHED_AFTER_DAYS, NOWCAST_WEEKS = 4, 4


def published(name: str, as_of: str) -> pd.DataFrame:
    table = pd.read_csv(data(f"hubs/respinow/{name}-triangle.csv"))
    ages = (ordinal(as_of) - PUBLISHED_AFTER_DAYS - table["date"].map(ordinal)) // WEEK
    for delay, column in enumerate(table.filter(like="value_")):
        table[column] = table[column].where(ages >= delay)
    return table[ages >= 0]


def one_round(as_of: str) -> pd.DataFrame:
    """Our quantiles of admissions, as the hub has them."""
    with scratch_site() as site:
        published("sari", as_of).to_csv(site.data, index=False)
        site.configure({"shape": "triangle", "columns": {"region": "age_group"}, "unit": "admissions"})
        problems = site.run(as_of).problems
        assert not problems, problems
        counts = {(row["region"], row["date"]): row["value"] for row in site.export("observations")}
        nowcasts = {(row["region"], row["date"]): row for row in site.export("nowcasts")}
        forecasts = site.export("forecasts", "--model", "ensemble")
    rows = [("ours", row["region"], row["target_end"], row["quantile"], row["value"]) for row in forecasts]
    recent = {iso(ordinal(as_of) - PUBLISHED_AFTER_DAYS - WEEK * age) for age in range(NOWCAST_WEEKS)}
    for key, count in ((key, count) for key, count in counts.items() if key[1] in recent):
        logs = np.log1p([nowcasts.get(key, {}).get(name, count) for name in ("low", "value", "high")])
        values = np.expm1(np.interp(DEVIATES, [-Z95, 0, Z95], logs))
        rows += [("ours", *key, level, value) for level, value in zip(LEVELS, values, strict=True)]
        rows += [("as reported", *key, level, count) for level in LEVELS]
    return pd.DataFrame(rows, columns=["model", *KEY[1:], "quantile", "value"]).assign(forecast_date=as_of)


def scored(quantiles: pd.DataFrame) -> pd.DataFrame:
    """Against the hub's truth, the count as it stood four weeks on."""
    truth = pd.read_csv(data("hubs/respinow/sari-target.csv")).set_index(["age_group", "date"])["value"]
    wide = quantiles.round({"quantile": 3}).pivot_table("value", ["model", *KEY], "quantile")[list(LEVELS)]
    observed = truth.reindex(wide.index.droplevel(["model", "forecast_date"])).to_numpy()
    errors = observed[:, None] - wide.to_numpy()
    found = {
        "score": 2 * np.mean(errors * (np.array(LEVELS) - (errors < 0)), axis=1),
        "coverage": (errors[:, 0] >= -0.5) & (errors[:, -1] <= 0.5),
        "width over median": (wide[0.975] - wide[0.025]) / wide[0.5],
    }
    return pd.DataFrame(found, wide.index).dropna()


def beside(scores: pd.DataFrame, others: list[str], unit: str) -> pd.DataFrame:
    """Over the targets that the `others` all have, with scores relative to the model `unit`. Ours must have each."""
    shared = scores["score"].unstack("model")[others].dropna().index
    rows = {model: scores.loc[model].loc[shared].mean() for model in ("ours", *others)}
    table = pd.DataFrame(rows).T
    table["score"] /= table["score"][unit]
    print(f"{len(shared)} targets\n{table.round(3).to_string()}")
    return table


def main() -> None:
    theirs = pd.read_csv(data("hubs/respinow/sari-submissions.csv.gz"))
    ours = Parallel(-1)(map(delayed(one_round), sorted(set(theirs["forecast_date"]))))
    scores, teams = scored(pd.concat([theirs, *ours])), sorted(set(theirs["model"]) - {ENSEMBLE})
    target("forecasts, over the hub's ensemble", beside(scores, [ENSEMBLE], ENSEMBLE)["score"]["ours"], at_most=1.02)
    table = beside(scores, [*teams, "as reported"], "as reported")
    target("nowcasts, over the teams' mean", table["score"]["ours"] / table["score"][teams].mean(), at_most=1)
    target("their coverage", table["coverage"]["ours"], at_least=0.88)


if __name__ == "__main__":
    main()
    conclude()

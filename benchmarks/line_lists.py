"""Simulated line lists: the first run's R under a reporting delay, and the memory for a million rows."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import conclude, scratch_site, target
from benchmarks.processes import measure
from benchmarks.simulated import SHAPES, simulate
from tests.support.site import Site, day

DAYS, MEAN_DELAY, LISTS = 80, 5, 300


def simulated_list(rng: np.random.Generator, level: float) -> tuple[pd.DataFrame, dict[str, float]]:
    """A row for each case, those still to be reported included, and the true R by date."""
    epidemic = simulate(rng, SHAPES[rng.integers(len(SHAPES))], level, 100, DAYS)
    onsets = np.repeat(np.arange(DAYS), epidemic.counts.astype(int))
    reported = onsets + rng.negative_binomial(3, 3 / (3 + MEAN_DELAY), len(onsets))
    dates = np.array([str(day(index)) for index in range(reported.max() + 1)])
    rows = pd.DataFrame({"id": np.arange(len(onsets)), "onset": dates[onsets], "reported": dates[reported]})
    return rows, dict(zip(dates, epidemic.r, strict=False))


def first_run(seed: int) -> tuple[float, bool, float] | None:
    rng = np.random.default_rng(seed)
    rows, truth = simulated_list(rng, rng.choice([10, 40, 200]))
    with scratch_site() as site:
        rows.to_csv(site.data, index=False)
        site.configure({"shape": "linelist", "columns": {"date": "onset", "reported": "reported"}})
        site.run(DAYS - 1)
        r = site.r()
    return r["r"] and (r["r"] - truth[r["date"]], r["r_low"] < truth[r["date"]] < r["r_high"], r["r_high"] - r["r_low"])


def million_rows(site: Site) -> float:
    rng, size = np.random.default_rng(0), 1_000_000
    dates, onsets = np.array([str(day(index)) for index in range(500)]), rng.integers(400, size=size)
    columns = {"id": np.arange(size), "onset": dates[onsets], "reported": dates[onsets + rng.poisson(MEAN_DELAY, size)]}
    rows = pd.DataFrame(
        columns | {"region": rng.integers(50, size=size), "age": rng.integers(90, size=size), "note": "simulated"}
    )
    rows.loc[::1000, "onset"] = ""  # so that it is read the slower way, row by row
    rows.to_csv(site.data, index=False)
    site.configure({"shape": "linelist", "columns": {"date": "onset", "reported": "reported"}})
    return measure(site, "check").megabytes


if __name__ == "__main__":
    errors, covered, widths = np.array(
        [each for each in Parallel(-1)(map(delayed(first_run), range(1000, 1000 + LISTS))) if each]
    ).T
    target(
        f"bias of R over {len(errors)} of {LISTS} lists (mean error {np.abs(errors).mean():.3f})",
        abs(errors.mean()),
        at_most=0.05,
    )
    target(f"coverage (mean width {widths.mean():.2f})", covered.mean(), at_least=0.9, at_most=0.98)
    with scratch_site() as scratch:
        target("MB to read a million rows", million_rows(scratch), at_most=500)
    conclude()

"""Works out the fixed weights of the daily `damped` model and of its mix, and prints them beside those in use.

They come from JHU's tuning countries. Those in use are near these, not equal to them.
"""

import itertools
from contextlib import suppress

import numpy as np
from joblib import Parallel, delayed
from statsmodels.regression.quantile_regression import QuantReg

from benchmarks.replay import FIRST, LAST, countries
from estimators.arrays import Floats, floats
from estimators.constants import WEEK
from estimators.forecasting import damped, ensemble
from estimators.forecasting.task import Task
from estimators.refusals import NotEstimable
from estimators.reproduction.renewal import estimate_renewal
from monitor.analysis.own_outlook import without_one_offs
from monitor.clean.layout import reported_counts
from monitor.clean.steps import clean
from monitor.model.series import Series

EVERY_DAYS = 11


def median_regression(rows: Floats) -> Floats:
    """Of the last column on the others."""
    rows = rows[np.isfinite(rows).all(axis=1)]
    return np.round(QuantReg(rows[:, -1], rows[:, :-1]).fit(q=0.5).params, 2)


def daily_rows(series: Series) -> list[Floats]:
    """For each origin and each of `DAILY_AHEAD`: the damped model's features, both models' moves, and the real one."""
    rows = []
    for day in range(FIRST, LAST, EVERY_DAYS):
        cleaned = clean(series.known_on(day))
        with suppress(NotEstimable):
            estimate = estimate_renewal(cleaned.reports)
            fit, last = estimate.incidence, estimate.incidence.last_day
            task = Task(
                reports=without_one_offs(cleaned, estimate).reports,
                cadence=1,
                origin=last,
                reported=reported_counts(cleaned),
            )
            level, features = (each[-1] for each in damped.daily_features(task.adjusted))
            # The next day without its weekday effect, and the weeks around the other days.
            later = [series.between(last + 1, last + 1).values[0] / cleaned.weekday_shares[(last + 1) % WEEK]]
            later += [
                series.between(last + ahead - 3, last + ahead + 3).values.mean() for ahead in damped.DAILY_AHEAD[1:]
            ]
            smooth = fit.mean[last - fit.first_day + np.array(damped.DAILY_AHEAD)] - level
            real = np.log(np.maximum(later, 0) + damped.OFFSET / WEEK) - level
            rows.append(
                np.column_stack([np.tile(features, (len(real), 1)), smooth, damped.DAILY_WEIGHTS @ features, real])
            )
    return rows


def main() -> None:
    rows = floats(list(itertools.chain(*Parallel(-1)(map(delayed(daily_rows), countries(tuning=True).values())))))
    for index, ahead in enumerate(damped.DAILY_AHEAD):
        in_use = [weights[index] for weights in ensemble.WEIGHTS.values()]
        print(
            f"{ahead} days ahead: damped {median_regression(rows[:, index][:, [0, 1, 2, 5]])}, "
            f"in use {damped.DAILY_WEIGHTS[index]}"
        )
        print(f"    ensemble {median_regression(rows[:, index, 3:])}, in use {in_use}")


if __name__ == "__main__":
    main()

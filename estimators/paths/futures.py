"""What the models that see a whole batch expect of each of its series: a forecast, and courses to rank onto it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit

from estimators.arrays import Floats, Ints, floats
from estimators.constants import WEEK
from estimators.forecasting.damped import damped
from estimators.forecasting.task import MEAN_OVER_SD, Task
from estimators.paths.network import COURSE_WEEKS, LATENT, QUANTILE_WEEKS, draw_courses
from estimators.paths.own_history import NEAR, OwnHistory, fit_own_history
from estimators.paths.panel import LARGEST_LOG_RISE, Panel, PanelState, side_by_side
from estimators.paths.pooled import Hindcast, weekly_models
from estimators.paths.simulation import noise, some_paths
from estimators.periods import periods_in_year

TRAINING_REGIONS = 60  # the largest, which are enough to show how a source behaves
LONG_COURSE_YEARS = 0.9  # under a year, since a course reads what the same periods did a year before
# The log odds of the own history's weight: at first, and for each unit of the log of the ratio of the past errors.
FIRST_LOG_ODDS = -1.25
LOG_ODDS_PER_GAIN = 20
RECORD_WEEKS = 150  # the record counts half when it is this long, in a source of one region
RECORD_POWER = 0.2  # more regions lengthen it, as their number to this power
# The own history expects a return to what it has seen, so it gives way as counts pass that: sooner to the networks.
NEAR_PRECEDENT = 0.85
FAR_BEYOND_PRECEDENT = 2.0


@dataclass(frozen=True, kw_only=True)
class Future:
    """`courses` has a row for each path, and a column for each week or longer period after the last count.

    `offset` is the count below which they show no detail. `forecasts` are by model, and `forecast` is their mix.
    A week's total gives the courses themselves a weight of `courses_share` against the forecast.
    """

    courses: Floats
    offset: float
    forecast: Floats | None = None
    forecasts: dict[str, Floats] = field(default_factory=dict)
    courses_share: float = 0.0


def daily_futures(tasks: Sequence[Task], now: PanelState) -> Iterator[Future]:
    """The network has half the say, since no other daily model can foresee a turn."""
    for row, task in enumerate(tasks):
        courses = _network_courses(task, now, row)
        yield Future(courses=courses, offset=now.offset[row], courses_share=now.resolved[row] / 2)


def own_futures(tasks: Sequence[Task]) -> Iterator[Future]:
    """For what the networks have not learnt. Fading growth stands in for them where a count has no precedent."""
    history, _ = _own_history(tasks)
    for row, task in enumerate(tasks):
        own = _on_targets(task, history.quantiles(row))
        growth = task.within_population(damped(task).quantiles(task.ceiling))
        yield Future(
            courses=_own_courses(task, history, row),
            offset=history.offsets[row],
            forecast=_mixed(own, growth, _precedent(task, FAR_BEYOND_PRECEDENT)),
            forecasts={"prior": growth, "pooled": own, "regional": own},
        )


def weekly_futures(tasks: Sequence[Task], panel: Panel, now: PanelState) -> Iterator[Future]:
    """The networks and the source's own history, weighed by how each would have done over its last three years."""
    history, training = _own_history(tasks)
    variances = floats([task.variances[-1] for task in tasks])
    weeks = min(max(task.steps[-1] for task in tasks), QUANTILE_WEEKS)
    networks, hindcast = weekly_models(replace(panel, weekly=panel.weekly[training]), now, variances, weeks)
    by_record = own_weight(hindcast, history.hindcasts)
    for row, task in enumerate(tasks):
        models = {name: each[row] for name, each in networks.items()} | {"regional": history.quantiles(row)}
        forecasts = {name: _on_targets(task, each) for name, each in models.items()}
        weight = by_record * _precedent(task, NEAR_PRECEDENT)
        is_own = some_paths(WEEK, "member", weight)
        yield Future(
            courses=np.where(is_own, _own_courses(task, history, row), _network_courses(task, now, row)),
            offset=now.offset[row],
            # Between seasons a count is too low for the networks to see it.
            forecast=_mixed(forecasts["regional"], forecasts["pooled"], 1 - (1 - weight) * now.resolved[row]),
            forecasts=forecasts,
        )


def own_weight(networks: Hindcast, own_medians: Floats) -> float:
    """Errors are of square roots, so that neither the highest weeks nor the lowest decide alone."""
    medians = np.stack([networks.medians[..., :NEAR], own_medians[:, networks.columns].swapaxes(0, 1)])
    errors = np.abs(np.sqrt(medians) - np.sqrt(networks.outcomes[..., :NEAR]))
    scored = np.isfinite(errors).all(axis=0)
    theirs, own = np.nansum(errors * scored * networks.weeks[:, None, None], axis=(1, 2, 3)) + 1e-9
    record = networks.weeks @ scored.any(axis=(1, 2)) * len(own_medians) ** RECORD_POWER
    return float(expit(FIRST_LOG_ODDS + LOG_ODDS_PER_GAIN * np.log(theirs / own) * record / (record + RECORD_WEEKS)))


def _precedent(task: Task, half_at: float) -> float:
    """A weight that falls from 1 to 0 as the newest count passes the record of over three months ago.

    It is a half where the count is `half_at` times that record.
    """
    earlier = task.adjusted[: -round(periods_in_year(task.cadence) / 4)]
    return float(1 / (1 + (task.adjusted[-1] / (half_at * earlier.max(initial=0) + 1)) ** 4))


def _mixed(own: Floats, other: Floats, own_share: float) -> Floats:
    """The weighted geometric mean of two sets of quantiles."""
    return np.expm1(own_share * np.log1p(own) + (1 - own_share) * np.log1p(other))


def _on_targets(task: Task, quantiles: Floats) -> Floats:
    """From a row for each period after the last count. A series too far behind to be forecast takes the last."""
    return task.within_population(quantiles.take(task.steps - 1, axis=0, mode="clip"))


def _own_history(tasks: Sequence[Task]) -> tuple[OwnHistory, Ints]:
    """The regression on the source's own years, and the rows of the regions that it was fitted to."""
    counts = side_by_side([task.counts for task in tasks])
    training = np.argsort(np.nansum(counts, axis=1))[-TRAINING_REGIONS:]
    cadence = tasks[0].cadence
    year = periods_in_year(cadence)
    periods = COURSE_WEEKS[WEEK] if cadence == WEEK else round(LONG_COURSE_YEARS * year)
    variances = floats([task.variances[-1] for task in tasks])
    return fit_own_history(counts, year, periods, training, variances), training


def _own_courses(task: Task, history: OwnHistory, row: int) -> Floats:
    periods = history.centres.shape[1]
    lasting = noise(task.cadence, "lasting", periods).copy()
    # A path whose last count is higher goes on higher.
    share = min(task.variances[-1] / (history.scales[row, 0] / MEAN_OVER_SD) ** 2, 1)
    lasting[:, :1] = np.sqrt(1 - share) * lasting[:, :1] + np.sqrt(share) * noise(task.cadence, "unseen", 1)
    return history.courses(row, lasting, noise(task.cadence, "passing", periods))


def _network_courses(task: Task, now: PanelState, row: int) -> Floats:
    cadence = task.cadence
    logs = draw_courses(now.names, now.features[row], cadence, noise(cadence, "course", LATENT + COURSE_WEEKS[cadence]))
    logs = np.minimum(logs, LARGEST_LOG_RISE)
    if cadence == 1:  # days are drawn along lines that begin with the last week
        logs = np.column_stack([np.zeros(len(logs)), logs])
    # Each course sets out from its own path's last week.
    logs += noise(cadence, "unseen", 1) * np.average(np.sqrt(task.variances[-task.window :]))
    return np.maximum((now.count[row] + now.offset[row]) * np.exp(logs) - now.offset[row], 0)

"""The fractional model for log incidence, observed through counts of unequal span and precision.

As Hartl's contact rate is, log R is fractionally integrated: `(1 - L)^(d - 1) log R = eta`. The renewal equation,
linearised as `x_t = log R_t + sum_s w_s x_(t-s)`, integrates it once more into log incidence `x`, which also has a
free level and a drift. With a generation interval of one day that is Hartl's `(1 - L)^d x = eta` exactly.

A count measures the mean of `x` over the days it covers, with variance `overdispersion + 1 / expected count`.
Unequal variances break the Toeplitz structure that the O(n^2) filter needs, so this form factors the covariance
directly, on a bounded window. Sudden events are weighed against this smooth model in `events`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_triangular, toeplitz
from scipy.linalg.lapack import dpotrf, dpotri

from estimators.arrays import Floats, floats, moving_average, robust_sd
from estimators.constants import WEEK
from estimators.fractional.filter import fractional_difference
from estimators.fractional.search import refine, search
from estimators.refusals import NotEstimable
from estimators.reports import Reports
from estimators.reproduction.events import Explanations, candidates, explain, recent_reports
from estimators.reproduction.generation_interval import GenerationInterval

# The parameters are d, the log standard deviation of the signal's surprise over a week, and the log
# overdispersion. The weekly surprise is nearly independent of d, which var(eta) is not.
BOUNDS = ((0.6, 2.6), (-7.0, 2.0), (-14.0, 3.0))
COLD_STARTS = ((1.8, -2.0, -4.0), (1.3, -1.0, -2.0))
# A weak prior keeps a young or noisy series from settling on "nothing ever changes".
PRIOR_MEAN = np.array([1.9, -1.82, -4.0])
PRIOR_SD = np.array([0.2, 0.55, 2.5])
LEVEL_VARIANCE = 25.0  # wide enough to leave the level free
DRIFT_SD = 0.05  # growth a day; doubling in a week is two standard deviations
OUTBREAK_DRIFT_SD = 0.15  # where the reports begin with an outbreak's first cases
JUMP_SD = 1.0  # of the level, where the definition of a case changes
CLIP = 3.0  # a residual beyond this many robust standard deviations loses weight
SHARED, PERSISTENCE = 0.7, 0.92  # of the extra variance, and its correlation from one report to the next
MIN_REPORTS = 4


@dataclass(frozen=True)
class IncidenceFit:
    """Smoothed log incidence for each day from `first_day`, to `last_day` and beyond as a forecast.

    It is on the scale of the latest case definition. `offsets` holds what earlier ones add to each log report.
    `errors` are the smooth model's one-step errors, in units of their `error_sds`.
    """

    d: float
    weekly_sd: float
    overdispersion: float
    first_day: int
    last_day: int
    mean: Floats
    loadings: Floats
    explained: Floats
    errors: Floats
    warm: bool
    evaluations: int
    events: Explanations
    offsets: Floats
    error_sds: Floats

    @property
    def parameters(self) -> tuple[float, float, float]:
        """What to pass as `start` tomorrow."""
        return self.d, self.weekly_sd, self.overdispersion

    @property
    def signals(self) -> Floats:
        """The smoothed signal under each of the `events`' explanations. `mean` is their weighted mean."""
        return self.mean + self._departures

    def variances(self, weights: Floats) -> Floats:
        """The variance of `weights @ signal` under each explanation, for each row of weights."""
        prior = np.sum((weights @ self.loadings) ** 2, axis=-1)
        smooth = np.maximum(prior - np.sum((weights @ self.explained) ** 2, axis=-1), 1e-12)
        return smooth[:, None] + self.events.variances(weights)

    def variance(self, weights: Floats) -> Floats:
        """The posterior variance of `weights @ signal`, for each row of weights."""
        rows = np.atleast_2d(weights)
        total = (self.variances(rows) + (rows @ self._departures.T) ** 2) @ self.events.probabilities
        return total if np.ndim(weights) > 1 else total[0]

    @property
    def _departures(self) -> Floats:
        return self.events.shifts - self.events.probabilities @ self.events.shifts


def fit_incidence(
    reports: Reports,
    interval: GenerationInterval,
    start: Sequence[float] | None = None,
    ahead: int = 0,
    *,
    breaks: Sequence[int] = (),
    from_outset: bool = False,
) -> IncidenceFit:
    """Estimate the parameters by penalised quasi-likelihood, and smooth to `ahead` days past the last count.

    The level may jump on each day in `breaks`. `from_outset` says that the reports begin with an outbreak.
    """
    if len(reports) < MIN_REPORTS:
        raise NotEstimable(f"too few reports: {len(reports)}, and {MIN_REPORTS} are needed")
    model = _Model(reports, interval, ahead, breaks, OUTBREAK_DRIFT_SD if from_outset else DRIFT_SD)
    model.discount_outliers()
    usable = start is not None and len(start) == len(BOUNDS) and min(start) > 0
    warm_start = (start[0], math.log(start[1]), math.log(start[2])) if start is not None and usable else None
    found = refine(model.objective, warm_start or model.typical, BOUNDS) or search(
        lambda point: model.objective(point)[:2], warm_start, COLD_STARTS, BOUNDS, gives_gradient=True
    )
    d, log_sd, log_overdispersion = found.point.tolist()

    model.discount[recent_reports(model.end)] = 1  # from here on they are weighed as events
    factor = np.linalg.cholesky(model.covariance(found.point))
    loadings = model.daily_loadings(d, log_sd, ahead)
    observed = model.report_means(loadings)
    explained = solve_triangular(factor, observed @ loadings.T, lower=True, check_finite=False).T
    errors = solve_triangular(factor, model.y, lower=True, check_finite=False)
    possible = candidates(model.renewal, model.end, len(loadings))
    effects = model.report_means(possible.on_signal) + possible.on_reports
    whitened = solve_triangular(factor, effects, lower=True, check_finite=False)
    jumps = solve_triangular(factor, model.before_breaks, lower=True, check_finite=False)
    events = explain(possible, whitened, errors, explained)
    return IncidenceFit(
        d=d,
        weekly_sd=math.exp(log_sd),
        overdispersion=math.exp(log_overdispersion),
        first_day=reports.first_day,
        last_day=int(reports.day[-1]),
        mean=model.level + explained @ errors + events.probabilities @ events.shifts,
        loadings=loadings,
        explained=explained,
        errors=errors,
        warm=found.warm and warm_start is not None,
        evaluations=found.evaluations,
        events=events,
        error_sds=floats(np.diag(factor).copy()),
        offsets=model.before_breaks @ (jumps.T @ errors),
    )


class _Model:
    """The covariance of the log counts, as a function of the parameters."""

    def __init__(
        self, reports: Reports, interval: GenerationInterval, ahead: int, breaks: Sequence[int], drift_sd: float
    ) -> None:
        self.span, self.drift_sd = reports.span, drift_sd
        self.end = reports.day - reports.first_day + 1
        self.days = int(self.end[-1])
        self.renewal = _renewal_response(interval, max(self.days + ahead, WEEK))
        self.level = float(reports.log_rate.mean())
        self.y = reports.log_rate - self.level
        expected = np.exp(moving_average(reports.log_rate, 5)) * reports.exposure
        self.counting_variance = 1 / (expected + 0.5)
        # What is unseen of one report is mostly unseen of the next, so their errors are shared.
        unseen, order = np.sqrt(reports.extra_variance), np.arange(len(reports))
        self.extra_variance = (1 - SHARED) * reports.extra_variance
        shared = SHARED * np.outer(unseen, unseen) * toeplitz(PERSISTENCE**order) if unseen.any() else 0
        self.discount = np.ones(len(reports))
        scatter = robust_sd(np.diff(self.y, 2)) ** 2 / 6 - float(np.median(self.counting_variance))
        self.typical = floats([*PRIOR_MEAN[:2], math.log(max(scatter, 1e-3))])
        self.middle = self.end - (self.span + 1) / 2
        days_before = floats(breaks) - (reports.day - reports.span + 1)[:, None]
        before = np.clip(days_before / reports.span[:, None], 0, 1)
        self.before_breaks = JUMP_SD * before[:, before[-1] < 1]  # a break still to come changes nothing
        self.fixed = (
            LEVEL_VARIANCE
            + drift_sd**2 * np.outer(self.middle, self.middle)
            + self.before_breaks @ self.before_breaks.T
            + shared
        )

    def response(self, d: float, log_sd: float, n: int) -> Floats:
        """The signal's response to a shock, scaled so that a week of shocks has the given standard deviation."""
        weights = fractional_difference(self.renewal[: max(n, WEEK)], 1 - d)
        return weights[:n] * math.exp(log_sd) / np.linalg.norm(weights[:WEEK])

    def shock_loadings(self, d: float, log_sd: float) -> Floats:
        """The effect of each day's shock on each report."""
        cumulative = np.concatenate([np.cumsum(self.response(d, log_sd, self.days))[::-1], np.zeros(self.days)])
        by_end = sliding_window_view(cumulative, self.days)[::-1]
        return (by_end[self.end] - by_end[self.end - self.span]) / self.span[:, None]

    def daily_loadings(self, d: float, log_sd: float, ahead: int) -> Floats:
        """The effect of each shock, the level and the drift on each day's signal."""
        n = self.days + ahead
        shocks = toeplitz(self.response(d, log_sd, n), np.zeros(n))
        return np.column_stack([shocks, np.full(n, math.sqrt(LEVEL_VARIANCE)), self.drift_sd * np.arange(n)])

    def report_means(self, daily: Floats) -> Floats:
        cumulative = np.vstack([np.zeros(daily.shape[1]), np.cumsum(daily, axis=0)])
        return (cumulative[self.end] - cumulative[self.end - self.span]) / self.span[:, None]

    def noise(self, log_overdispersion: float) -> Floats:
        return (math.exp(log_overdispersion) + self.counting_variance) * self.discount + self.extra_variance

    def covariance(self, point: Floats, shocks: Floats | None = None) -> Floats:
        shocks = self.shock_loadings(point[0], point[1]) if shocks is None else shocks
        covariance = shocks @ shocks.T + self.fixed
        covariance.flat[:: len(covariance) + 1] += self.noise(point[2])
        return covariance

    def objective(self, point: Floats) -> tuple[float, Floats, Floats]:
        """Minus the log posterior, its gradient, and the average information in place of its Hessian."""
        shocks = self.shock_loadings(point[0], point[1])
        precision, log_determinant = _invert(self.covariance(point, shocks))
        weighted = precision @ self.y
        step = 1e-6
        by_d = (self.shock_loadings(point[0] + step, point[1]) - shocks) / step
        by_noise = self.discount * math.exp(point[2])
        # For each parameter, the covariance's derivative: its trace against the precision, and times `weighted`.
        solved, sizes = precision @ shocks, weighted @ shocks
        traces = floats([2 * np.vdot(solved, by_d), 2 * np.vdot(solved, shocks), np.diag(precision) @ by_noise])
        moved = floats([by_d @ sizes + shocks @ (weighted @ by_d), 2 * shocks @ sizes, by_noise * weighted])
        distance = (point - PRIOR_MEAN) / PRIOR_SD
        return (
            (log_determinant + self.y @ weighted + distance @ distance) / 2,
            (traces - moved @ weighted) / 2 + distance / PRIOR_SD,
            moved @ precision @ moved.T / 2 + np.diag(PRIOR_SD**-2.0),
        )

    def discount_outliers(self) -> None:
        """Huber-style weights from leave-one-out residuals.

        They come from typical parameters, not fitted ones, so that warm and cold starts share one objective.
        """
        typical = self.typical
        shocks = self.shock_loadings(typical[0], typical[1])
        for _ in range(2):
            precision = _invert(self.covariance(typical, shocks))[0]
            noise = self.noise(typical[2])
            plain_variance = (
                1 / np.diag(precision) - noise + (noise - self.extra_variance) / self.discount + self.extra_variance
            )
            residuals = precision @ self.y / np.diag(precision) / np.sqrt(plain_variance)
            self.discount = np.maximum(np.abs(residuals) / (CLIP * max(robust_sd(residuals), 1.0)), 1.0) ** 2
            if self.discount.max() == 1:
                break


@lru_cache(maxsize=256)
def _renewal_response(interval: GenerationInterval, days: int) -> Floats:
    """What a lone rise in log R does to log incidence on each later day."""
    weights, response = interval.weights[1:], np.eye(1, days)[0]
    for day in range(1, days):
        earlier = response[day - 1 :: -1][: len(weights)]
        response[day] = earlier @ weights[: len(earlier)]
    response.flags.writeable = False
    return response


def _invert(covariance: Floats) -> tuple[Floats, float]:
    factor, failed = dpotrf(covariance, lower=1)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    half = dpotri(factor, lower=1)[0]
    inverse = half + half.T
    inverse.flat[:: len(inverse) + 1] /= 2
    return inverse, 2 * float(np.sum(np.log(np.diag(factor))))

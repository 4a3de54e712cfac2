"""Growth under interventions, and "what if" projections. Coolabah Capital (2020)."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Floats, floats
from estimators.constants import WORLD_POPULATION
from estimators.refusals import NotEstimable

START_CASES = 100
CASE_DURATION = 14  # days from confirmation to recovery or death. Section 2
MIN_REGIONS, MIN_DAYS = 3, 5
TIME_UNIT = 10.0  # days; slopes of order one help the optimiser
HORIZON_DAYS = 365


@dataclass(frozen=True)
class Outbreak:
    """Daily running totals of cases and of those removed, and the position of the intervention's first day.

    That position may lie beyond the data. Without `removed`, a case is active for 14 days.
    """

    cases: ArrayLike
    removed: ArrayLike | None = None
    intervention: int | None = None
    population: float | None = None


@dataclass(frozen=True)
class GrowthLine:
    """`log(new / active) = intercept + trend * days since 100 cases + effect * days since the intervention`."""

    intercept: float
    trend: float
    effect: float


@dataclass(frozen=True)
class GrowthFit:
    """The average line, and each region's own. `status` is "ok", or says why the fit deserves caution."""

    average: GrowthLine
    regions: dict[str, GrowthLine]
    status: str


@dataclass(frozen=True)
class Projection:
    """`daily[0]` is the day after the data. `peak_step` counts from the last day; 0 if cases only fall.

    Where growth stops only for want of people, or not within a year, there is no peak or total.
    """

    daily: Floats
    status: str
    peak_step: int | None = None
    peak_level: float | None = None
    total: float | None = None


def fit_growth(outbreaks: Mapping[str, Outbreak]) -> GrowthFit:
    """The mixed model of section 1.3, with an independent random intercept and slopes for each region."""
    from statsmodels.regression.mixed_linear_model import MixedLM, VCSpec  # slow to import, and seldom needed

    samples = {name: _growth_rates(outbreak) for name, outbreak in outbreaks.items()}
    samples = {name: sample for name, sample in samples.items() if len(sample[0]) >= MIN_DAYS}
    if len(samples) < MIN_REGIONS:
        raise NotEstimable(
            f"the growth model needs {MIN_REGIONS} regions with {MIN_DAYS} days past {START_CASES} cases"
        )
    rates, designs = zip(*samples.values(), strict=True)
    design = np.vstack(designs) / [1, TIME_UNIT, TIME_UNIT]
    if np.linalg.matrix_rank(design) < 3:
        raise NotEstimable("the effect of interventions is not identified: no region has data on both sides of one")
    groups = np.repeat(np.arange(len(samples)), [len(rate) for rate in rates])
    # As variance components the slopes are independent of the intercept and of each other.
    columns = [[design[groups == group][:, [slope]] for group in range(len(samples))] for slope in (1, 2)]
    slopes = VCSpec(["trend", "effect"], [[[name]] * len(samples) for name in ("trend", "effect")], columns)
    model = MixedLM(np.concatenate(rates), design, groups, exog_re=design[:, :1], exog_vc=slopes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a variance of zero warns, and is a valid answer; see `converged`
        try:
            result = model.fit(method=["lbfgs", "powell"])
            deviations = [floats(result.random_effects[group]) for group in range(len(samples))]
        except (np.linalg.LinAlgError, ValueError) as error:
            raise NotEstimable("the growth model did not converge") from error
    if not np.all(np.isfinite([result.fe_params, *deviations])):
        raise NotEstimable("the growth model did not converge")

    def line(coefficients: Floats) -> GrowthLine:
        return GrowthLine(*(coefficients / [1, TIME_UNIT, TIME_UNIT]).tolist())

    regions = {name: line(result.fe_params + own) for name, own in zip(samples, deviations, strict=True)}
    return GrowthFit(line(result.fe_params), regions, "ok" if result.converged else "the fit did not fully converge")


def project(outbreak: Outbreak, own: GrowthLine, like: GrowthLine | None = None, efficacy: float = 1.0) -> Projection:
    """Section 2: extend the region's line, or from today on use `efficacy` times the slopes of `like`."""
    cases = floats(outbreak.cases)
    last = len(cases) - 1
    today = _design(outbreak, floats([last]))[0] @ [own.intercept, own.trend, own.effect]
    steps = np.arange(1, HORIZON_DAYS + 1)
    if like is None:
        log_rates = _design(outbreak, floats(last + steps)) @ [own.intercept, own.trend, own.effect]
    else:
        log_rates = today + efficacy * (like.trend + like.effect) * steps
    people = outbreak.population or WORLD_POPULATION
    totals = cases.tolist()
    active = float(_active(outbreak)[-1])
    closed = totals[-1] - active
    for rate in np.exp(np.minimum(log_rates, 5.0)):
        totals.append(min(totals[-1] + rate * active, people))
        closed = max(closed, totals[-1 - CASE_DURATION] if len(totals) > CASE_DURATION else 0.0)
        active = max(totals[-1] - closed, 0.0)
    daily = np.diff(totals[last:])
    if totals[-1] >= people:
        return Projection(daily, "does not turn before everyone is infected")
    peak = int(np.argmax(daily))
    if daily[-1] > max(daily[-2], 1) or peak == HORIZON_DAYS - 1:
        return Projection(daily, "does not turn within a year")
    return Projection(
        daily=daily, status="ok", peak_step=peak + 1 if peak else 0, peak_level=float(daily[peak]), total=totals[-1]
    )


def _active(outbreak: Outbreak) -> Floats:
    cases = floats(outbreak.cases)
    if outbreak.removed is not None:
        return cases - floats(outbreak.removed)
    return cases - np.concatenate([np.zeros(CASE_DURATION), cases])[: len(cases)]


def _design(outbreak: Outbreak, positions: Floats) -> Floats:
    start = np.argmax(floats(outbreak.cases) >= START_CASES)
    since = positions - (np.inf if outbreak.intervention is None else outbreak.intervention)
    return np.column_stack([np.ones(len(positions)), positions - start, np.maximum(since, 0)])


def _growth_rates(outbreak: Outbreak) -> tuple[Floats, Floats]:
    """Log new cases per active case, as a geometric rate over two days, since a report is often a day late."""
    cases, active = floats(outbreak.cases), _active(outbreak)
    positions = np.arange(2, len(cases))
    positions = positions[(cases[2:] >= START_CASES) & (cases[2:] > cases[:-2]) & (active[:-2] > 0)]
    rates = np.sqrt(1 + (cases[positions] - cases[positions - 2]) / active[positions - 2]) - 1
    return np.log(rates), _design(outbreak, floats(positions))

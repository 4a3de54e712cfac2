"""The posterior of R on one day."""

import math
from dataclasses import dataclass
from functools import cached_property

from estimators.reproduction.mixture import NormalMixture


@dataclass(frozen=True)
class RPosterior:
    """`posterior` is that of log R. `growth_rate` is the slope of log incidence, a day, over the week to that day."""

    posterior: NormalMixture
    growth_rate: float

    @cached_property
    def r(self) -> float:
        """The median."""
        return math.exp(self.posterior.quantile(0.5))

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The 95% interval."""
        return math.exp(self.posterior.quantile(0.025)), math.exp(self.posterior.quantile(0.975))

    def probability_above(self, threshold: float) -> float:
        return self.posterior.probability_above(math.log(threshold))

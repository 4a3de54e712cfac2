"""Counts as they arrive: each covers one or more days, and some days are covered by none."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Flags, Floats, Ints, floats, interpolated
from estimators.constants import WEEK
from estimators.nowcast.weekday import weekday_shares
from estimators.periods import period_ends


@dataclass(frozen=True)
class Reports:
    """Counts in time order, on an axis of whole days.

    `day` is the last day that a count covers, and `span` how many days it covers. `exposure` is how many
    average days' worth of cases it should hold: its weekday shares times its completeness. `extra_variance`
    is added to that of its logarithm, for a count that is still being revised.
    """

    day: Ints
    span: Ints
    count: Floats
    exposure: Floats
    extra_variance: Floats

    @classmethod
    def regular(cls, counts: ArrayLike, step: int = 1) -> Self:
        """From counts `step` days apart. NaN is missing."""
        values = floats(counts)
        if np.any(values < 0):
            raise ValueError("counts cannot be negative; mark a correction as missing with NaN")
        present = np.isfinite(values)
        exposure = np.full(len(values), float(step))
        if step == 1 and present.any():
            exposure = weekday_shares(interpolated(values), ~present)
        index = np.flatnonzero(present & (exposure > 0.05))  # a weekday without reports says nothing
        return cls(
            day=(index + 1) * step - 1,
            span=np.full(len(index), step),
            count=values[index],
            exposure=exposure[index],
            extra_variance=np.zeros(len(index)),
        )

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, keep: Flags | slice) -> Self:
        return type(self)(*(values[keep] for values in vars(self).values()))

    @property
    def doubt(self) -> Floats:
        """`extra_variance`, under its earlier name, which is part of the public interface."""
        return self.extra_variance

    @property
    def first_day(self) -> int:
        return int(self.day[0] - self.span[0] + 1)

    @property
    def days_covered(self) -> int:
        """From the first report's first day to the last report's last."""
        return int(self.day[-1]) - self.first_day + 1 if len(self) else 0

    @property
    def rate(self) -> Floats:
        """Cases a day."""
        return self.count / self.exposure

    @property
    def log_rate(self) -> Floats:
        """Half a case is added, which makes the logarithm of a Poisson count nearly unbiased."""
        return np.log((self.count + 0.5) / self.exposure)

    def last(self, days: int) -> Self:
        """The reports that end within the last `days` days."""
        return self[self.day > self.day[-1] - days] if len(self) else self

    def per_period(self, cadence: int) -> Floats:
        """Adjusted counts for each period from the first report to the last. NaN where there is none."""
        last = int(self.day[-1])
        days = period_ends(last, cadence, np.arange(-self.days_covered // max(cadence - 1, 1), 1))
        if cadence > WEEK:  # their reports are not always dated exactly a period apart
            days = days - np.minimum(cadence // 2, last - days)
        return cadence * self.daily_rate(self.first_day, last)[days[days >= self.first_day] - self.first_day]

    def daily_rate(self, first_day: int, last_day: int) -> Floats:
        """The rate on each day of a range. NaN on days that no report covers."""
        days = np.arange(first_day, last_day + 1)
        if not len(self):
            return np.full(len(days), np.nan)
        report = np.minimum(np.searchsorted(self.day, days), len(self) - 1)
        covered = (days <= self.day[report]) & (days > (self.day - self.span)[report])
        return np.where(covered, self.rate[report], np.nan)

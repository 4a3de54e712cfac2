"""What the fractional model needs of the reports' dates alone. Most of a source's regions share those."""

import math
from functools import cached_property, lru_cache

import numpy as np

from estimators.arrays import Floats
from estimators.constants import WEEK
from estimators.fractional.filter import fractional_difference
from estimators.reports import Reports
from estimators.reproduction.events import TURN_DAYS, Candidates, candidates
from estimators.reproduction.generation_interval import GenerationInterval


class Timetable:
    """Each report covers `span` days up to day `end`, counted from 1. The signal runs `ahead` days past the last."""

    def __init__(self, interval: GenerationInterval, end: tuple[int, ...], span: tuple[int, ...], ahead: int) -> None:
        self.end, self.span, self.days = np.array(end), np.array(span), end[-1] + ahead
        self.middle = self.end - (self.span + 1) / 2
        self.renewal = _renewal_response(interval, max(self.days, WEEK))
        self._spans, self._which_span = np.unique(self.span, return_inverse=True)

    def response(self, d: float, log_sd: float, n: int) -> Floats:
        """The signal's response to a shock, scaled so that a week of shocks has the given standard deviation."""
        weights = fractional_difference(self.renewal[: max(n, WEEK)], 1 - d)
        return weights[:n] * (math.exp(log_sd) / math.sqrt(weights[:WEEK] @ weights[:WEEK]))

    def on_reports(self, response: Floats) -> Floats:
        """The effect of each day's shock on each report, which is a mean over the days that it covers."""
        n = len(response)
        totals = np.concatenate([np.zeros(n), response.cumsum()])
        means = np.zeros((len(self._spans), 2 * n))
        for row, span in zip(means, self._spans.tolist(), strict=True):
            row[n:] = (totals[n:] - totals[n - span : 2 * n - span]) / span
        return _delayed(means)[self._which_span, self.end - 1]

    def on_days(self, response: Floats) -> Floats:
        """The effect of each day's shock on each day's signal."""
        return _delayed(np.concatenate([np.zeros(len(response)), response])[None])[0]

    @cached_property
    def events(self) -> tuple[Candidates, Floats]:
        """The possible events, and the whole effect of each on the last reports. None reaches the earlier ones."""
        possible, reached = candidates(self.renewal, self.end, self.days), self.end > self.end[-1] - TURN_DAYS
        effects, turns = possible.on_reports[reached], possible.on_signal[-1] != 0
        effects[:, turns] += self.on_reports(np.eye(1, self.days)[0])[reached] @ possible.on_signal[:, turns]
        return possible, effects


_remembered = lru_cache(maxsize=8)(Timetable)


def timetable(reports: Reports, interval: GenerationInterval, ahead: int) -> Timetable:
    end = reports.day - reports.first_day + 1
    return _remembered(interval, tuple(end.tolist()), tuple(reports.span.tolist()), ahead)


def _delayed(padded: Floats) -> Floats:
    """For each row of `n` zeros and then `n` values, a view whose entry `i, j` is value `i - j`, or zero."""
    n, (row, step) = padded.shape[1] // 2, padded.strides
    return np.ndarray((len(padded), n, n), padded.dtype, padded, n * step, (row, step, -step))


@lru_cache(maxsize=256)
def _renewal_response(interval: GenerationInterval, days: int) -> Floats:
    """What a lone rise in log R does to log incidence on each later day."""
    weights, response = interval.weights[1:], np.eye(1, days)[0]
    for day in range(1, days):
        earlier = response[day - 1 :: -1][: len(weights)]
        response[day] = earlier @ weights[: len(earlier)]
    response.flags.writeable = False
    return response

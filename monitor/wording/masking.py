"""A reader's copy of the results, without the counts under their `hide_below`. Words and charts are made from it.

A small count is replaced, and whatever it could be worked out from is left out.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from estimators.constants import WEEK
from monitor.model.alert import Alert
from monitor.model.charts import Charts, CountLines, Line
from monitor.model.days import iso, ordinal
from monitor.model.estimate import Cause, Estimate, Growth, NoEstimate, Reason
from monitor.model.hidden import Hidden
from monitor.model.key import Measure
from monitor.model.peak import NoPeak, Peak
from monitor.model.quantity import Quantity
from monitor.model.response import Response
from monitor.model.signal import Signal
from monitor.model.snapshot import Snapshot
from monitor.wording import public

# Each list names what is known to be safe, so that anything added later is hidden until it is listed.
CAUSES_WITHOUT_COUNTS = (Cause.STALE, Cause.ONLY_ZEROS, Cause.NO_COUNTS, Cause.MISREAD, Cause.FAILED)
TOPICS_WITHOUT_COUNTS = ("stale", "notice", "regions", "missed", "history", "run", "channel", "config", "clock")
FIELDS_WITHOUT_COUNTS = ("r", "r_low", "r_high", "per_100k", "p_passed")
SIGNAL_FIGURES = ("chance", "count", "expected", "count_since", "expected_since")
_WHOLE_NUMBER = re.compile(r"(?<![\w<])(?<!\d[.,:/-])\d+(?!\w|[.,:/-]\d)")  # and no part of a date or a decimal


@dataclass(frozen=True)
class Mask:
    """With a `limit` of 0 it hides no count. It always leaves out what a failed analysis said."""

    limit: int = 0

    def is_small(self, count: float | None) -> bool:
        """Rounding undoes the scaling of a month's count to a week and back. A small correction is a count too."""
        return count is not None and 0 < abs(round(count, 6)) < self.limit

    def applies_to(self, quantity: Quantity) -> bool:
        return bool(self.limit) and not (quantity.is_rate or quantity.is_percentage)

    def is_sparse(self, region: Snapshot) -> bool:
        """Its estimates then rest on small counts, and would give them away."""
        before = region.in_window(region.summary.week_before)
        return self.applies_to(region.quantity) and (self._is_low(region) or self.is_small(before))

    def reason(self, reason: Reason, *, sparse: bool = False) -> Reason:
        if reason.cause is Cause.FAILED:
            return public.ANALYSIS_FAILED
        if sparse and reason.cause not in CAUSES_WITHOUT_COUNTS:
            return public.withheld(self.limit)
        return public.TOO_FEW if self.limit and reason.cause is Cause.TOO_FEW_CASES else reason

    def regions(self, regions: Sequence[Snapshot]) -> list[Snapshot]:
        """Of one source, since what may be said of a cluster depends on all its regions."""
        whole = {each.name for each in regions if self.limit and each.totals and not self._has_small(each)}
        return [self.region(each, whole) for each in regions]

    def quiet(self, counts: Mapping[str, float]) -> dict[str, float]:
        return {name: Hidden.below(self.limit) if self.is_small(count) else count for name, count in counts.items()}

    def response(self, response: Response) -> Response:
        """A small number in its note may be a count."""

        def shown(number: re.Match[str]) -> str:
            return str(Hidden.below(self.limit)) if self.is_small(float(number[0])) else number[0]

        if not self.limit:
            return response
        note = response.note and _WHOLE_NUMBER.sub(shown, response.note)
        return replace(response, note=note, regions=tuple(sorted(response.regions)))

    def region(self, region: Snapshot, whole: Collection[str] = ()) -> Snapshot:
        """`whole` names the regions that are known to have no small total."""
        if not (self.limit or region.summary.error):
            return region
        sparse = self.is_sparse(region)
        assessment = replace(
            region.assessment,
            estimates=tuple(self._estimate(each, region, sparse) for each in region.assessment.estimates),
            peaks=tuple(self._peaks(region, sparse)),
            growth_slows=region.assessment.growth_slows and not sparse,
        )
        masked = replace(
            region,
            assessment=assessment,
            forecasts=() if sparse else region.forecasts,
            before=region.before and self.region(region.before),
        )
        return self._figures(masked, whole) if self.applies_to(region.quantity) else masked

    def charts(self, lines: Charts, region: Snapshot) -> Charts:
        """The `region` is one that has been masked."""
        deaths = self._bars(lines.deaths, region, add_up=True)
        if deaths is not lines.deaths:
            lines = replace(lines, deaths=deaths, lagged_deaths=public.withheld(self.limit))
        if not self.applies_to(region.quantity):
            return lines
        main = self._bars(lines.main, region, add_up=region.quantity.is_count)
        seasons = tuple(replace(each, y=self._without_small(each.y)) for each in lines.seasons)
        lines = replace(lines, seasons=seasons if all(any(each.y) for each in seasons) else ())
        if main is lines.main and not region.hidden_below:
            return replace(lines, channel=region.channel)
        # A long period's channel is the mean of a few counts, so the others would give a hidden one away.
        channel = None if region.quantity.is_long else region.channel
        r = None if region.hidden_below else lines.r
        expected = None if region.hidden_below else lines.expected
        withheld = public.withheld(self.limit)
        return Charts(
            main, deaths, r=r, lagged_deaths=withheld, seasons=lines.seasons, channel=channel, expected=expected
        )

    def alert(self, alert: Alert, region: Snapshot | None) -> Alert:
        """Its stored sentences may hold any count, so it is worded again from its fields.

        `region` is unmasked, and from the alert's day. Where there is none, no figure is known to be safe.
        """
        if not self.limit or (region and alert.data_date and not self.applies_to(region.quantity)):
            return alert
        count = region.in_window(alert.last_week) if region else None
        sparse = not region or self.is_sparse(region) or (count or 0) < self.limit
        dropped: dict[str, Any] = {
            name: None
            for name, value in vars(alert).items()
            if isinstance(value, int | float) and not isinstance(value, bool) and self._gives_away(name, value, sparse)
        }
        alert = replace(alert, **dropped, level=None if sparse else alert.level, regions=tuple(sorted(alert.regions)))
        if alert.topic in TOPICS_WITHOUT_COUNTS or alert.kind == "unwatched" or alert.cause == self.cause:
            return alert
        if alert.topic == "threshold" and region and region.assessment.reached:
            return public.threshold(alert, self.region(region))
        shown = Hidden.below(self.limit) if self.is_small(count) else count
        return public.from_fields(alert, shown, region.quantity if region else Quantity())

    @property
    def cause(self) -> str:
        """Marks an alert that was worded behind this mask, as a digest is."""
        return f"hide_below={self.limit}" if self.limit else ""

    def _gives_away(self, field: str, value: float, sparse: bool) -> bool:
        if sparse:
            return field != "p_passed"  # it tells good news from bad
        return field not in FIELDS_WITHOUT_COUNTS and self.is_small(value)

    def _is_low(self, region: Snapshot) -> bool:
        figures = (region.in_window(region.summary.last_week), region.latest)
        return any(not each or self.is_small(each) for each in figures)

    def _estimate(self, estimate: Estimate | NoEstimate, region: Snapshot, sparse: bool) -> Estimate | NoEstimate:
        if not sparse and isinstance(estimate, Estimate):
            return replace(estimate, note=public.note_without_counts(estimate))
        reason = public.withheld(self.limit)
        if isinstance(estimate, NoEstimate):
            reason = self.reason(estimate.reason, sparse=sparse)
            if not sparse:
                return replace(estimate, reason=reason)
        # A jump from a small count must still show as a rise. Only its pace would give that count away.
        growth = Growth(0, round(estimate.growth.chance, 2)) if estimate.growth and not self._is_low(region) else None
        return NoEstimate(estimate.method, reason, growth=growth)

    def _peaks(self, region: Snapshot, sparse: bool) -> list[Peak | NoPeak]:
        peaks = [each for each in region.assessment.peaks if each.measure == Measure.MAIN or not self.limit]
        is_low = any(isinstance(each, Peak) and self.is_small(each.level) for each in peaks)
        if sparse or (is_low and self.applies_to(region.quantity)):
            return [NoPeak(measure=Measure.MAIN, model="", headline=True, reason=public.withheld(self.limit))]
        return [each if isinstance(each, Peak) else replace(each, reason=self.reason(each.reason)) for each in peaks]

    def _has_small(self, region: Snapshot) -> bool:
        return any(map(self.is_small, region.totals)) or self.is_sparse(region)

    def _figures(self, region: Snapshot, whole: Collection[str]) -> Snapshot:
        def shown(weekly: Any) -> Any:
            return Hidden.below(self.limit) if self.is_small(region.in_window(weekly)) else weekly

        found = region.assessment
        summary = replace(region.summary, last_week=shown(region.summary.last_week))
        summary = replace(summary, week_before=shown(summary.week_before))
        found = replace(found, summary=summary)
        found = replace(found, signals=tuple(self._signals(region, whole)))
        if found.reached and self.is_small(found.reached.figure):
            reached = replace(found.reached, figure=Hidden.below(self.limit), per_100k=None, threshold=math.nan)
            found = replace(found, reached=reached)
        if self._is_low(region):
            found = replace(found, level=None, nowcast=None, capacity=None)
        if found.level:  # a threshold may be an earlier count itself
            found = replace(found, level=replace(found.level, thresholds=self._thresholds(found.level.thresholds)))
        channel = region.channel and replace(region.channel, rows=list(map(self._thresholds, region.channel.rows)))
        totals = self._without_small(region.totals)
        for age, reported in enumerate((summary.last_week, summary.week_before), 1):
            if isinstance(reported, Hidden) and age <= len(totals):  # its total may be a nowcast
                totals[-age] = None
        masked = replace(region, assessment=found, totals=totals, channel=channel)
        if self._has_small(region):
            return replace(masked, hidden_below=self.limit, expected=None)
        return replace(masked, expected=None) if self.is_small(region.expected) else masked

    def _signals(self, region: Snapshot, whole: Collection[str]) -> Iterator[Signal]:
        """A run's total, a cluster's total, a chance or the order of regions could each give a small count away.

        So could which regions of a cluster are also unusual by themselves.
        """
        for signal in region.assessment.signals:
            if all(name in whole for name in signal.regions or [region.name]):
                yield signal
            elif signal.is_strong and (signal.regions or not region.assessment.cluster):
                unknown: dict[str, Any] = dict.fromkeys(SIGNAL_FIGURES, math.nan)
                yield replace(signal, regions=tuple(sorted(signal.regions)), **unknown)

    def _without_small(self, counts: Sequence[float | None]) -> list[float | None]:
        return [None if self.is_small(each) else each for each in counts]

    def _thresholds(self, thresholds: Sequence[float]) -> tuple[float, ...]:
        """A small one becomes zero, which leaves every count that is shown at its level."""
        return tuple(each or 0.0 for each in self._without_small(thresholds))

    def _bars(self, lines: CountLines | None, region: Snapshot, *, add_up: bool) -> CountLines | None:
        """Days become weeks, since a week's total less its other days would give a hidden one."""
        if not lines or not any(map(self.is_small, [*lines.reported.y, *(each.reported for each in lines.repairs)])):
            return lines
        bars = lines.reported
        if add_up and bars.step == 1:
            bars = _by_week(bars, ordinal(region.summary.last_usable or region.as_of))
        hidden = tuple(day for day, count in zip(bars.days, bars.y, strict=True) if self.is_small(count))
        bars = replace(bars, y=self._without_small(bars.y))
        return CountLines(bars, None, (), hidden_below=self.limit, hidden_days=hidden) if bars.y else None


def _by_week(daily: Line, last: int) -> Line:
    """The weeks are those of the region's totals. Any others would overlap them, and could be subtracted."""
    first = ordinal(daily.first)
    ends = [end for end in range(first + WEEK - 1, min(last, daily.days[-1]) + 1) if (last - end) % WEEK == 0]
    weeks = ([each for each in daily.y[end - first - WEEK + 1 : end - first + 1] if each is not None] for end in ends)
    return Line(iso(ends[0] if ends else first), WEEK, [sum(week) if week else None for week in weeks])

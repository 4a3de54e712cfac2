"""What is known of a source beyond its counts."""

from dataclasses import dataclass, field

from estimators.nowcast.completeness import Completeness

LEAST_COMPLETE = 0.3  # scaling up a count less complete than this would multiply its error too far


@dataclass(frozen=True, kw_only=True)
class Reporting:
    """Ages count back from `newest_day`, its latest date."""

    excluded: frozenset[int] = frozenset()
    holidays: frozenset[int] = frozenset()
    incomplete_days: int = 0
    completeness: Completeness = field(default_factory=Completeness)
    completeness_period: int = 1
    newest_day: int | None = None
    cumulative: bool = False
    zeros_are_real: bool = False
    counted_to: int | None = None  # zeros up to this day are true
    rate: bool = False  # the numbers are levels, so a gap is never made up
    breaks: tuple[int, ...] = ()

    def latest_break(self, until: int) -> int:
        """The day from which counts have had the definition in force on `until`. 0 if it has never changed."""
        return max((day for day in self.breaks if day <= until), default=0)

    @property
    def unusable_days(self) -> int:
        """How many of the newest days are always left out."""
        too_few = sum(share < LEAST_COMPLETE for share in self.completeness.shares) * self.completeness_period
        return max(self.incomplete_days, too_few)

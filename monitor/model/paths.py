"""A region's possible futures."""

from dataclasses import dataclass

from estimators.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Paths:
    """`values` has a row for each equally likely path, in the source's unit. They begin with the wave so far.

    Its columns are periods of `step` days, and the first of them ends on `first`.
    """

    first: str
    step: int
    values: Floats

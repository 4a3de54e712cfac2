"""What a count that was only partly seen is thought to be in all."""

from dataclasses import dataclass

# Why a count is not whole, with words that end "about 3,200 ...".
CAUSES = {
    "delay": "once late reports are in",
    "coverage": "if all had reported",
    "undated": "with the cases that have no date",
    "bounds": "with the figures that are given only as bounds",
}


@dataclass(frozen=True, kw_only=True)
class Nowcast:
    """For the period that ends on `date`, with a 95% interval. `cause` is the key of `CAUSES` that matters most."""

    measure: str
    date: str
    reported: float | None
    value: float
    low: float
    high: float
    cause: str


@dataclass(frozen=True, kw_only=True)
class NowcastSkill:
    """Over the `nowcasts` whose counts have settled: their error over that of the figures as reported, how often the
    interval held the final count, and its mean width as a share of that count.
    """

    nowcasts: int
    relative_error: float | None
    coverage_95: float
    width: float

    @property
    def reading(self) -> str:
        error = (
            ""
            if self.relative_error is None
            else f" had {self.relative_error:.2f} of the error of the figures as reported, and"
        )
        return (
            f"{self.nowcasts:,} nowcasts{error} held the final count {self.coverage_95:.0%} of the time, "
            f"in a range {self.width:.0%} of it wide."
        )

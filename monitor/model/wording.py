"""The way that dates and figures are written in pages and messages."""

import math
from datetime import date
from decimal import Decimal
from functools import lru_cache

from estimators.constants import WEEK


@lru_cache(maxsize=4096)
def day_text(day: str | None, year: bool = False) -> str:
    """Like "3 Mar" or "3 Mar 2026"."""
    if not day:
        return ""
    parsed = date.fromisoformat(day)
    return f"{parsed.day} {parsed:%b}" + (f" {parsed.year}" if year else "")


def range_text(first: str | None, last: str | None) -> str:
    """With years only where the dates are so far apart that they could be misread."""
    far = bool(first and last and (date.fromisoformat(last) - date.fromisoformat(first)).days > 270)
    return f"{day_text(first, far)} to {day_text(last, far)}"


def count_text(value: float | None) -> str:
    return "" if value is None else f"{value:,.0f}"


def rough_text(value: float | None) -> str:
    """An estimate, to three figures at most, since more would claim a precision it lacks."""
    return count_text(value if not value or value < 1000 else round(value, 2 - int(math.log10(value))))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def chance_text(probability: float) -> str:
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def significant(value: float, figures: int = 3) -> float:
    return float(f"{value:.{figures}g}")


def rate_text(value: float | None) -> str:
    """To three figures, however small."""
    if value is None or abs(value) >= 100:
        return rough_text(value)
    return format(Decimal(f"{value:.3g}"), "f")


def period_text(days: int) -> str:
    return {1: "day", WEEK: "week", 2 * WEEK: "fortnight"}.get(days, "month" if 28 <= days <= 31 else f"{days} days")

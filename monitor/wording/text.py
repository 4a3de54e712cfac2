"""The way that dates and figures are written in pages and messages."""

import math
import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from estimators.constants import WEEK
from monitor.model.hidden import Hidden
from monitor.model.key import ALL_REGIONS

LONGEST_NAME = 60
MONTH = range(28, 32)  # days
_UNPRINTED = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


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
    if value is None or isinstance(value, Hidden) or abs(value) >= 100:
        return rough_text(value)
    return format(Decimal(f"{value:.3g}"), "f")


def period_text(days: int) -> str:
    return {1: "day", WEEK: "week", 2 * WEEK: "fortnight"}.get(days, "month" if days in MONTH else f"{days}-day period")


def periods_text(days: int) -> str:
    """The plural, as in "the last 12 months"."""
    return f"{period_text(days)}s"


def clipped(text: str, room: int) -> str:
    """Cut between words, where there are any."""
    if len(text) <= room:
        return text
    kept = text[: room - 2]
    return (kept.rpartition(" ")[0] if " " in kept[room // 2 :] else kept[:-1]).rstrip(" ,.;:") + "..."


def one_line(text: str) -> str:
    """With no mark that would reorder the words around it."""
    return " ".join(_UNPRINTED.sub(" ", text).split())


def name_text(name: str) -> str:
    """A feed's name for a place."""
    return clipped(one_line(name[: 2 * LONGEST_NAME]), LONGEST_NAME)


def place_text(source: str, region: str, disease: str = "") -> str:
    """With a `disease`, the `source` is the list that it is in."""
    if disease:
        return name_text(disease) + ("" if region in (source, ALL_REGIONS) else f" in {name_text(region)}")
    return source if region == source else f"{name_text(region)} ({source})"


def joined(*parts: str, by: str = " ") -> str:
    """Those that are not empty."""
    return by.join(filter(None, parts))


def list_text(items: Sequence[str], most: int | None = None) -> str:
    """Like "A, B and C", or "A, B and 7 more"."""
    shown = list(items) if most is None or len(items) <= most else [*items[:most], f"{len(items) - most:,} more"]
    return joined(", ".join(shown[:-1]), *shown[-1:], by=" and ")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]

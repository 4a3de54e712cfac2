"""A series' figures in words, with their unit and period."""

from datetime import date

from monitor.model.days import iso, ordinal
from monitor.model.peak import Peak
from monitor.model.quantity import Quantity
from monitor.wording.text import count_text, day_text, period_text, range_text, rate_text, rough_text

SINGULAR = {"cases": "case", "admissions": "admission", "deaths": "death", "detections": "detection", "visits": "visit"}


def exact(value: float | None, quantity: Quantity) -> str:
    return count_text(value) if quantity.is_count else rate_text(value)


def rough(value: float | None, quantity: Quantity) -> str:
    return rough_text(value) if quantity.is_count else rate_text(value)


def rough_range(low: float | None, high: float | None, quantity: Quantity) -> str:
    return f"{rough(low, quantity)} to {rough(high, quantity)}"


def amount(value: float | None, quantity: Quantity, *, estimated: bool = False) -> str:
    """Like "1 case", "240 admissions" or "3.5% of visits"."""
    figure = rough(value, quantity) if estimated else exact(value, quantity)
    if figure == "1" and quantity.is_count:
        return f"1 {SINGULAR.get(quantity.unit, quantity.unit)}"
    return f"{figure}{quantity.unit}" if quantity.unit.startswith("%") else f"{figure} {quantity.unit}".rstrip()


def per_period(value: float | None, quantity: Quantity, days: int) -> str:
    """An estimated height, like "3,870 a week"."""
    return f"{rough_text(value)} a {period_text(days)}" if quantity.is_count else amount(value, quantity)


def axis_title(quantity: Quantity, days: int) -> str:
    return f"{quantity.unit} a {period_text(days)}" if quantity.is_count else quantity.unit or "value"


def subject(quantity: Quantity) -> str:
    """A plural noun for the figures."""
    counts_things = quantity.is_count or (quantity.is_stock and quantity.unit and not quantity.is_percentage)
    return quantity.unit if counts_things else "values"


def subject_and_verb(quantity: Quantity) -> str:
    if quantity.is_stock:
        return f"the number of {quantity.unit} is" if quantity.unit else "the number is"
    return "activity is" if quantity.is_rate else f"{quantity.unit} are"


def window_name(quantity: Quantity) -> str:
    """Such as "week" or "month"."""
    return period_text(quantity.window)


def period_date(end: str | None, quantity: Quantity, *, year: bool = False) -> str:
    """Like "3 Mar", or for monthly figures the month that ends nearest to that day, like "Mar 2026"."""
    if not (end and quantity.is_months):
        return day_text(end, year)
    return f"{date.fromordinal(ordinal(end) - quantity.period // 2):%b %Y}"


def on_date(end: str | None, quantity: Quantity, *, year: bool = False) -> str:
    return f"{'in' if quantity.is_months else 'on'} {period_date(end, quantity, year=year)}"


def period_range(low: str | None, high: str | None, quantity: Quantity) -> str:
    if not (low and high and quantity.is_months):
        return range_text(low, high)
    return " to ".join(dict.fromkeys(period_date(each, quantity) for each in (low, high)))


def peak_range(peak: Peak, quantity: Quantity) -> str:
    """Its bounds lie half a period beyond the likely dates, which a month's name already allows for."""
    margin = quantity.period // 2 if quantity.is_months else 0
    return period_range(iso(ordinal(peak.low) + margin), iso(ordinal(peak.high) - margin), quantity)

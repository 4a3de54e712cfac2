"""Why there is no estimate, and notes on one that there is. An estimator words its own refusals, as a library must."""

from collections.abc import Sequence

from estimators.refusals import NotEstimable, TooFewCases
from monitor.errors import listing
from monitor.model.estimate import Cause, Reason
from monitor.model.quantity import Quantity
from monitor.wording.notices import NOTICES
from monitor.wording.text import day_text

ALL_EMPTY = Reason(Cause.NO_COUNTS, "no counts: every cell is empty")
NONE_USABLE = Reason(Cause.NO_COUNTS, "no usable recent counts: all were excluded, incomplete or outliers")
NONE_COMPLETE = Reason(Cause.NO_COUNTS, "no recent count is complete")
A_STOCK = Reason(Cause.STOCK, "a number present has a growth rate, and no R")
NEEDS_DAILY_COUNTS = Reason(Cause.UNSUPPORTED, "needs daily counts")
NEEDS_POPULATION = Reason(Cause.UNSUPPORTED, "needs a population")
NEAR_ZERO = Reason(Cause.TOO_FEW_CASES, "the values are too near zero, for their precision and noise, to show a trend")
PERIOD_TOO_LONG = Reason(
    Cause.UNSUPPORTED, "reports more than a month apart are too coarse for a peak's date or a forecast"
)
NO_INTERVAL = Reason(Cause.UNSUPPORTED, "no generation interval is known for this disease, so it has no R")
NO_WAVE = Reason(Cause.NOT_IN_SIGHT, "no wave stands out from the usual ups and downs")
NO_CLUSTERS = "Clusters are not looked for yet: {}."
# By kind of repair.
REPAIRS = {
    "missing": "no report; left out",
    "late": "no full report; counted with the next one",
    "negative": "a negative correction; left out",
    "moved": "old cases that were moved here from another region; left out",
    "repeated": "the same figure again; left out",
    "copied": "the very figure of the week before, in a rise or a fall; left out until the next has come",
    "outlier": "far above its neighbours, as a backlog is; left out",
    "low": "far below its neighbours; left out",
    "doubted": "far off its neighbours, and too new to tell a one-off from a turn; R allows for both",
    "excluded": "a holiday or excluded date; left out",
    "catch_up": "the catch-up after a holiday or a backlog; left out",
    "incomplete": "too little of it was seen; left out",
    "partial": "some of those who report did not; scaled to what all would have given",
    "bounded": "known only to lie within bounds; taken at its likeliest value",
    "placed": "cases without a date were added, going by their report date",
    "scaled": "still incomplete; scaled to its expected final value",
}


def refused(refusal: NotEstimable, quantity: Quantity | None = None) -> Reason:
    if isinstance(refusal, TooFewCases):
        return _too_few(str(refusal), quantity or Quantity())
    return Reason(Cause.UNSUPPORTED, str(refusal))


def only_bounds(quantity: Quantity) -> Reason:
    return _too_few("too few cases: the recent figures are all below the limit of what is reported", quantity)


def only_a_burst(others: float, burst: float, quantity: Quantity) -> Reason:
    text = f"too few cases: {others:.0f} in the last two weeks, besides {burst:.0f} in a burst that has ended"
    return _too_few(text, quantity)


def _too_few(text: str, quantity: Quantity) -> Reason:
    """The counts that a rate was taken for would mean nothing to a reader."""
    return Reason(Cause.TOO_FEW_CASES, text) if quantity.is_count else NEAR_ZERO


def no_new_data(last_report: str | None, *, only_zeros: bool = False) -> str:
    zeros = ", only zeros (if those are true, set zeros_are_real)" if only_zeros else ""
    return f"no new data since {day_text(last_report, year=True)}{zeros}"


def stale(last_report: str, *, only_zeros: bool) -> Reason:
    cause = Cause.ONLY_ZEROS if only_zeros else Cause.STALE
    return Reason(cause, f"stale: {no_new_data(last_report, only_zeros=only_zeros)}")


def misread(notice: str) -> Reason:
    seen, cure = NOTICES[notice]
    return Reason(Cause.MISREAD, f"{seen}. {cure}")


def failed(error: Exception) -> Reason:
    return Reason(Cause.FAILED, f"the analysis failed ({type(error).__name__}: {error})")


def local_r_note(local: float, everyone: float) -> str:
    return f"local R: {everyone - local:.0f} of the last {everyone:.0f} cases were imported"


def duration_note(days: int, *, reported: bool) -> str:
    why = "not credible" if reported else "not reported"
    return f"recoveries are {why}, so each case is taken to last a fixed {days} days"


def coverage_note(share: float, absent: Sequence[str]) -> str:
    return f"{share:.0%} of the usual was seen" + (f": no figure from {listing(absent, 4)}" if absent else "")

"""What the cleaning stage did with a count. The stored count itself is never changed."""

from dataclasses import dataclass

REPAIRS = {
    "missing": "no report; left out",
    "late": "no full report; counted with the next one",
    "negative": "a negative correction; left out",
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


@dataclass(frozen=True)
class Repair:
    day: int
    kind: str
    reported: float | None
    note: str | None = None

"""Whether a week is high: beside earlier seasons, and beside what was expected."""

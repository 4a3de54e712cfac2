"""Simulated epidemics, and the ways in which their reporting can change. Each makes the table that a user has."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimators import GenerationInterval
from tests.support.site import day

RISING_R, SIZE = 1.4, 100  # the latter of the negative binomial noise


@dataclass(frozen=True)
class Epidemic:
    """Periods are `step` days long, and their reporting changes from period `change` on. `r` and `mean` are daily."""

    rng: np.random.Generator
    step: int
    change: int
    r: np.ndarray
    mean: np.ndarray

    @classmethod
    def simulate(cls, seed, step, *, rising, history=None):
        """A rise begins from three days before the change to four days after it."""
        rng, weights = np.random.default_rng(seed), GenerationInterval().weights[:0:-1]
        before = history or (84 if step == 1 else 182)
        r = np.ones(before + 49)
        r[before + rng.integers(-3, 5) :] = RISING_R if rising else 1
        mean = [1.0] * len(weights)
        for today in r:
            mean.append(today * weights @ mean[-len(weights) :])
        return cls(rng, step, before // step, r, np.array(mean[len(weights) :]))

    @property
    def periods(self):
        return np.arange(len(self.r) // self.step)

    @property
    def ends(self):
        return (self.periods + 1) * self.step - 1

    def expected(self, level):
        """`level` is that of a day."""
        return level * self.mean.reshape(-1, self.step).sum(axis=1)

    def counts(self, level=None):
        mean = self.expected(level or self.rng.choice([40, 100, 300]))
        return self.rng.negative_binomial(SIZE, SIZE / (SIZE + mean))

    def spell(self, days):
        return (self.periods >= self.change) & (self.periods < self.change + days // self.step)

    def table(self, cases, **others):
        return pd.DataFrame({"date": dates(self.ends), "cases": cases, **others})


@dataclass(frozen=True)
class Reported:
    """`table` is read with the source keys `keys`, and `complete` holds the true figures.

    With `as_on`, the file is made anew for each day from the table and that day's index. If `undated`, the monitor
    is shown only each day's totals, and not the report dates.
    """

    table: pd.DataFrame
    complete: pd.DataFrame
    keys: dict = field(default_factory=dict)
    as_on: object = None
    undated: bool = False


def dates(indices):
    unique, places = np.unique(indices, return_inverse=True)
    return np.array([str(day(index)) for index in unique])[places]


def _cases(epidemic, before, after):
    """Each case's period end and report day, with mean delays in days, and the true table."""
    counts = epidemic.counts(epidemic.rng.choice([40, 100]))
    periods = np.repeat(epidemic.periods, counts)
    mean = np.where(periods < epidemic.change, before, after)
    delays = epidemic.rng.negative_binomial(3, 3 / (3 + mean))
    ends = epidemic.ends[periods]
    return ends, ends + delays // epidemic.step * epidemic.step, epidemic.table(counts)


def _additions(epidemic, before, after):
    ends, reported, complete = _cases(epidemic, before, after)
    rows = pd.DataFrame({"date": dates(ends), "reported": dates(reported)})
    return rows.value_counts().sort_index().rename("cases").reset_index(), complete


def _delayed(before, after):
    def kind(epidemic):
        if epidemic.step > 1:
            return Reported(*_additions(epidemic, 1.5 * before, 1.5 * after), {"columns": {"reported": "reported"}})
        ends, reported, complete = _cases(epidemic, before, after)
        rows = pd.DataFrame({"date": dates(ends), "reported": dates(reported)})
        return Reported(rows, complete, {"shape": "linelist", "columns": {"reported": "reported"}})

    return kind


def triangle(epidemic):
    ends, reported, complete = _cases(epidemic, *[3 if epidemic.step == 1 else 6] * 2)
    rows = pd.crosstab(dates(ends), (reported - ends) // epidemic.step, rownames=["date"]).add_prefix("d")
    return Reported(rows.reset_index(), complete, {"shape": "triangle"})


def revised_down(epidemic):
    """A first figure holds 40% more than the last, as suspected cases are ruled out."""
    counts = epidemic.counts()
    extra, rows = epidemic.rng.poisson(0.4 * counts), []
    for age in range(6):
        rows.append(epidemic.table(counts + extra * (age < 5), reported=dates(epidemic.ends + age * epidemic.step)))
        extra = epidemic.rng.binomial(extra, 0.6 if epidemic.step == 1 else 0.3)
    return Reported(pd.concat(rows), epidemic.table(counts), {"columns": {"reported": "reported"}})


def _released(before, after):
    def kind(epidemic):
        longer = 1 if epidemic.step == 1 else 1.5
        return Reported(
            *_additions(epidemic, longer * before, longer * after), {"columns": {"reported": "reported"}}, undated=True
        )

    return kind


def unfinished_week(epidemic):
    counts = epidemic.counts()

    def as_on(rows, index):
        rows = rows.iloc[: index // 7 + 1].assign(made=str(day(index - 4)))
        return rows.assign(cases=[*rows["cases"].iloc[:-1], rows["cases"].iloc[-1] * 3 // 7])

    return Reported(epidemic.table(counts), epidemic.table(counts), {"columns": {"reported": "made"}}, as_on)


def sites_drop_out(epidemic):
    """Half of forty sites of unequal size, for two weeks."""
    counts, sizes, spell = epidemic.counts(), epidemic.rng.lognormal(0, 0.5, 40), epidemic.spell(14)
    seen = epidemic.rng.binomial(counts, np.where(spell, sizes[:20].sum() / sizes.sum(), 1))
    table = epidemic.table(seen, sites=np.where(spell, 20, 40))
    return Reported(table, epidemic.table(counts), {"columns": {"coverage": "sites"}})


def _groups(epidemic, counts, shares):
    parts = epidemic.rng.multinomial(counts, shares).T
    return pd.concat(
        [epidemic.table(part, lab=lab, period=epidemic.periods) for lab, part in zip("abc", parts, strict=False)],
        ignore_index=True,
    )


def group_missing(epidemic):
    counts = epidemic.counts()
    rows = _groups(epidemic, counts, [0.5, 0.3, 0.2])
    gone = (rows["lab"] == "a") & epidemic.spell(14)[rows["period"]]
    rows = rows[~gone] if epidemic.rng.random() < 0.5 else rows.assign(cases=rows["cases"].mask(gone))
    return Reported(rows, epidemic.table(counts), {"sum_over": ["lab"]})


def coded_cells(epidemic):
    counts = epidemic.counts(100)
    rows = _groups(epidemic, counts, [0.6, 0.4 - 0.03 / epidemic.step, 0.03 / epidemic.step])
    rows.loc[rows["cases"].between(1, 3), "cases"] = -999999
    return Reported(rows, epidemic.table(counts), {"sum_over": ["lab"]})


def onsets_missing(epidemic):
    ends, reported, complete = _cases(epidemic, 3, 3)
    undated = epidemic.rng.random(len(ends)) < np.interp(ends, epidemic.change + np.array([0, 14]), [0.1, 0.7])
    rows = pd.DataFrame({"date": np.where(undated, "", dates(ends)), "reported": dates(reported)})
    return Reported(rows, complete, {"shape": "linelist", "columns": {"reported": "reported"}})


def backlog(epidemic):
    counts, length = epidemic.counts(), int(epidemic.rng.integers(3, 7)) if epidemic.step == 1 else 1
    short, repaying = (slice(epidemic.change + start, epidemic.change + start + length) for start in (0, length))
    seen = counts.copy()
    seen[short] = epidemic.rng.binomial(counts[short], epidemic.rng.uniform(0.2, 0.5))
    seen[repaying] += epidemic.rng.multinomial((counts - seen).sum(), np.full(length, 1 / length))
    return Reported(epidemic.table(seen), epidemic.table(counts))


def regions_merged(epidemic):
    counts = epidemic.counts()
    absorbed = epidemic.rng.binomial(counts, 0.4) * (epidemic.periods < epidemic.change)
    rows = [
        epidemic.table(counts - absorbed, region="Town"),
        epidemic.table(absorbed, region="Suburb")[: epidemic.change],
    ]
    return Reported(pd.concat(rows), epidemic.table(counts), {"aliases": {"Suburb": "Town"}})


def small_counts_hidden(epidemic):
    counts = epidemic.counts(4 if epidemic.step == 1 else 0.6)
    return Reported(epidemic.table(np.where(counts < 5, "<5", counts.astype(str))), epidemic.table(counts))


def blanks_for_zeros(epidemic):
    counts = epidemic.counts(1.5 if epidemic.step == 1 else 0.3)
    table = epidemic.table(np.where(counts == 0, "", counts.astype(str)))
    return Reported(table, epidemic.table(counts), {"blank_is_zero": True})


def _concentrations(epidemic, level):
    return np.round(
        epidemic.expected(level / epidemic.step) * epidemic.rng.lognormal(0, 0.15, len(epidemic.periods)), 1
    )


def below_detection(epidemic):
    values = _concentrations(epidemic, epidemic.rng.uniform(14, 24))
    table = epidemic.table(np.where(values < 20, "<20", values.astype(str)))
    return Reported(table, epidemic.table(values), {"values": "rate"})


def several_samples(epidemic):
    first, second = (epidemic.table(_concentrations(epidemic, 900), sample=number) for number in (1, 2))
    twice = (epidemic.periods >= epidemic.change) & (epidemic.rng.random(len(second)) < 0.7)
    return Reported(pd.concat([first, second[twice]]), first, {"values": "rate"})


def testing_changes(epidemic):
    """The number tested falls to a fifth for two weeks, and then is twice what it was."""
    usual, odds = np.full(len(epidemic.periods), 800), epidemic.expected(0.02 / epidemic.step)
    tests = np.where(epidemic.spell(14), usual // 5, usual * (1 + (epidemic.periods >= epidemic.change)))
    seen, complete = (
        epidemic.table(epidemic.rng.binomial(each, np.minimum(odds, 0.9)), tests=each) for each in (tests, usual)
    )
    return Reported(seen, complete, {"columns": {"tests": "tests"}})


def excluded_lull(epidemic):
    """Ten weeks at a tenth of the level, which end just before."""
    counts = epidemic.counts(1.5)
    first, stop = epidemic.change - 70 // epidemic.step, epidemic.change
    seen = counts.copy()
    seen[first:stop] = epidemic.rng.binomial(counts[first:stop], 0.1)
    lull = f"{day(first * epidemic.step)}..{day(stop * epidemic.step - 1)}"
    return Reported(epidemic.table(seen), epidemic.table(counts), {"exclude": [lull]})


BOTH = (1, 7)
# Each kind, and the days between its reports.
KINDS = {
    "a steady delay": (_delayed(4, 4), BOTH),
    "a delay that lengthens": (_delayed(2, 6), BOTH),
    "a delay that shortens": (_delayed(5, 2), BOTH),
    "a triangle": (triangle, BOTH),
    "restated, and revised down": (revised_down, BOTH),
    "releases alone, a steady delay": (_released(3, 3), BOTH),
    "releases alone, a delay that lengthens": (_released(2, 5), BOTH),
    "releases alone, a delay that shortens": (_released(5, 2), BOTH),
    "an unfinished week": (unfinished_week, (7,)),
    "sites drop out": (sites_drop_out, BOTH),
    "a group is missing": (group_missing, BOTH),
    "onset dates go missing": (onsets_missing, (1,)),
    "a backlog is repaid": (backlog, BOTH),
    "regions are merged": (regions_merged, BOTH),
    "small counts are hidden": (small_counts_hidden, BOTH),
    "codes in a sum": (coded_cells, BOTH),
    "blanks for zeros": (blanks_for_zeros, BOTH),
    "below detection": (below_detection, BOTH),
    "several samples": (several_samples, BOTH),
    "the number tested changes": (testing_changes, BOTH),
    "an excluded lull": (excluded_lull, (7,)),
}

"""What there is to say of one source on one day. Every channel, the terminal and the report word this one value."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import dropwhile
from statistics import median_low
from typing import NamedTuple

from estimators.constants import WEEK
from estimators.periods import period_ends
from monitor.model.alert import Alert
from monitor.model.days import iso, ordinal
from monitor.model.level import level_rank
from monitor.model.quantity import Quantity
from monitor.model.response import CaseLink, Response
from monitor.model.signal import Signal
from monitor.model.snapshot import TOTALS_KEPT, Direction, Snapshot, Trend

MOST_STANDOUTS = 3
OPPOSITE = {"up": Trend.FALLING, "down": Trend.RISING}
MOST_UNSEEN = 0.05  # the share of a sum that may be missing from a period
CONCERNS = ("threshold", "cluster", "capacity", "unusual", "r")  # topics of alerts, the most urgent first


class Concern(NamedTuple):
    """Something that needs attention, whether it is news or still stands. The region that matters most is first."""

    topic: str
    regions: Sequence[Snapshot]


@dataclass(frozen=True, kw_only=True, eq=False)
class Briefing:
    """`news` holds the latest alert on each subject. A source that is `failing` could not be read at the last try.

    For one `disease` of a list, `source` is a stored name, and is not for readers.
    """

    source: str
    as_of: str
    listed_in: str = ""
    disease: str = ""
    regions: Sequence[Snapshot] = ()
    quiet: Mapping[str, float] = field(default_factory=dict)  # the last period's count, where there are no results
    news: Sequence[Alert] = ()
    failing: bool = False
    responses: Sequence[Response] = ()  # that its reader has not been told
    case_links: Mapping[str, Sequence[CaseLink]] = field(default_factory=dict)  # by the alert's id

    def limited(self, covers: Callable[[str], bool]) -> "Briefing":
        """To some regions. One whose parent is left out gets its nearest ancestor that is kept."""
        kept = {region.name for region in self.regions if covers(region.name)}

        def adopted(region: Snapshot) -> Snapshot:
            parent = region.parent
            while parent and parent not in kept:
                parent = self.by_name[parent].parent if parent in self.by_name else None
            return region if parent == region.parent else replace(region, parent=parent)

        quiet = {name: count for name, count in self.quiet.items() if covers(name)}
        return replace(self, regions=[adopted(region) for region in self.regions if region.name in kept], quiet=quiet)

    @property
    def name(self) -> str:
        """As readers know it."""
        return self.disease or self.source

    @property
    def is_stale(self) -> bool:
        return all(region.summary.stale for region in self.regions)

    @property
    def is_judged(self) -> bool:
        return any(region.summary.current and not region.summary.notice for region in self.regions)

    @property
    def is_a_little_high(self) -> bool:
        return bool(self.whole and self.whole.assessment.signals)

    @property
    def is_all_zeros(self) -> bool:
        """A listed disease of which there is nothing to show."""
        return bool(self.listed_in and not self.concerns and self.is_judged and set(self.totals) == {0})

    @cached_property
    def reached(self) -> list[Snapshot]:
        """Those that have reached a threshold, the latest first."""
        found = [each for each in self.ranked if each.assessment.reached and not each.summary.notice]
        return sorted(found, key=lambda each: -ordinal(each.assessment.reached.last if each.assessment.reached else ""))

    @cached_property
    def concerns(self) -> list[Concern]:
        """Among many parts some rise surely by chance, so a part's rise must also be fast or above the threshold."""
        regions = sorted(self.ranked, key=lambda region: region is not self.whole)
        regions = [each for each in regions if each.summary.current and not each.summary.notice]
        rising = [each for each in regions if each.trend is Trend.RISING]
        found = {
            "threshold": self.reached,
            "cluster": [each for each in regions if each.assessment.cluster],
            "capacity": [each for each in regions if each.is_crowded],
            "unusual": [each for each in regions if each.assessment.excess],
            "r": [each for each in rising if each is self.whole or each.above or each.is_rising_fast],
        }
        return [Concern(topic, found[topic]) for topic in CONCERNS if found[topic]]

    @property
    def concern_rank(self) -> tuple[int, bool]:
        """Sorts the most urgent first, and a first case before any other threshold."""
        causes = {each.assessment.reached.cause for each in self.reached if each.assessment.reached}
        return CONCERNS.index(self.concerns[0].topic) if self.concerns else len(CONCERNS), "absent" not in causes

    @cached_property
    def by_name(self) -> dict[str, Snapshot]:
        return {region.name: region for region in self.regions}

    @cached_property
    def quantity(self) -> Quantity:
        """That of the whole, or else of the region with the median period."""
        quantities = sorted((region.quantity for region in self.regions), key=lambda quantity: quantity.period)
        return self.whole.quantity if self.whole else quantities[len(quantities) // 2] if quantities else Quantity()

    @cached_property
    def ranked(self) -> list[Snapshot]:
        """Those that matter most first."""
        return sorted(self.regions, key=lambda region: (-concern(region), region.name))

    @cached_property
    def children(self) -> dict[str | None, list[Snapshot]]:
        """By the parent's name, ranked. Under None are those with none."""
        found = defaultdict(list)
        for region in self.ranked:
            found[region.parent].append(region)
        return dict(found)

    @cached_property
    def whole(self) -> Snapshot | None:
        """The region that holds the others. A few beside it, such as sums of several states, do not unseat it."""
        tops = self.children.get(None, [])
        holders = [top for top in tops if top.name in self.children]
        if len(holders) == 1 and len(self.children[holders[0].name]) >= len(tops):
            return holders[0]
        return tops[0] if len(tops) == 1 else None

    @cached_property
    def parts(self) -> list[Snapshot]:
        """One division of the whole, so that nobody is counted twice: into areas, or failing that into groups."""
        below = self.children.get(self.whole.name if self.whole else None, [])
        return [part for part in below if not part.is_group] or below

    @cached_property
    def tally(self) -> Counter[Direction]:
        return Counter(part.trend.direction for part in self.parts)

    @cached_property
    def rising(self) -> list[Snapshot]:
        return [part for part in self.parts if part.trend.direction == "up"]

    @cached_property
    def signals(self) -> list[tuple[str, Signal]]:
        """The least likely first. A cluster comes once, under its first region."""
        found = {
            signal.regions or (region.name,): signal for region in self.regions for signal in region.assessment.signals
        }
        ranked = sorted(found.items(), key=lambda each: (each[1].chance if each[1].has_figures else 0, each[0]))
        return [(names[0], signal) for names, signal in ranked]

    @property
    def clusters(self) -> list[Signal]:
        """The strong ones."""
        return [signal for _, signal in self.signals if signal.is_strong and signal.regions]

    @property
    def weak_signals(self) -> list[tuple[str, Signal]]:
        """Without those of single regions that a strong cluster has already told of."""
        told = {name for cluster in self.clusters for name in cluster.regions}
        return [
            (name, each) for name, each in self.signals if not each.is_strong and (each.regions or name not in told)
        ]

    @cached_property
    def high(self) -> list[Snapshot]:
        return [part for part in self.parts if part.level_rank >= level_rank("high")]

    @cached_property
    def standouts(self) -> list[Snapshot]:
        """The few that matter most, and the largest that surely goes against the whole. Of a handful, all."""
        if len(self.parts) <= MOST_STANDOUTS + 1:
            return self.parts
        chosen = [part for part in self.parts if _is_notable(part)][:MOST_STANDOUTS]
        if not chosen and not (self.whole and self.whole.p_growing is not None):  # a rare disease: say where it is
            return [part for part in self.parts if part.latest and part.summary.current][:MOST_STANDOUTS]
        contrary = OPPOSITE.get(self.whole.trend.direction) if self.whole else None
        against = [part for part in self.parts if part.trend is contrary]
        if against and not any(part.trend is contrary for part in chosen):
            chosen.append(max(against, key=lambda part: part.latest or 0))
        return chosen

    @cached_property
    def end(self) -> str | None:
        """The day to which the figures run: the whole's, or else the usual one among the regions."""
        for regions in ([self.whole] if self.whole else [], self.regions):
            ends = [each.summary.last_usable for each in regions if each.summary.current]
            if ends:
                return median_low(filter(None, ends))
        return max(filter(None, (region.summary.last_usable for region in self.regions)), default=None)

    @cached_property
    def summed(self) -> list[Snapshot]:
        """The parts that are added up where no region is the whole: those that reported the last period."""
        if self.whole or self.quantity.is_rate or not self.end:
            return []
        alike = (part for part in self.parts if abs(part.quantity.window - self.quantity.window) <= WEEK // 2)
        return [part for part in alike if part.is_hidden or part.totals_to(self.end, 1) != [None]]

    @cached_property
    def totals(self) -> list[float | None]:
        """Of the whole or the sum, for each week or longer period up to `end`."""
        members = [self.whole] if self.whole else self.summed
        if not self.end or not members:
            return []
        rows = [member.totals_to(self.end, TOTALS_KEPT) for member in members]
        sizes = [sum(filter(None, row)) for row in rows]

        def total(period: Sequence[float | None]) -> float | None:
            unseen = sum(size for size, value in zip(sizes, period, strict=True) if value is None)
            known = unseen <= MOST_UNSEEN * sum(sizes) and any(value is not None for value in period)
            seen = sum(filter(None, period))
            hidden = sum(member.hidden_below for member, value in zip(members, period, strict=True) if value is None)
            return seen if known and hidden <= MOST_UNSEEN * seen else None

        return list(dropwhile(lambda value: value is None, map(total, zip(*rows, strict=True))))

    @property
    def summed_reports(self) -> float | None:
        """The sum's last period as reported, where some of it is an estimate."""
        estimated = any(part.assessment.nowcast for part in self.summed)
        shown = (part for part in self.summed if not part.is_hidden)
        return sum(part.in_window(part.summary.last_week) or 0 for part in shown) if estimated else None

    @cached_property
    def summed_forecast(self) -> list[tuple[str, float]]:
        """Each period's last day, and the sum of the parts' medians. It has no range: their errors are correlated."""
        forecasts = [part.forecasts for part in self.summed if part.forecasts]
        unseen = sum(part.latest or 0 for part in self.summed if not part.forecasts)
        if not (self.end and forecasts) or unseen > MOST_UNSEEN * sum(part.latest or 0 for part in self.summed):
            return []
        totals = [sum(each.at(0.5) for each in period) for period in zip(*forecasts, strict=False)]
        ends = period_ends(ordinal(self.end), self.quantity.window, range(1, len(totals) + 1))
        return list(zip(map(iso, ends.tolist()), totals, strict=True))

    @property
    def urgency(self) -> tuple[bool, float, float]:
        """Sorts the most urgent first. Sources count different things, so size plays no part."""
        parts = [_severity(part) for part in self.parts] or [0]
        mixed = (max(parts) + sum(parts) / len(parts)) / 2
        severity = _severity(self.whole) if self.whole and self.whole.summary.current else mixed
        return not self.reached, -severity, -max(parts)


def concern(region: Snapshot) -> float:
    """Size enters as its square root, so that a small region in real trouble can outrank a large one in none."""
    return _severity(region) * max(region.latest or 0, 0) ** 0.5 if region.summary.current else -1


def _severity(region: Snapshot) -> float:
    """How high it is, times how surely it grows or runs out of room."""
    growing = (region.p_growing or 0) ** 3 * (2 if region.above else 1)
    crowded = 2 * region.assessment.capacity.probability if region.assessment.capacity else 0
    return (1 + region.level_rank) * (
        0.1 + growing + crowded + bool(region.assessment.excess or region.assessment.cluster)
    )


def _is_notable(region: Snapshot) -> bool:
    alarming = region.assessment.excess or region.assessment.cluster or region.assessment.reached or region.is_crowded
    return region.trend.direction == "up" or region.level_rank > level_rank("low") or bool(alarming)

"""The rules, under their topics, in the order in which they are applied."""

from collections.abc import Callable

from monitor.alerts.rules import capacity, lapse, level, peak, reproduction, staleness, unusual
from monitor.alerts.rules.situation import Situation
from monitor.model.alert import Alert

RULES: tuple[tuple[str, Callable[[Situation, Alert | None], Alert | None]], ...] = (
    ("stale", staleness.rule),
    ("r", lapse.rule),
    ("r", reproduction.rule),
    ("unusual", unusual.rule),
    ("capacity", capacity.rule),
    ("level", level.rule),
    ("peak", peak.rule),
)

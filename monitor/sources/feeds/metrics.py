"""What one of a service's many metrics measures, as far as its name says."""

import re
from collections.abc import Mapping

from monitor.config.source import Source
from monitor.model.disease import known_disease
from monitor.model.quantity import Quantity
from monitor.wording.sources import UNKNOWN_FIGURES, UNKNOWN_TOPIC


def described(
    source: Source, metric: str, topic: str, quantities: Mapping[str, Quantity]
) -> tuple[Source, tuple[str, ...]]:
    """The source with the disease, kind and unit that its config leaves out, and a note for each that is unknown.

    `topic` is the part of the name that should be a disease. The keys of `quantities` are patterns, tried in order.
    """
    if not metric:
        return source, ()
    settings = {}
    notes = []
    if not source.disease:
        disease = known_disease(topic)
        settings["disease"] = disease.name if disease else topic
        if not disease:
            notes.append(UNKNOWN_TOPIC.format(metric))
    quantity = next((each for pattern, each in quantities.items() if re.search(pattern, metric.casefold())), None)
    if quantity and source.values in (None, quantity.kind):
        settings |= {"values": quantity.kind, "unit": source.unit or quantity.unit}
    elif not source.values:
        settings["unit"] = source.unit or metric
        notes.append(UNKNOWN_FIGURES.format(metric))
    return source.model_copy(update=settings), tuple(notes)

"""What `check` says of the names that a source or a config gives to diseases."""

import json
from collections.abc import Iterable, Iterator, Mapping

from monitor.errors import listing, suggestion
from monitor.model.days import iso
from monitor.model.disease import CATALOGUE, DISEASES, Disease

MOST_LABELS = 150  # a column with more unknown labels than this holds something other than diseases


def labels_text(diseases: Mapping[str, Disease]) -> Iterator[str]:
    """What each label of a list was taken for."""
    unknown = [label for label, each in diseases.items() if not each.is_known]
    groups = {
        "With an R, by their generation intervals": [label for label, each in diseases.items() if each.has_r],
        "Watched with no R": [label for label, each in diseases.items() if not each.has_r and each.name in DISEASES],
    }
    for heading, labels in groups.items():
        if labels:
            yield f"  {heading} ({len(labels)}): {'; '.join(_taken_for(each, diseases[each]) for each in labels)}."
    immediate = [label for label, each in diseases.items() if each.immediate]
    if immediate:
        yield f"  One case is news, where they are not endemic ({len(immediate)}): {'; '.join(immediate)}."
    if unknown:
        more = f" and {len(unknown) - MOST_LABELS} more" if len(unknown) > MOST_LABELS else ""
        yield f"  Not known, so watched with no R ({len(unknown)}): {'; '.join(unknown[:MOST_LABELS])}{more}."
        yield f'  If one is a known disease, say so: under {_table(unknown[0])}, write like = "NAME".'


def _taken_for(label: str, disease: Disease) -> str:
    title = DISEASES[disease.name].title if disease.name in DISEASES else label
    text = label if title.casefold() == label.casefold() else f"{label} = {title}"
    return f"{text} ({disease.generation_mean:g} days)" if disease.has_r else text


def _table(name: str) -> str:
    return f"[diseases.{json.dumps(name, ensure_ascii=False)}]"


def stopped_text(ends: Mapping[str, int]) -> str:
    labels = (f"{label} ({iso(day)})" for label, day in ends.items())
    return f"  These end early, and their later periods are not taken for zeros: {listing(labels)}."


def unknown_disease(name: str) -> str:
    nearest = suggestion(name, (each for entry in CATALOGUE.values() for each in entry["names"]))
    cure = f"To give it an R, set `like` or `generation_mean` under {_table(name)}."
    return f"'{name}' is not a known disease.{nearest} {cure}"


def regions_like_diseases(heading: str | None) -> str:
    cure = 'name their column as `disease`, or write disease = "headings" if each has a column of its own'
    cure = f'write disease = "{heading}" in place of `region`' if heading else cure
    return f"its regions look like diseases, which must not be added up or share an interval. In `columns`, {cure}."


def one_disease_only(command: str, source: str, heading: str) -> str:
    return (
        f"`{command}` is for one disease, and source '{source}' lists several. Add a source for the one you want: "
        f'take `disease` out of `columns`, and add where = {{ "{heading}" = "LABEL" }} and disease = "NAME".'
    )


def unmatched_table(name: str, labels: Iterable[str]) -> str:
    return f"Warning: {_table(name)} matches no disease of any source, so it does nothing.{suggestion(name, labels)}"


def unmatched_in_channel(channel: str, name: str, labels: Iterable[str]) -> str:
    return f"Warning for channel '{channel}': no source has '{name}', in its `diseases`.{suggestion(name, labels)}"

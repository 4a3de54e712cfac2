"""Saying plainly what is wrong with a config."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from monitor.config.tables import Config
from monitor.errors import listing, suggestion

Place = tuple[int | str, ...]
# Where a key takes several forms, pydantic complains once for each, under a name for that form.
FORM = re.compile(r"bool|constrained-\w+|(dict|tuple)\[.*")
FORMS = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "string": "text in quotes",
    "tuple": "a list in [ ]",
    "dict": "a table in { }",
}


def mistakes(error: ValidationError) -> Iterator[str]:
    """One for each key, or each entry of it, that is wrong."""
    found: dict[Place, list[ErrorDetails]] = defaultdict(list)
    for problem in error.errors():
        unknown = problem["type"] == "extra_forbidden"
        found[tuple(part for part in problem["loc"] if unknown or not FORM.fullmatch(str(part)))].append(problem)
    outer = {place[:length] for place in found for length in range(len(place))}
    for place, problems in found.items():
        if place not in outer:
            yield _explain(place, problems)


def _wanted_form(problem: ErrorDetails) -> str | None:
    form, _, fault = problem["type"].partition("_")
    return FORMS.get(form) if fault in ("type", "parsing") else None


def _explain(where: Place, problems: Sequence[ErrorDetails]) -> str:
    """Never quotes the offending value, which may be a secret."""
    problem = next((each for each in problems if not _wanted_form(each)), problems[0])
    *parents, last = where or ("",)
    models: list[type[BaseModel]] = [Config]
    place: list[str] = []
    for part in parents:
        if isinstance(part, int):
            place[-1] = f"{place[-1]} #{part + 1}"
        elif fields := [model.model_fields[part] for model in models if part in model.model_fields]:
            models = [model for field in fields for model in tables_in(field.annotation)]
            place.append(part)
        else:  # the tag that picks a channel's kind
            models = [
                m for m in models if "kind" in m.model_fields and part in get_args(m.model_fields["kind"].annotation)
            ]
    inside = f" in [{', '.join(place)}]" if place else ""
    if problem["type"] == "extra_forbidden":
        keys = [field.alias or name for model in models for name, field in model.model_fields.items()]
        return f"unknown key '{last}'{inside}.{suggestion(str(last), keys) or f' The keys are: {listing(keys, 40)}.'}"
    if problem["type"] == "missing":
        return "add at least one [[sources]] table." if last == "sources" else f"'{last}' is missing{inside}. Add it."
    if problem["type"] == "list_type" and not parents:
        return f"write [[{last}]], with two pairs of brackets."
    message = problem["msg"].removeprefix("Value error, ")
    if _wanted_form(problem):
        message = f"should be {', or '.join(filter(None, map(_wanted_form, problems)))}."
    if problem["type"].startswith("union_tag"):
        message = f"kind must be one of {listing(get_args(m.model_fields['kind'].annotation)[0] for m in models)}"
    subject = f"entry {last + 1}" if isinstance(last, int) else f"'{last}'" if last else ""
    return f"{subject}{inside}: {message}" if subject else message


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)

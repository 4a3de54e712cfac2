"""Filling in the Jinja templates of pages and messages."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape
from pydantic_core import to_json

from monitor.model.level import LEVEL_NAMES
from monitor.model.peak import Peak
from monitor.wording import answers, lists, operations, phrases, quantities, readings, sentences, text

FILTERS = {
    "capital": text.capital,
    "name": text.name_text,
    "day": text.day_text,
    "count": text.count_text,
    "rough_count": text.rough_text,
    "period": text.period_text,
    "periods": text.periods_text,
    "plural": text.plural,
    "amount": quantities.amount,
    "expected": lists.expected_text,
    "rising_parts": lists.rising_parts,
    "table_caption": lists.table_caption,
    "quiet_text": lists.quiet_text,
    "exact": quantities.exact,
    "rough": quantities.rough,
    "subject": quantities.subject,
    "incidence": sentences.incidence_text,
    "label": phrases.label,
    "short_label": phrases.short_label,
    "brief": phrases.brief,
    "trend_words": phrases.trend_words,
    "trend_mark": phrases.trend_mark,
    "peak_cell": phrases.peak_cell,
    "horizon": readings.horizon,
    "peak_skill": readings.peak_skill,
    "trough_skill": readings.trough_skill,
    "signal": answers.signal_text,
    "rarity": answers.rarity,
    "cases_in": answers.cases_in,
    "how_to_answer": answers.how_to_answer,
    "answer": answers.answer_text,
    "alert_title": operations.title,
}
# The wheel carries the folder inside this package. A checkout has it beside the package.
_PACKAGE = Path(__file__).parents[1]
TEMPLATES = _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(str(TEMPLATES)),
        autoescape=select_autoescape(["html"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.policies.update({"json.dumps_function": _as_json, "json.dumps_kwargs": {}})
    environment.filters.update(FILTERS)
    environment.globals.update(level_names=LEVEL_NAMES)
    environment.tests["peak"] = lambda value: isinstance(value, Peak)
    return environment


def _as_json(value: Any) -> str:
    """The charts' figures are most of a page, and pydantic writes them several times faster than `json`."""
    return to_json(value, inf_nan_mode="null").decode()


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)

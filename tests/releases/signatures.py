"""The Python interface, by reflection.

What a call returns is listed under the call, as in `fit_trend().predict`. So a result's class may be moved or
renamed, which no caller sees, and may not lose a member.
"""

import inspect
from dataclasses import fields
from functools import cached_property
from typing import get_args, get_type_hints

import estimators
from monitor import Analysis, analyse
from monitor.backfill import backfill
from monitor.clock import Clock
from monitor.config.load import load_config
from monitor.run import run


def library():
    return {path: facts for name in estimators.__all__ for path, facts in _exported(name, getattr(estimators, name))}


def entry_points():
    named = {"monitor.run.run": run, "monitor.backfill.backfill": backfill}
    named |= {"monitor.config.load.load_config": load_config, "monitor.clock.Clock": Clock}
    named |= {"monitor.clock.Clock().now": Clock().now, "monitor.clock.Clock().sleep": Clock().sleep}
    named |= {
        "monitor.analyse": analyse,
        "monitor.analyse().plot": Analysis.plot,
        "monitor.analyse().summary": Analysis.summary,
    }
    tables = {f"monitor.analyse().{each.name}": {} for each in fields(Analysis) if not each.name.startswith("_")}
    return {name: {"parameters": parameters(function)} for name, function in named.items()} | tables


def parameters(function):
    return [
        {"name": each.name, "kind": each.kind.name.lower()}
        # A function's repr holds its address, and its name is private.
        | ({} if each.default is each.empty else {"default": "?" if callable(each.default) else repr(each.default)})
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def _exported(name, thing):
    if not inspect.isclass(thing):
        yield from _function(name, thing, ())
    elif issubclass(thing, Exception):
        yield name, {"caught_as": [base.__name__ for base in thing.__mro__ if base.__module__ == "builtins"]}
    else:
        yield name, {"parameters": parameters(thing)}
        yield from _members(f"{name}()", thing, ())


def _function(path, function, within):
    yield path, {"parameters": parameters(function)}
    yield from _members(f"{path}()", get_type_hints(function).get("return"), within)


def _members(path, annotation, within):
    """A field and a property are read alike, so one may become the other."""
    for argument in get_args(annotation):
        yield from _members(path, argument, within)
    ours = inspect.isclass(annotation) and annotation.__module__.partition(".")[0] == "estimators"
    if not ours or annotation in within:
        return
    within, hints = (*within, annotation), get_type_hints(annotation)
    for name in sorted(name for name in {*hints, *dir(annotation)} if not name.startswith("_")):
        member = getattr(annotation, name, None)
        if isinstance(member, property | cached_property):
            hints[name] = get_type_hints(member.fget if isinstance(member, property) else member.func).get("return")
        if name not in hints and inspect.isroutine(member):
            yield from _function(f"{path}.{name}", member, within)
        else:
            yield f"{path}.{name}", {}
            yield from _members(f"{path}.{name}", hints.get(name), within)

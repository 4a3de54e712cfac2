"""Result objects as the flat, named figures that the `statistics` table holds."""

import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from estimators.arrays import Floats
from estimators.constants import WEEK
from estimators.diagnostics import diagnose
from estimators.refusals import NotEstimable
from monitor.model.results import Figures


def figures(result: Any, prefix: str = "") -> Figures:
    """Fields and keys become names, and the items of a sequence are numbered from 1. NaN becomes empty."""
    if is_dataclass(result):
        result = {field.name: getattr(result, field.name) for field in fields(result)}
    elif isinstance(result, list | tuple | np.ndarray):
        result = dict(enumerate(result, 1))
    if isinstance(result, dict):
        return {
            name: value
            for key, item in result.items()
            for name, value in figures(item, f"{prefix}_{key}" if prefix else str(key)).items()
        }
    value = result.item() if isinstance(result, np.generic) else result
    if isinstance(value, float):
        value = float(f"{value:.6g}") if math.isfinite(value) else None
    return {prefix or "value": value}


def attempt(estimate: Callable[[], Any]) -> Figures:
    """The figures under `status` "ok", or the reason why there are none."""
    try:
        return {"status": "ok", **figures(estimate())}
    except NotEstimable as reason:
        return {"status": str(reason)}


def brief_diagnostics(residuals: Floats) -> Figures:
    """What is stored every day. `study` keeps the whole autocorrelation function."""

    def brief() -> dict[str, Any]:
        found = diagnose(residuals)
        kept = {lag: found.autocorrelation[lag - 1] for lag in (1, WEEK) if lag <= len(found.autocorrelation)}
        return vars(found) | {"autocorrelation": kept}

    return attempt(brief)

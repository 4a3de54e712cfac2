"""The figures that the papers print, to compare ours with."""

from typing import Any

Figures = dict[str, tuple[Any, ...]]

"""Plotly traces and layouts, as plain data. Plotly's own objects check each value, which is slow."""

import html
from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from math import ceil, floor
from typing import Any

from estimators.constants import YEAR_DAYS
from monitor.model.charts import Line
from monitor.model.days import iso, ordinal
from monitor.model.level import LEVEL_NAMES, EndemicChannel

Trace = dict[str, Any]
# Okabe and Ito's colour-blind-safe palette. Lines that share a chart also differ in their dashes.
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
PURPLE = "#cc79a7"
GREY = "#b4bcc6"
INK = "#1b2430"
SLATE = "#6b7685"
BARS = "#a0aab7"
DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
BAND_COLOURS = ("#fffaea", "#feefdb", "#fae0d2", "#f0dae0")
CHANNEL_EDGE = {"color": "#dcc3ae", "width": 0.7}
THINNEST_NAMED = 0.07  # of the axis; a thinner band has no room for its name
BAR_WIDTH = 0.85  # of the step between bars
MILLISECONDS_A_DAY = 86_400_000
MOST_MONTH_TICKS = 7  # that fit on a phone
MONTHS_A_TICK = (1, 2, 3, 6, 12)
DATE_AXIS = {
    "type": "date",
    "showgrid": False,
    "ticks": "outside",
    "tickangle": 0,
    "hoverformat": "%-d %b %Y",
    "tickformatstops": [
        {"dtickrange": [None, 20 * MILLISECONDS_A_DAY], "value": "%-d %b"},
        {"dtickrange": [20 * MILLISECONDS_A_DAY, None], "value": "%b\n%Y"},
    ],
}


@dataclass(frozen=True)
class Band:
    low: float
    high: float
    colour: str
    name: str
    outline: str = ""  # an SVG path, for a band that moves. `low` and `high` are then those of its right end


@dataclass(frozen=True)
class Chart:
    """`reading` says in plain words what the chart shows. A chart without traces shows only that."""

    title: str
    reading: str
    traces: Sequence[Trace] = ()
    unit: str = ""
    levels: Iterable[tuple[float, str]] = ()
    y_axis: dict[str, Any] | None = None
    x_axis: dict[str, Any] | None = None
    bands: Sequence[Band] = ()

    @property
    def top(self) -> float:
        return float((self.y_axis or {})["range"][1])

    @property
    def figure(self) -> dict[str, Any] | None:
        traces = list(self.traces)
        if not traces:
            return None
        shapes = [
            {
                "type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level,
                "line": {"color": INK, "width": 1, "dash": "dash" if label else "solid"},
                "label": {"text": label, "textposition": "start", "yanchor": "bottom", "font": {"size": 12}},
            }
            for level, label in self.levels
        ]  # fmt: skip
        shapes += [
            {
                "type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": each.low, "y1": each.high, "layer": "below",
                "fillcolor": each.colour, "line": {"width": 0},
            }
            if not each.outline else
            {"type": "path", "path": each.outline, "layer": "below", "fillcolor": each.colour, "line": CHANNEL_EDGE}
            for each in self.bands
        ]  # fmt: skip
        names = [
            {
                "xref": "paper",
                "x": 1,
                "xanchor": "left",
                "y": (each.low + each.high) / 2,
                "text": each.name,
                "showarrow": False,
            }
            for each in self.bands
            if each.name
        ]
        dates = {day for trace in traces for day in trace.get("x", [""])}
        axis = {"gridcolor": "#e8ebef", "automargin": True, "fixedrange": True}
        layout = {
            "xaxis": axis | DATE_AXIS | _month_ticks(dates) | (self.x_axis or {}),
            "yaxis": axis
            | {"title": {"text": as_text(self.unit), "standoff": 6}, "showgrid": not self.bands}
            | (self.y_axis or {"rangemode": "tozero"}),
            "shapes": shapes,
            "annotations": names,
            "margin": {"l": 10, "r": 64 if names else 10, "t": 10, "b": 10},
            "legend": {
                "orientation": "h",
                "yanchor": "bottom",
                "y": 1.01,
                "x": 0,
                "traceorder": "normal",
                "itemclick": False,
                "itemdoubleclick": False,
            },
            "showlegend": True,
            "hovermode": "x unified",
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "bargap": 0.15,
            "barmode": "overlay",
        }
        return {"data": traces, "layout": layout}


def _month_ticks(dates: Collection[str]) -> dict[str, Any]:
    """A month's figure stands on its last day. With ticks on the first, June's would be read as July's."""
    if len(dates) < 2 or not all(map(_is_month_end, dates)):
        return {}
    months = round((ordinal(max(dates)) - ordinal(min(dates))) * 12 / YEAR_DAYS)
    step = next((step for step in MONTHS_A_TICK if months < MOST_MONTH_TICKS * step), MONTHS_A_TICK[-1])
    return {"tick0": "2000-01-31", "dtick": f"M{step}"}


def _is_month_end(label: str | None) -> bool:
    try:
        return iso(ordinal(label or "") + 1).endswith("-01")
    except ValueError:  # the axis is not of dates
        return False


def as_text(text: str) -> str:
    """Plotly reads some HTML in its labels, links included."""
    return html.escape(text, quote=False)


def highest(traces: Iterable[Trace]) -> float:
    tops = (value for trace in traces for value in (*trace["y"], *(high for _, high in trace.get("customdata", ()))))
    return max(filter(None, tops), default=0)


def level_bands(thresholds: Sequence[float], top: float) -> list[Band]:
    edges = [min(edge, top) for edge in (*thresholds, top)]
    return [
        Band(low, high, colour, name if high - low >= THINNEST_NAMED * top else "")
        for low, high, colour, name in zip(edges, edges[1:], BAND_COLOURS, LEVEL_NAMES[1:], strict=False)
        if low < high
    ]


def channel_bands(channel: EndemicChannel, span: Sequence[str], top: float, share: float = 1) -> list[Band]:
    """Across a `span` of dates, times the `share` of a period that a bar holds. Each band covers those below it."""
    start, end = map(ordinal, span)
    first = ordinal(channel.first)
    steps = range(floor((start - first) / channel.period), ceil((end - first) / channel.period) + 1)
    days = [round(first + step * channel.period) for step in steps]
    edges = zip(*(channel.at(day) for day in days), strict=True)
    named = {band.name: band for band in level_bands([share * each for each in channel.at(end)], top)}
    bands = []
    for edge, colour, name in zip(edges, BAND_COLOURS, LEVEL_NAMES[1:], strict=True):
        points = "L".join(f"{iso(day)},{share * value:f}" for day, value in zip(days, edge, strict=True))
        outline = f"M{points}V{2 * max(top, share * max(edge)):f}H{iso(days[0])}Z"
        bands.append(replace(named.get(name, Band(0, 0, colour, "")), outline=outline))
    return bands


def since(line: Line, first: int) -> Line:
    skip = bisect_left(line.days, first)
    start = iso(line.days[skip] if skip < len(line.y) else first)
    return Line(start, line.step, *(values[skip:] for values in (line.y, line.low, line.high, line.uneven_days)))


def whiskers(values: Sequence[Any], low: Sequence[Any], high: Sequence[Any], colour: str) -> Trace:
    """To add to a trace. The bounds themselves go with it, for its CSV."""
    up, down = ([None if a is None else abs(b - a) for a, b in zip(values, edge, strict=True)] for edge in (high, low))
    style = {"color": colour, "thickness": 1.2, "width": 2}
    return {"error_y": {"array": up, "arrayminus": down, **style}, "customdata": list(zip(low, high, strict=True))}


def dated(series: Line) -> Trace:
    if series.uneven_days:
        return {"x": list(map(iso, series.uneven_days)), "y": list(series.y)}
    return {"x0": series.first, "dx": series.step * MILLISECONDS_A_DAY, "y": list(series.y)}


def bars(points: Trace, name: str) -> Trace:
    width = {"width": BAR_WIDTH * points["dx"]} if "dx" in points else {}  # Plotly cannot guess that of a lone bar
    return points | width | {"type": "bar", "name": name, "marker": {"color": BARS}}


def line(points: Trace, name: str, colour: str = BLUE, dash: str = "solid") -> Trace:
    return points | {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "line": {"color": colour, "dash": dash, "width": 2},
    }


def marks(x: Iterable[str], y: Iterable[Any], name: str, symbol: str, colour: str, size: int = 9) -> Trace:
    marker = {"symbol": symbol, "color": colour, "size": size}
    return {"type": "scatter", "mode": "markers", "x": list(x), "y": list(y), "name": name, "marker": marker}


def band(low: Trace, high: Trace, colour: str, name: str) -> list[Trace]:
    edge = {"type": "scatter", "mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "showlegend": False}
    red, green, blue = bytes.fromhex(colour[1:])
    shade = {"fill": "tonexty", "fillcolor": f"rgba({red},{green},{blue},0.2)", "name": name}
    return [low | edge, high | edge | shade]


def line_with_band(series: Line, name: str) -> list[Trace]:
    low, high = (dated(replace(series, y=edge)) for edge in (series.low, series.high))
    return [*band(low, high, BLUE, f"{name}, 95% range"), line(dated(series), name)]

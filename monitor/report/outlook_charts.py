"""The charts of where the counts have been and where they are going: of one region, of a sum, and of several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimators.constants import WEEK, YEAR
from estimators.paths.packed import Paths
from estimators.periods import period_ends
from monitor.model.briefing import Briefing
from monitor.model.charts import CountLines, Line
from monitor.model.days import iso, ordinal
from monitor.model.forecast import Forecast
from monitor.model.level import EndemicChannel
from monitor.model.quantity import Quantity
from monitor.model.snapshot import TOTALS_KEPT, Snapshot
from monitor.report import plots
from monitor.report.plots import BLUE, DASHES, GREEN, INK, ORANGE, PURPLE, SLATE, Chart, Trace
from monitor.wording import readings
from monitor.wording.phrases import label, short_label
from monitor.wording.quantities import axis_title
from monitor.wording.reasons import REPAIRS
from monitor.wording.story import part_noun
from monitor.wording.text import plural, significant

FAN = ((0.025, 0.975, "95% range"), (0.25, 0.75, "50% range"))
SPANS = {1: (140, 70, 42), WEEK: (40, 26, 16)}  # periods shown, from the longest
FLATTENING = 6  # what is this many times the recent counts would flatten them, and is left off the chart
TALLEST_SEASON = 2.5  # times the rest of the chart
SHOWN_AS_NOWCAST = ("scaled", "placed", "bounded", "partial")
SEASONS_BEHIND = 3
MOST_COMPARED = 6
PATHS_DRAWN = 5


def counts_and_fan(
    lines: CountLines,
    forecasts: Sequence[Forecast],
    quantity: Quantity,
    paths: Paths | None = None,
    *,
    zoom: bool = True,
) -> Chart:
    """The axis holds all that is drawn. Periods whose range would not fit are left out, and the `reading` says so."""
    reported = lines.reported
    step = reported.step
    days = reported.days
    left_out = {repair.day for repair in lines.repairs if repair.kind == "outlier"}
    heights = [0 if day in left_out else value or 0 for day, value in zip(days, reported.y, strict=True)]
    first = days[-_span(heights, step, zoom=zoom) :][0]
    counts = _counts(lines, first, detailed=zoom)
    top = max(
        *heights[days.index(first) :],
        plots.highest(trace for trace in counts if trace["name"] not in ("Reported", "Repaired")),
    )

    periods = [each for each in forecasts if each.target_start != each.target_end]
    fitting = next(
        (at for at, each in enumerate(periods) if at and _scaled(each, 0.975, step) > FLATTENING * top), None
    )
    fan = _fan(lines, periods[:fitting])
    end = ordinal(periods[:fitting][-1].target_end) if periods else days[-1]
    if paths and periods:
        fan = [*_some_paths(paths, periods[:fitting], plots.highest(fan)), *fan]
    return Chart(
        title="",
        reading=readings.too_uncertain(quantity) if fitting else "",
        traces=counts + fan,
        unit=axis_title(quantity, step),
        y_axis={"range": [0, 1.06 * max(top, plots.highest(fan)) or 1]},
        x_axis={"range": [iso(first - step), iso(end + step)]},
    )


def in_context(region: Snapshot, lines: CountLines, seasons: Sequence[Line], channel: EndemicChannel | None) -> Chart:
    """With the levels and the earlier seasons behind it, or the endemic channel, which stands for both."""
    chart = counts_and_fan(lines, region.forecasts, region.quantity, zoom=False)
    chart = with_capacity(chart, region, lines.reported.step)
    chart = replace(chart, title=f"{label(region)}: {chart.unit}, and the forecast")
    share = region.quantity.over(lines.reported.step, 1, per=region.quantity.window)
    thresholds = [share * each for each in region.level.thresholds] if region.level else []
    top = max([chart.top, *(1.15 * each for each in thresholds[:1])])
    if region.channel:
        bands = plots.channel_bands(channel, (chart.x_axis or {})["range"], top, share) if channel else []
        return replace(chart, bands=bands, y_axis={"range": [0, top]})
    earlier = [trace for trace in _earlier(seasons, chart, share) if plots.highest([trace]) <= TALLEST_SEASON * top]
    top = max(top, 1.04 * plots.highest(earlier))
    if earlier:  # one entry in the legend stands for them all
        earlier.append(earlier[0] | {"y": [None], "name": "Earlier years", "showlegend": True, "legendrank": 2000})
    return replace(
        chart,
        traces=[*earlier, *chart.traces],
        bands=plots.level_bands(thresholds, top),
        y_axis={"range": [0, top]},
    )


def with_capacity(chart: Chart, region: Snapshot, step: int) -> Chart:
    """One far above all else is left to the words."""
    found = region.assessment.capacity
    if not found:
        return chart
    quantity = region.quantity
    height = quantity.over(step, found.capacity, per=quantity.capacity_days)
    if height > TALLEST_SEASON * chart.top:
        return chart
    return replace(
        chart,
        levels=[(height, readings.capacity_line(region))],
        y_axis={"range": [0, max(chart.top, 1.12 * height)]},
    )


def summed(briefing: Briefing) -> Chart | None:
    totals = briefing.totals
    if not (totals and briefing.end):
        return None
    quantity = briefing.quantity
    reported = briefing.summed_reports
    newest = plots.dated(Line(briefing.end, quantity.window, totals[-1:]))
    traces = [] if reported is None else [_nowcast(newest)]
    as_reported = totals if reported is None else [*totals[:-1], reported]
    traces.append(plots.bars(_totals(as_reported, briefing.end, quantity), "Reported"))
    if briefing.summed_forecast:
        ends, ahead = zip(*briefing.summed_forecast, strict=True)
        points = {"x": list(ends), "y": list(map(significant, ahead))}
        traces.append(plots.line(points, "Forecasts added up", BLUE, "dot") | {"mode": "lines+markers"})
    title = f"The sum of {plural(len(briefing.summed), part_noun(briefing))}"
    return Chart(title, "", traces, axis_title(quantity, quantity.window))


def compared(parts: Sequence[Snapshot], end: str | None, title: str) -> Chart | None:
    """For each 100,000 people, if all have a population. `parts` are those that matter most first."""
    shown = [part for part in parts if end and any(part.totals_to(end, TOTALS_KEPT))][:MOST_COMPARED]
    if not (shown and end):
        return None
    quantity = shown[0].quantity
    scales = [part.level.per_100k / part.level.value if part.level and part.level.per_100k else 0 for part in shown]
    traces = []
    for part, scale, colour, dash in zip(
        shown, scales, (ORANGE, BLUE, GREEN, PURPLE, INK, SLATE), DASHES, strict=False
    ):
        totals = part.totals_to(end, max(len(each.totals) for each in shown))
        values = [total and significant(total * scale if all(scales) else total, 4) for total in totals]
        traces.append(plots.line(_totals(values, end, part.quantity), plots.as_text(short_label(part)), colour, dash))
    unit = axis_title(quantity, quantity.window) + (" per 100,000" if all(scales) else "")
    return Chart(title, readings.some_of(len(shown), len(parts)), traces, unit)


def _span(heights: Sequence[float], step: int, *, zoom: bool) -> int:
    """To `zoom` is to leave out an old wave that would flatten the recent counts. Otherwise it is kept, for scale."""
    longest, middling, shortest = SPANS[min(step, WEEK)]
    if not zoom:
        return middling if max(heights[-middling * 3 // 4 :]) >= max(heights[-longest:]) > 0 else longest
    lately = max(heights[-shortest // 2 :])
    return shortest if max(heights[-middling:]) > FLATTENING * lately > 0 else middling


def _totals(values: Sequence[float | None], end: str, quantity: Quantity) -> Trace:
    days = period_ends(ordinal(end), quantity.window, range(1 - len(values), 1)).tolist()
    return plots.dated(Line(iso(days[0]), quantity.window, values, uneven_days=days if quantity.is_long else ()))


def _counts(lines: CountLines, first: int, *, detailed: bool) -> list[Trace]:
    # A large correction drawn below zero would squash the rest. Its mark and the list of repairs show it.
    reported = plots.since(lines.reported, first)
    traces = [
        plots.bars(plots.dated(replace(reported, y=[value and max(value, 0) for value in reported.y])), "Reported")
    ]
    hidden = [iso(day) for day in lines.hidden_days if day >= first]
    if hidden:
        traces.append(_hidden(hidden, lines.hidden_below, reported.step))
    nowcast = plots.since(lines.nowcast, first) if lines.nowcast else None
    if nowcast and any(nowcast.y):
        traces.insert(0, _nowcast(plots.dated(nowcast)) | plots.whiskers(nowcast.y, nowcast.low, nowcast.high, INK))
    if lines.trend and (detailed or reported.step == 1):
        traces.append(plots.line(plots.dated(plots.since(lines.trend, first)), "Trend", INK))
    repairs = [each for each in lines.repairs if each.day >= first and each.kind not in SHOWN_AS_NOWCAST]
    if repairs and detailed:
        heights = [max(repair.reported or 0, 0) for repair in repairs]
        repaired = plots.marks((iso(repair.day) for repair in repairs), heights, "Repaired", "x", INK, 7)
        traces.append(repaired | {"text": [REPAIRS[repair.kind] for repair in repairs], "hovertemplate": "%{text}"})
    return traces


def _hidden(dates: list[str], limit: int, step: int) -> Trace:
    """Empty bars that all reach the limit, so that a hidden count is not taken for none."""
    bars = plots.bars({"x": dates, "y": [limit] * len(dates)}, f"Hidden: under {limit}")
    outline = {"color": "rgba(0,0,0,0)", "line": {"color": SLATE, "width": 1}}
    width = plots.BAR_WIDTH * step * plots.MILLISECONDS_A_DAY
    return bars | {"marker": outline, "width": width, "hovertemplate": f"&lt;{limit}<extra></extra>"}


def _nowcast(points: Trace) -> Trace:
    """Drawn behind the reported bars, so that the part still unseen stands above them."""
    stripes = {"shape": "/", "size": 5, "solidity": 0.35, "fgcolor": SLATE, "bgcolor": "#fff"}
    return plots.bars(points, "Estimated in all") | {
        "marker": {"pattern": stripes, "line": {"width": 0}},
        "legendrank": 1001,
    }


def _scaled(forecast: Forecast, level: float, step: int) -> float:
    """On the chart's own scale: for a daily series, the mean of the week's days."""
    return significant(forecast.at(level) * (1 / WEEK if step == 1 and not forecast.scale else 1))


def _fan(lines: CountLines, periods: Sequence[Forecast]) -> list[Trace]:
    if not periods:
        return []
    step = lines.reported.step
    dates = _middles(periods, step)

    def at(level: float) -> Trace:
        return {"x": dates, "y": [_scaled(each, level, step) for each in periods]}

    median = plots.line(at(0.5), "Forecast", BLUE, "dot") | {"mode": "lines+markers"}
    if len(periods) == 1:
        return [median | plots.whiskers(at(0.5)["y"], at(0.025)["y"], at(0.975)["y"], BLUE)]
    shaded = [trace for low, high, name in FAN for trace in plots.band(at(low), at(high), BLUE, f"Forecast, {name}")]
    return [*shaded, median]


def _some_paths(paths: Paths, periods: Sequence[Forecast], top: float) -> list[Trace]:
    """As means, like the fan. They are spread evenly from low to high, among those that stay on the chart."""
    days = paths.days
    values = paths.unpacked()
    within = [(ordinal(each.target_start) <= days) & (days <= ordinal(each.target_end)) for each in periods]
    if not all(columns.any() for columns in within):
        return []
    means = np.column_stack([values[:, columns].mean(axis=1) for columns in within])
    means = means[means.max(axis=1) <= top]
    ranks = ((np.arange(PATHS_DRAWN) + 0.5) * len(means) / PATHS_DRAWN).astype(int)[: len(means)]
    style = {"line": {"color": BLUE, "width": 0.9}, "opacity": 0.6, "hoverinfo": "skip", "showlegend": False}
    return [
        plots.line({"x": _middles(periods, paths.cadence), "y": list(map(significant, path))}, f"Path {number}") | style
        for number, path in enumerate(means[means.sum(axis=1).argsort()[ranks]].tolist(), 1)
    ]


def _middles(periods: Sequence[Forecast], step: int) -> list[str]:
    """A bar stands on its period's last day."""
    return [iso(ordinal(each.target_end) - (WEEK // 2 if step == 1 else 0)) for each in periods]


def _earlier(seasons: Sequence[Line], chart: Chart, share: float) -> list[Trace]:
    """The same dates in each earlier year."""
    known = {ordinal(line.first) + WEEK * at: value for line in seasons for at, value in enumerate(line.y)}
    start, end = map(ordinal, (chart.x_axis or {})["range"])
    first = start + (ordinal(seasons[0].first) - start) % WEEK if seasons else end
    traces = []
    for age in range(1, min(len(seasons), SEASONS_BEHIND + 1)):
        values = [known.get(day - age * YEAR * WEEK) for day in range(first, end + 1, WEEK)]
        if any(values):
            points = plots.dated(Line(iso(first), WEEK, [value and significant(share * value) for value in values]))
            style = {"line": {"color": SLATE, "width": 1.2}}
            traces.append(plots.line(points, f"{plural(age, 'year')} before") | style | {"showlegend": False})
    return traces

"""The charts of a region's counts: cases with their forecast, the trend curves, and deaths."""

from collections.abc import Mapping
from dataclasses import replace

from estimators.constants import WEEK
from monitor.alerts.rules.situation import counts_text
from monitor.model.charts import CountLines, LaggedDeaths, Line
from monitor.model.days import iso, ordinal
from monitor.model.forecast import Forecast
from monitor.model.peak import NoPeak, Peak
from monitor.model.reason import Reason
from monitor.model.repair import REPAIRS
from monitor.model.wording import chance_text, day_text, range_text, significant
from monitor.report import plots
from monitor.report.plots import BLUE, DASHES, GREEN, INK, ORANGE, PURPLE, Chart, Trace
from monitor.report.rows import Row

FAN = ((0.025, 0.975, "Forecast, 50% and 95% ranges"), (0.25, 0.75, None))
SPANS = {1: (140, 70, 42), WEEK: (40, 26, 16)}  # periods shown, from the longest
SHOWN_AS_NOWCAST = ("scaled", "placed", "bounded")
DWARFED = 6  # times the recent counts
TROUGH_SHOWN_DAYS = 90  # a later trough is named in the text, so as not to squash the chart


def counts(row: Row, lines: CountLines, forecasts: list[Forecast]) -> Chart:
    unit, sentences = row.unit, [counts_text(row.assessment, row.unit)] if row.summary.last_week is not None else []
    if row.next_week:
        low, median, high = (unit.rough(row.next_week.at(level)) for level in (0.025, 0.5, 0.975))
        sentences.append(
            f"Expect about {median} ({low} to {high}) in the week to {day_text(row.next_week.target_end)}."
        )
    reading = " ".join(sentences) or "These are the figures as reported."
    return _with_forecast(
        f"{unit.subject.capitalize()} and forecast", reading, lines, forecasts, unit.axis(row.summary.period)
    )


def _with_forecast(title: str, reading: str, lines: CountLines, forecasts: list[Forecast], unit: str) -> Chart:
    """The axes are set by the recent counts, which neither an old wave nor a wide band may flatten."""
    reported, fan = lines.reported, _fan(lines.reported.step, forecasts)
    left_out = {repair.day for repair in lines.repairs if repair.kind == "outlier"}
    days = range(ordinal(reported.first), ordinal(reported.first) + len(reported.y) * reported.step, reported.step)
    heights = [0 if day in left_out else value or 0 for day, value in zip(days, reported.y, strict=True)]
    spans = SPANS[reported.step]
    lately = max(heights[-spans[-1] // 2 :], default=0)
    span = next((each for each in spans if max(heights[-each:]) <= DWARFED * lately), spans[-1] if lately else spans[0])
    top = max([*heights[-span:], *(value or 0 for value in (lines.nowcast.y if lines.nowcast else ()))])
    if fan:
        top = max(top, min(max(fan[1]["y"]), max(1.5 * top, min(max(fan[-1]["y"]), 3 * top))))
    end = fan[-1]["x"][-1] if fan else iso(days[-1])
    x_axis = {"range": [iso(days[-span:][0] - reported.step), iso(ordinal(end) + reported.step)]}
    return Chart(title, reading, _counts(lines) + fan, unit, y_axis={"range": [0, 1.1 * top or 1]}, x_axis=x_axis)


def curves(row: Row, reported: Line, fitted: Mapping[str, Line]) -> Chart:
    peak, title = row.assessment.headline_peak, "Peak and trough"
    if peak is None or (isinstance(peak, NoPeak) and not fitted):
        return Chart(title, f"No peak: {peak.reason if peak else 'there are no data'}.")
    starts = [curve.first for curve in fitted.values()] + ([peak.date] if isinstance(peak, Peak) and fitted else [])
    earliest = min(map(ordinal, starts), default=0)
    skip = max((earliest - 2 * WEEK - ordinal(reported.first)) // reported.step, 0)
    recent = Line(iso(ordinal(reported.first) + skip * reported.step), reported.step, reported.y[skip:])
    traces = [plots.bars(plots.dated(recent), "Reported")]
    ordered = sorted(fitted.items(), key=lambda item: item[0] != peak.model)
    for (name, curve), colour, dash in zip(ordered, (BLUE, GREEN, PURPLE), DASHES, strict=False):
        traces.append(
            plots.line(plots.dated(curve), name.capitalize() + " (chosen)" * (name == peak.model), colour, dash)
        )
    heights = [value for value in recent.y if value]
    if isinstance(peak, Peak):
        heights.append(peak.level)
        traces.append(plots.marks([peak.date], [significant(peak.level)], "Peak", "diamond", ORANGE, 12))
        if peak.trough_date and ordinal(peak.trough_date) - ordinal(row.as_of) <= TROUGH_SHOWN_DAYS:
            traces.append(
                plots.marks([peak.trough_date], [significant(peak.level / 10)], "Trough", "triangle-down", INK, 11)
            )
    # A curve that bends upwards would otherwise flatten everything else.
    y_axis = {"range": [0, 1.3 * max(heights, default=1)]}
    return Chart(title, peak_reading(row, peak), traces, row.unit.axis(row.summary.period), y_axis=y_axis)


def peak_reading(row: Row, peak: Peak | NoPeak) -> str:
    if isinstance(peak, NoPeak):
        return f"No peak in sight: {peak.reason}."
    if peak.p_passed is not None and peak.p_within_14_days is not None:
        return _chances_reading(row, peak, peak.p_passed, peak.p_within_14_days)
    verb = "is expected on" if peak.status == "ahead" else "came on"
    text = (
        f"{'The' if peak.identified else 'Tentatively, the'} peak {verb} {day_text(peak.date, year=True)} "
        f"({range_text(peak.low, peak.high)}), at about {row.unit.each(peak.level, row.summary.period)}."
    )
    if not peak.trough_date:
        return f"{text} No trough is in sight."
    fall = "would fall" if peak.trough_status == "ahead" else "fell"
    return (
        f"{text} {row.unit.subject.capitalize()} {fall} to a tenth of that by {day_text(peak.trough_date, year=True)}."
    )


def _chances_reading(row: Row, peak: Peak, passed: float, soon: float) -> str:
    when = f"{day_text(peak.date, year=True)} ({range_text(peak.low, peak.high)})"
    height = (
        f"about {row.unit.each(peak.level, row.summary.period)} ({row.unit.rough(peak.level_low)} to "
        f"{row.unit.rough(peak.level_high)})"
    )
    if peak.status == "passed":
        text = f"The chance that the peak has passed is {chance_text(passed)}. It is put at {when}, and {height}."
    else:
        text = (
            f"The peak is expected around {when}, at {height}. "
            f"The chance that it has come within two weeks is {chance_text(soon)}."
        )
    if peak.trough_status == "passed":
        return (
            f"{text} {row.unit.subject.capitalize()} fell to a tenth of that by "
            f"{day_text(peak.trough_date, year=True)}."
        )
    if peak.trough_date:
        text += (
            f" {row.unit.subject.capitalize()} would fall to a tenth of that around "
            f"{day_text(peak.trough_date, year=True)} "
            f"({range_text(peak.trough_low, peak.trough_high)})."
        )
    if peak.total is None:
        return text
    return (
        f"{text} The wave may bring {row.unit.rough(peak.total)} in all ({row.unit.rough(peak.total_low)} to "
        f"{row.unit.rough(peak.total_high)})."
    )


def deaths(lines: CountLines, forecasts: list[Forecast], joint: LaggedDeaths | Reason) -> Chart:
    step = lines.reported.step
    chart = _with_forecast("Deaths", "", lines, forecasts, f"deaths a {'day' if step == 1 else 'week'}")
    if isinstance(joint, Reason):
        return replace(chart, reading=f"No joint model of cases and deaths: {joint}.")
    reading = (
        f"Deaths best match cases {joint.lag_days} days earlier, at about {100 * joint.share:.2g} for every 100 cases."
    )
    fitted = plots.line(plots.dated(joint.fitted), "Joint model", GREEN, "dash")
    return replace(chart, reading=reading, traces=[*chart.traces, fitted])


def _counts(lines: CountLines) -> list[Trace]:
    # A large correction drawn below zero would squash the rest. Its mark and the list of repairs show it.
    shown = replace(lines.reported, y=[value and max(value, 0) for value in lines.reported.y])
    traces = [plots.bars(plots.dated(shown), "Reported")]
    if lines.trend:
        traces += plots.line_with_band(lines.trend, "Trend")
    if lines.nowcast:
        traces.append(_nowcast(lines.nowcast))
    if repairs := [each for each in lines.repairs if each.kind not in SHOWN_AS_NOWCAST]:
        heights = [max(repair.reported or 0, 0) for repair in repairs]
        repaired = plots.marks((iso(repair.day) for repair in repairs), heights, "Repaired", "x", INK, 7)
        texts = [REPAIRS[repair.kind] for repair in repairs]
        traces.append(repaired | {"text": texts, "hovertemplate": "%{text}", "cliponaxis": False})
    return traces


def _nowcast(line: Line) -> Trace:
    above, below = (
        [None if y is None else abs(edge - y) for y, edge in zip(line.y, edges, strict=True)]
        for edges in (line.high, line.low)
    )
    return plots.dated(line) | {
        "type": "scatter",
        "mode": "markers",
        "name": "Estimated in all, 95% range",
        "marker": {"symbol": "circle-open", "color": PURPLE, "size": 7},
        "error_y": {"array": above, "arrayminus": below, "symmetric": False, "color": PURPLE, "width": 0},
    }


def _fan(step: int, forecasts: list[Forecast]) -> list[Trace]:
    """Each week's forecast on the chart's own scale: as a daily mean across that week, for a daily series."""
    points = [
        (date, each)
        for each in forecasts
        if each.target_start != each.target_end
        for date in ((each.target_start, each.target_end) if step == 1 else (each.target_end,))
    ]
    if not points:
        return []

    def at(level: float) -> Trace:
        return {
            "x": [date for date, _ in points],
            "y": [significant(each.at(level) * (1 if each.scale else step / WEEK)) for _, each in points],
        }

    shaded = [trace for low, high, name in FAN for trace in plots.band(at(low), at(high), ORANGE, name)]
    return [*shaded, plots.line(at(0.5), "Forecast", ORANGE, "dot") | {"showlegend": False}]

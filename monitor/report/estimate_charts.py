"""The charts of what is estimated from the counts: R, the contact rate, the peak's date, and scenarios."""

from bisect import bisect_right
from dataclasses import replace
from typing import Any

from estimators.periods import period_ends
from monitor.model.charts import ContactRateLines, Line
from monitor.model.days import iso, ordinal
from monitor.model.estimate import IssuedR, NoEstimate
from monitor.model.peak import IssuedPeak, Peak
from monitor.model.results import NoScenario, Scenario
from monitor.model.snapshot import Snapshot
from monitor.report import plots
from monitor.report.plots import BLUE, DASHES, GREEN, GREY, INK, ORANGE, PURPLE, Chart
from monitor.wording import readings
from monitor.wording.quantities import period_date, window_name
from monitor.wording.text import capital, periods_text

SMALLEST_DRAWN_CHANCE = 0.005


def reproduction(region: Snapshot, path: Line | None, issued: list[IssuedR]) -> Chart:
    estimate = region.estimate
    threshold = region.r_threshold
    chart = Chart("Reproduction number", readings.reproduction(region), unit="R")
    if isinstance(estimate, NoEstimate):
        return chart
    if path and estimate.method == "renewal":
        traces = plots.line_with_band(path, "R as seen today")
    else:
        r, low, high = ([round(value, 3)] for value in (estimate.r, estimate.r_low, estimate.r_high))
        traces = [plots.marks([estimate.date], r, "R, 95% range", "circle", BLUE) | plots.whiskers(r, low, high, BLUE)]
    values = [round(each.r, 3) for each in issued]
    traces.append(
        plots.marks([each.date for each in issued], values, "As issued at the time", "circle-open", ORANGE, 6)
    )
    y_axis = {"autorangeoptions": {"include": [0.95, threshold + 0.04]}}
    return replace(chart, traces=traces, levels=[(1, ""), (threshold, f"Threshold {threshold:g}")], y_axis=y_axis)


def contact_rate(region: Snapshot, lines: ContactRateLines | None) -> Chart:
    sir = region.assessment.estimate_by("sir")
    chart = Chart("Contact rate", readings.contact_rate(sir, lines), unit="infections a case a day")
    if isinstance(sir, NoEstimate) or lines is None:
        return chart
    traces = plots.line_with_band(lines.line, "Contact rate")
    for is_maximum, way, colour in ((True, "down", GREEN), (False, "up", ORANGE)):
        turns = [turn for turn in lines.turns if turn.is_maximum == is_maximum and turn.date >= lines.line.first]
        if turns:
            values = [round(turn.value, 4) for turn in turns]
            traces.append(
                plots.marks([turn.date for turn in turns], values, f"Turns {way}", f"triangle-{way}", colour, 11)
            )
    return replace(chart, traces=traces)


def peak_chances(region: Snapshot, peak: Peak) -> Chart:
    title = "When the peak comes"
    quantity = region.quantity
    periods = _chances_by_period(region, peak)
    likely = [index for index, (_, chance) in enumerate(periods) if chance >= SMALLEST_DRAWN_CHANCE]
    if len(likely) < 2:
        return Chart(title, readings.peak_periods([], quantity))
    shown = periods[likely[0] : likely[-1] + 1]
    labels = ["Later" if end == periods[-1][0] else period_date(end, quantity) for end, _ in shown]
    traces = []
    for when, colour, past in (("gone by", GREY, True), ("to come", ORANGE, False)):
        name = f"{capital(periods_text(quantity.window))} {when}"
        last = region.summary.last_usable or ""
        values = [round(100 * chance, 1) if (end <= last) == past else None for end, chance in shown]
        if any(values):
            traces.append(plots.bars({"x": labels, "y": values}, name) | {"marker": {"color": colour}})
    caption = "month" if quantity.is_months else f"{window_name(quantity)} ending"
    x_axis = {"type": "category", "title": {"text": caption}, "nticks": 6}
    reading = readings.peak_periods([each for each in shown if each != periods[-1]], quantity)
    return Chart(title, reading, traces, "chance, %", x_axis=x_axis)


def _chances_by_period(region: Snapshot, peak: Peak) -> list[tuple[str, float]]:
    """A longer period's chance is stored under the week in which it ends."""
    weeks = list(peak.weeks or ())
    if not (weeks and region.quantity.is_long):
        return weeks
    last = ordinal(region.summary.last_usable or region.as_of)
    period = region.quantity.period
    first_step, last_step = ((ordinal(end) - last) // period for end, _ in (weeks[0], weeks[-1]))
    ends = list(map(iso, period_ends(last, period, range(first_step - 1, last_step + 2)).tolist()))
    chances: dict[str, float] = {}
    for week_end, chance in weeks:
        end = ends[bisect_right(ends, week_end) - 1]
        chances[end] = chances.get(end, 0) + chance
    return list(chances.items())


def peak_history(issued: list[IssuedPeak]) -> Chart:
    dated = [row for row in issued if row.date]
    chart = Chart("How the peak date has moved", readings.peak_history(dated), unit="peak date")
    if len(dated) < 2:
        return chart
    runs = [row.as_of for row in issued]
    x_axis: dict[str, Any] = {"title": {"text": "date of the run"}}
    if ordinal(runs[-1]) - ordinal(runs[0]) < 7:  # or the axis would be marked in hours
        x_axis["dtick"] = plots.MILLISECONDS_A_DAY
    spans = {
        "x": [x for row in dated for x in (row.as_of, row.as_of, None)],
        "y": [y for row in dated for y in (row.low, row.high, None)],
    }
    diagonal = {"x": [runs[0], runs[-1]], "y": [runs[0], runs[-1]]}
    traces = [
        plots.line(spans, "95% interval", GREY) | {"hoverinfo": "skip"},
        plots.marks(runs, (row.date for row in issued), "Peak date", "circle", BLUE, 6),
        plots.line(diagonal, "Day of the run", INK, "dot") | {"hoverinfo": "skip"},
    ]
    return replace(chart, traces=traces, y_axis={"type": "date"}, x_axis=x_axis)


def scenario(data: Scenario | NoScenario) -> Chart:
    chart = Chart(*readings.scenario(data), unit="cases a day, log scale", y_axis={"type": "log", "dtick": 1})
    if isinstance(data, NoScenario):
        return chart
    last = ordinal(data.last)
    traces = [plots.bars(plots.dated(Line(iso(last - len(data.past) + 1), 1, list(data.past))), "Reported")]
    colours = (INK, ORANGE, PURPLE, GREEN, BLUE)
    for (efficacy, course), colour, dash in zip(data.courses.items(), colours, DASHES, strict=False):
        daily = [value if value >= 1 else None for value in course.daily]
        traces.append(plots.line(plots.dated(Line(iso(last + 1), 1, daily)), efficacy.capitalize(), colour, dash))
    return replace(chart, traces=traces)

"""The charts of a region's own figures: with their forecast, curves, seasons and earlier forecasts, and deaths."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from estimators.constants import WEEK, YEAR
from estimators.paths.packed import Paths
from monitor.model.charts import Charts, CountLines, LaggedDeaths, Line
from monitor.model.days import iso, ordinal
from monitor.model.estimate import Reason
from monitor.model.forecast import Forecast, IssuedForecast
from monitor.model.level import EndemicChannel, Level
from monitor.model.peak import Peak
from monitor.model.quantity import Quantity
from monitor.model.snapshot import Snapshot
from monitor.report import plots
from monitor.report.outlook_charts import counts_and_fan, with_capacity
from monitor.report.plots import BLUE, DASHES, GREEN, INK, ORANGE, PURPLE, Chart
from monitor.wording import answers, readings
from monitor.wording.quantities import axis_title, subject, window_name
from monitor.wording.text import capital, joined, significant

TROUGH_SHOWN_DAYS = 90  # a later trough is named in the text, so as not to squash the chart
TALLEST_OLD_SEASON = 3  # times the last two; a higher one runs off the chart


def counts(region: Snapshot, lines: CountLines, paths: Paths | None) -> Chart:
    chart = with_capacity(counts_and_fan(lines, region.forecasts, region.quantity, paths), region, lines.reported.step)
    reading = joined(readings.counts(region), chart.reading) or readings.AS_REPORTED
    return replace(chart, title=f"{capital(subject(region.quantity))} and forecast", reading=reading)


def against_expected(region: Snapshot, lines: Charts) -> Chart | None:
    """None unless the region has a signal of its own."""
    signal = next((each for each in region.assessment.signals if not each.regions), None)
    expected = lines.expected
    if not (signal and expected):
        return None
    periods = len(expected.y)
    months = [day for day in lines.main.reported.uneven_days if day <= ordinal(signal.date)] if lines.main else []
    if len(months) >= periods:
        expected = replace(expected, uneven_days=months[-periods:])
    totals = [total and significant(total, 6) for total in region.totals_to(signal.date, periods)]
    name = "Reported, with the part not yet seen" if region.assessment.nowcast else "Reported"
    traces = [plots.bars(plots.dated(replace(expected, y=totals)), name), *plots.line_with_band(expected, "Expected")]
    reading = f"{capital(answers.signal_text(signal, region.quantity))}. {answers.EXPECTED_RANGE}"
    return Chart("Against what was expected", reading, traces, axis_title(region.quantity, region.quantity.window))


def share_seen(seen: Line) -> Chart:
    points = plots.dated(replace(seen, y=[share and round(100 * share, 1) for share in seen.y]))
    return Chart("Share seen", readings.SHARE_SEEN, [plots.bars(points, "Share seen")], "% of the whole", [(100, "")])


def curves(region: Snapshot, reported: Line, fitted: Mapping[str, Line]) -> Chart:
    peak = region.assessment.headline_peak
    chart = Chart("Peak and trough", readings.wave(region, has_curves=bool(fitted)))
    if not peak or not (region.peak if isinstance(peak, Peak) else fitted):
        return chart
    starts = [curve.first for curve in fitted.values()] + ([peak.date] if isinstance(peak, Peak) and fitted else [])
    recent = plots.since(reported, min(map(ordinal, starts), default=0) - 2 * WEEK - reported.step + 1)
    traces = [plots.bars(plots.dated(recent), "Reported")]
    ordered = sorted(fitted.items(), key=lambda item: item[0] != peak.model)
    for (name, curve), colour, dash in zip(ordered, (BLUE, GREEN, PURPLE), DASHES, strict=False):
        chosen = " (chosen)" if name == peak.model else ""
        traces.append(plots.line(plots.dated(curve), name.capitalize() + chosen, colour, dash))
    heights = [value for value in recent.y if value]
    if isinstance(peak, Peak) and (region.is_peak_placed or peak.status == "passed"):
        heights.append(peak.level)
        traces.append(plots.marks([peak.date], [significant(peak.level)], "Peak", "diamond", ORANGE, 12))
        trough = peak.trough.date if peak.trough and peak.trough.is_likely else None
        if trough and ordinal(trough) - ordinal(region.as_of) <= TROUGH_SHOWN_DAYS:
            traces.append(plots.marks([trough], [significant(peak.level / 10)], "Trough", "triangle-down", INK, 11))
    # A curve that bends upwards would otherwise flatten everything else.
    y_axis = {"range": [0, 1.3 * max(heights, default=1)]}
    return replace(chart, traces=traces, unit=axis_title(region.quantity, reported.step), y_axis=y_axis)


def deaths(
    region: Snapshot, lines: CountLines, forecasts: list[Forecast], joint: LaggedDeaths | Reason | None
) -> Chart:
    steady = not region.peak and region.trend.direction == "flat"
    reading = readings.deaths(lines, joint, steady=steady)
    if not (any(lines.reported.y) or lines.hidden_days):
        return Chart("Deaths", reading)
    chart = replace(counts_and_fan(lines, forecasts, Quantity(unit="deaths")), title="Deaths", reading=reading)
    if steady or not isinstance(joint, LaggedDeaths):
        return chart
    return replace(chart, traces=[*chart.traces, plots.line(plots.dated(joint.fitted), "Joint model", GREEN, "dash")])


def seasons(region: Snapshot, level: Level, lines: tuple[Line, ...]) -> Chart:
    now, *earlier = lines
    traces = [
        plots.line(plots.dated(replace(line, first=now.first)), _years(line), BLUE if age == 0 else plots.SLATE, dash)
        for age, (line, dash) in enumerate(zip(earlier, DASHES, strict=False))
    ]
    traces.append(plots.line(plots.dated(now), "This season", INK) | {"line": {"color": INK, "width": 3.5}})
    tops = [max(value or 0 for value in line.y) for line in lines]
    top = 1.1 * max(min(max(tops), TALLEST_OLD_SEASON * max(tops[:2])), level.thresholds[1])
    week = (ordinal(region.summary.last_usable or now.first) - ordinal(now.first)) // WEEK
    return Chart(
        title="This season and earlier ones",
        reading=readings.seasons(region, level, earlier[0].y[week] if earlier else None, tops[:2][-1]),
        traces=traces,
        unit=axis_title(region.quantity, WEEK),
        y_axis={"range": [0, top]},
        x_axis={"tickformat": "%b", "tickformatstops": [], "hoverformat": "%e %b"},
        bands=plots.level_bands(level.thresholds, top),
    )


def channel(region: Snapshot, level: Level, limits: EndemicChannel, years: tuple[Line, ...]) -> Chart:
    now, before = years
    span = [now.first, iso(now.days[-1] + WEEK)]
    traces = [
        plots.line(plots.dated(replace(now, y=before.y)), "A year before", BLUE, "dot"),
        plots.line(plots.dated(now), "Last 12 months", INK) | {"mode": "lines+markers", "marker": {"size": 4}},
    ]
    top = 1.1 * max(plots.highest(traces[1:]), 1.1 * level.thresholds[-1], *(row[1] for row in limits.rows))
    return Chart(
        title="Against the time of year",
        reading=readings.channel(region, level),
        traces=traces,
        unit=axis_title(region.quantity, region.quantity.window),
        y_axis={"range": [0, top]},
        x_axis={"range": span},
        bands=plots.channel_bands(limits, span, top),
    )


def _years(season: Line) -> str:
    first, last = (iso(ordinal(season.first) + weeks * WEEK)[:4] for weeks in (8, YEAR - 8))
    return first if first == last else f"{first}/{last[2:]}"


def forecast_record(region: Snapshot, record: Sequence[IssuedForecast]) -> Chart:
    chart = Chart("How our forecasts did", readings.NOTHING_DUE)
    if not record:
        return chart
    low, middle, high = ([significant(each.forecast.at(level)) for each in record] for level in (0.025, 0.5, 0.975))
    dates = [each.forecast.target_end for each in record]
    came = {"x": dates, "y": [significant(each.observed, 6) for each in record]}
    traces = [
        plots.marks(
            dates, middle, f"Forecast a {window_name(region.quantity)} ahead, 95% range", "circle-open", BLUE, 8
        )
        | plots.whiskers(middle, low, high, BLUE),
        plots.line(came, "What came", INK) | {"mode": "lines+markers", "marker": {"size": 6}},
    ]
    last = ordinal(dates[-1])
    window = region.quantity.window
    x_axis = {"range": [iso(min(ordinal(dates[0]), last - 5 * window) - window // 2), iso(last + window // 2)]}
    reading = readings.forecast_record(region, record)
    return replace(chart, reading=reading, traces=traces, unit=axis_title(region.quantity, window), x_axis=x_axis)

"""Levels for the time of year, and what is said and drawn of them. The counts are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from monitor.alerts.rules import heights
from monitor.alerts.rules.situation import Situation
from monitor.analysis.job import Job
from monitor.analysis.levels import level_and_charts
from monitor.clean.steps import clean
from monitor.config.methods import Alerts
from monitor.config.source import Source
from monitor.model.alert import Alert
from monitor.model.days import iso, ordinal
from monitor.model.disease import COVID, Disease
from monitor.model.estimate import Cause, NoEstimate, Reason
from monitor.model.key import Measure
from monitor.model.peak import Peak
from monitor.model.quantity import Quantity
from monitor.model.results import Assessment, Summary
from monitor.model.series import Calendar
from monitor.model.snapshot import Snapshot
from monitor.report.heat_map import heat_map
from monitor.wording.masking import Mask
from monitor.wording.sentences import level_sentence
from tests.support.series import make_series

JOB = Job(source=Source(name="test", location="cases.csv"), day=0, with_charts=True)
NO_R = NoEstimate("renewal", Reason(Cause.TOO_FEW_CASES, "too few cases"))


def endemic(frequency="7D", last="2024-11-30", years=6, usual=100, **described):
    """A day's cases are highest in July, at three times those of January."""
    dates = pd.date_range(pd.Timestamp(last) - pd.DateOffset(years=years), last)
    daily = pd.Series(usual / 7 * (1 - 0.5 * np.cos(2 * np.pi * (dates.day_of_year - 15) / 365)), dates)
    ends = dates.intersection(pd.date_range(end=last, periods=60 * years, freq=frequency))
    counts = daily.cumsum()[ends].diff().dropna().round()
    return make_series([each.toordinal() for each in counts.index], counts, **described)


def analysed(series, times=1.0):
    """The region and its charts, if its last figure were so many `times` what it is."""
    ledger = clean(series)
    quantity = ledger.quantity
    before, last = (quantity.over(7, each, per=quantity.window) for each in series.values[-2:])
    level, charts = level_and_charts(JOB, ledger, times * last)
    end = iso(ledger.last_usable)
    summary = Summary(current=True, last_usable=end, last_week=times * last, week_before=before)
    region = Snapshot(
        key=series.key,
        quantity=quantity,
        as_of=end,
        method="renewal",
        r_threshold=1.2,
        assessment=Assessment(summary, (NO_R,), (), level=level),
        totals=series.values[-26:].tolist(),
        channel=charts.channel,
    )
    return region, charts


def level_up(region, last=None):
    return heights.level(Situation(region=region, series=None, settings=Alerts(level="high")), last)


@pytest.mark.parametrize("frequency", ["7D", "14D", "ME"])
@pytest.mark.parametrize("last", ["2024-01-31", "2024-04-30", "2024-07-31"])
def test_baseline_ends_at_the_usual_figure_for_the_time_of_year(frequency, last):
    series = endemic(frequency, last)
    level = analysed(series, times=2)[0].level
    assert (level.method, level.name) == ("channel", "very high")
    assert level.thresholds[0] == pytest.approx(series.values[-1], rel=0.06)


def test_a_rates_channel_is_in_its_own_unit():
    counts = endemic()
    rates = make_series(counts.days, counts.values / 1000, quantity=Quantity(kind="rate", unit="%"))
    assert analysed(rates)[0].level.thresholds[0] == pytest.approx(rates.values[-1], rel=0.06)


@pytest.mark.parametrize(("disease", "method"), [(COVID, "channel"), (Disease("flu"), "mem")])
def test_flu_keeps_the_moving_epidemic_method_though_its_season_is_weak(disease, method):
    assert analysed(endemic(disease=disease))[0].level.method == method


def test_two_years_of_months_get_percentiles():
    assert analysed(endemic("ME", years=2))[0].level.method == "percentiles"


def test_the_months_of_a_confirmed_outbreak_do_not_raise_the_channel():
    usual = endemic("ME")
    counts = usual.values.copy()
    counts[-13] *= 10
    confirmed = Calendar(not_ordinary=(int(usual.days[-13]) - 10,))
    level = analysed(make_series(usual.days, counts, calendar=confirmed))[0].level
    assert level.thresholds[0] == pytest.approx(counts[-1], rel=0.06)


@pytest.mark.parametrize(("times", "words"), [(0.5, "at baseline"), (1.08, "just above baseline"), (2, "very high")])
def test_a_level_against_the_channel_is_said_to_be_for_the_time_of_year(times, words):
    assert level_sentence(analysed(endemic(), times)[0]) == f"Activity is {words} for the time of year."


def test_a_level_that_only_the_falling_channel_has_lifted_raises_no_alert():
    usual = endemic("ME")
    counts = usual.values.copy()
    counts[-2:] = 0.9 * counts[-3], 0.85 * counts[-3]
    region, _ = analysed(make_series(usual.days, counts))
    assert region.level_rank >= 3
    assert level_up(region) is None
    assert level_up(analysed(usual, times=2)[0]).kind == "level_up"


@pytest.mark.parametrize(("then", "is_told"), [(100, True), (200, False)])
def test_a_higher_level_in_the_same_spell_is_told_only_with_more_cases(then, is_told):
    region, _ = analysed(endemic(), times=2)
    last = Alert(kind="level_up", as_of=iso(ordinal(region.as_of) - 28), summary="", level="high", last_week=then)
    assert bool(level_up(region, last)) == is_told


def test_the_heat_map_shades_each_week_against_its_own_time_of_year():
    region, _ = analysed(endemic())
    region = replace(region, totals=[0.9 * each for each in region.totals])
    ((_, shades),) = heat_map([region], region.as_of).rows
    assert shades == {0: "M0 0h26"}


def test_a_season_that_peaks_below_the_channel_still_has_its_peak():
    usual = endemic(last="2024-07-31")
    region, _ = analysed(usual, times=0.8)
    dates = dict.fromkeys(("date", "low", "high", "wave_start", "wave_top"), region.as_of)
    sizes = dict.fromkeys(("level", "level_low", "level_high"), region.latest)
    peak = Peak(measure=Measure.MAIN, model="", headline=True, identified=True, status="ahead", **dates, **sizes)
    region = replace(region, assessment=replace(region.assessment, peaks=(peak,)), totals=[10, region.latest])
    assert (region.level_name, region.peak) == ("baseline", peak)


def test_hide_below_takes_small_counts_out_of_the_channel():
    region, charts = analysed(endemic(last="2024-07-31", usual=20))
    mask = Mask(15)
    shown = np.array(mask.charts(charts, mask.region(region)).channel.rows)
    assert 0 < np.min(charts.channel.rows) < 15 <= shown[shown > 0].min()

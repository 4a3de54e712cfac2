"""Monthly figures get what weekly ones do, in months. All counts are simulated."""

import re

import numpy as np
import pandas as pd
import pytest

import monitor
from monitor.pipeline.score import capacity_skill
from monitor.sources.readers import read_once
from monitor.store.database import connect
from tests.support.site import Site, noisy

ENDS = pd.date_range("2018-01-31", "2024-12-31", freq="ME")
# Every year's wave peaks in July.
CASES = pd.Series(noisy(30 + 1000 * np.exp(-(((ENDS.month - 7) / 1.5) ** 2) / 2)), ENDS.astype(str)).astype(int)


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    """Run with the figures to April, May and August, and then to the year's end."""
    site = Site(tmp_path_factory.mktemp("months"))
    site.configure({"disease": "malaria", "capacity": 600})
    for as_of in ("2024-05-05", "2024-06-05", "2024-09-05", "2025-01-05"):
        CASES[CASES.index < as_of].rename_axis("date").rename("cases").to_csv(site.data)
        assert site.run(as_of).problems == []
    return site


def test_the_next_four_calendar_months_are_forecast(season):
    rows = season.export("forecasts", as_of="2025-01-05", model="ensemble", quantile=0.5)
    assert [(row["target_start"], row["target_end"], row["horizon_days"]) for row in rows] == [
        ("2025-01-01", "2025-01-31", 30),
        ("2025-02-01", "2025-02-28", 60),
        ("2025-03-01", "2025-03-31", 90),
        ("2025-04-01", "2025-04-30", 120),
    ]


def test_a_forecast_is_scored_on_its_months_count(season):
    rows = season.export("scores", as_of="2024-05-05", model="ensemble")
    assert [row["observed"] for row in rows] == CASES["2024-05-31":"2024-08-31"].tolist()
    skill = season.export("skill", model="ensemble")
    assert {row["horizon_days"]: row["forecasts"] for row in skill} == {30: 3, 60: 3, 90: 3, 120: 3}


def test_a_missed_month_is_not_scored_and_takes_nothing_from_the_next(site):
    for as_of in ("2024-05-05", "2024-07-05"):
        reported = CASES[(CASES.index < as_of) & (CASES.index != "2024-05-31")]
        reported.rename_axis("date").rename("cases").to_csv(site.data)
        site.run(as_of)
    scored = {row["target_end"]: row["observed"] for row in site.export("scores", model="ensemble")}
    assert scored == {"2024-06-30": CASES["2024-06-30"]}


def test_a_months_name_stands_under_its_own_figure():
    axis = monitor.analyse(CASES.rename_axis("date").rename("cases").reset_index()).plot().layout.xaxis
    assert pd.Timestamp(axis.tick0).is_month_end
    assert axis.dtick == "M6"


def test_the_peak_and_the_trough_are_told_in_months(season):
    (summary,) = (row["summary"] for row in season.export("alerts", as_of="2024-09-05") if "peak" in row["kind"])
    assert "passed, in Jul 2024" in summary
    assert re.search(r"a tenth of the peak around (Oct|Nov) 2024", summary)


def test_a_capacity_is_a_months_count(season):
    first = season.export("alerts", kind="capacity_likely")[0]
    assert "likely to pass the capacity of 600 cases a month by 30 Jun 2024" in first["summary"]


def test_the_chances_of_passing_a_capacity_are_scored_over_their_four_months(season):
    config = season.config
    release = read_once(config.sources[0], config.limits, season.clock)
    with connect(season.database) as db:
        skill = capacity_skill(db, "clinic", release, "2024-01-01", "2025-01-05")
    assert (skill.forecasts, skill.passed, skill.likely_and_passed) == (3, 2, 2)


def test_a_hub_is_not_given_a_month_as_a_week(season):
    rows = season.command("export", "forecasts", "--format", "hubverse", "--as-of", "2025-01-05").stdout.splitlines()
    assert {tuple(row.split(",")[:3]) for row in rows[1:]} == {
        ("2025-01-31", "month inc malaria case", str(horizon)) for horizon in range(4)
    }


def test_no_alert_or_page_speaks_of_weeks(season):
    texts = [row["summary"] for row in season.export("alerts")]
    texts += [page.read_text("utf-8") for page in season.reports.glob("2024-*/**/*.html")]
    assert any("Forecast a month ahead" in text for text in texts)
    for text in texts:
        # The diagnostics name a parameter of R's model, which is weekly for any data.
        words = re.sub(r"<style.*?</style>|weekly sd", "", text, flags=re.DOTALL)
        assert re.findall(r".{0,40}week.{0,40}", words, re.IGNORECASE) == []

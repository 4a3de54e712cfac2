"""How bad it is, and days on which nothing changes. The counts are simulated."""

import numpy as np
import pandas as pd
import pytest

from monitor.model.places import known_populations
from monitor.pipeline import estimate
from tests.acceptance.test_privacy import page, words
from tests.support.site import Site, noisy


def winters(*heights):
    weeks = np.arange(52 * len(heights))
    return noisy(20 + sum(h * np.exp(-(((weeks - 52 * year - 26) / 4) ** 2) / 2) for year, h in enumerate(heights)))


def test_a_hard_winter_climbs_the_levels_and_each_is_told_once(site, web):
    site.configure({"disease": "flu"}, alerts={"level": "high"}, channels=[{"kind": "webhook", "url": web.url}])
    counts = winters(900, 1100, 1000, 800, 3000)
    site.write({"Bayern": counts}, step=7)
    for week in range(4 * 52 + 10, 4 * 52 + 30, 2):
        site.run(7 * week + 3)
    rows = site.export("levels")
    assert (rows[0]["level"], rows[-1]["level"], rows[-1]["method"]) == ("baseline", "very high", "mem")
    assert rows[-1]["per_100k"] == pytest.approx(counts[4 * 52 + 28] / 131.76)
    assert 800 < rows[-1]["threshold_high"] < rows[-1]["threshold_very_high"] < 1800
    told = [alert["level"] for alert in web.alerts() if alert["kind"] == "level_up"]
    assert told in (["high", "very high"], ["very high"]) and "per 100,000" in web.alerts()[-1]["summary"]


@pytest.mark.parametrize(("weeks", "method"), [(30, None), (52 + 26, "percentiles")])
def test_few_seasons_get_a_simpler_rule_or_none(site, weeks, method):
    site.configure({"population": 1e6})
    site.write(winters(900, 2000)[:weeks], step=7)
    site.run(7 * weeks)
    (row,) = site.export("levels")
    assert (row["method"], row["level"]) == (method, method and "very high") and row["per_100k"] > 0
    assert "level_up" not in site.kinds()


def test_a_name_gives_a_population_only_among_its_like():
    assert known_populations({"Georgia": None, "Armenia": None}, "table") == {}
    assert known_populations({"CA": None, "DE": None}, "table") == known_populations({"01": None}, "table") == {}
    assert known_populations({"Georgia": None, "Texas": None}, "table").keys() == {"Georgia", "Texas"}


def test_an_unchanged_weekly_feed_is_not_worked_out_again_and_gives_the_same(site, tmp_path, monkeypatch):
    afresh, analysed, analyse = Site(tmp_path / "afresh"), [], estimate._analyse
    monkeypatch.setattr(estimate, "_analyse", lambda day, *rest: analysed.append(day.as_of) or analyse(day, *rest))
    for each in (site, afresh):
        each.write(winters(900)[:26], step=7)
    days = range(176, 196, 3)  # the last is after the counts have gone stale
    for today in days:
        site.run(today)
    assert len(analysed) == 2 and site.kinds()[-1] == "stale"
    monkeypatch.setattr(estimate.results, "repeatable", lambda *_: None)
    for today in days:
        afresh.run(today)
    for table, column in (("reproduction", "r"), ("forecasts", "value"), ("peaks", "status"), ("alerts", "kind")):
        repeated, worked_out = (
            [row[column] for row in each.export(table) if row[column] is not None] for each in (site, afresh)
        )
        assert repeated == (pytest.approx(worked_out, rel=0.01) if column in ("r", "value") else worked_out)


def test_a_young_cluster_that_has_already_waned_is_not_called_growing(site):
    site.configure({"disease": "ebola", "zeros_are_real": True})
    site.write(np.concatenate([np.zeros(40), [1, 0, 0, 1, 0, 1, 0, 2, 3, 3, 4, 3, 2, 2, 1, 0, 1, 0, 0, 0, 1]]))
    site.run(61)
    assert "r_above" not in site.kinds()


def test_months_get_a_level_and_an_alert_and_their_channel_gives_no_small_count_away(site):
    usual = np.tile([40, 40, 60, 100, 200, 300, 300, 200, 100, 60, 40, 40], 5)
    counts = np.append(usual, [40, 40, 200])
    table = pd.DataFrame({"North": counts, "South": counts}, pd.date_range(end="2024-03-31", periods=63, freq="ME"))
    table.loc["2020-03-31", "South"] = 2
    table.rename_axis(index="date", columns="region").stack().rename("cases").to_csv(site.data)
    site.configure({"disease": "malaria"}, alerts={"level": "high"}, report={"hide_below": 5})
    site.run("2024-04-02")
    (alert,) = site.export("alerts", kind="level_up", region="North")
    assert "very high, which at this time of year begins at 91 a month" in alert["summary"]
    assert "Baseline now ends at 60 a month" in words(page(site, "North"))
    assert "endemic channel" not in page(site, "South")
    published = pd.read_csv(max(site.reports.glob("*/**/levels.csv")))
    assert published["level"].tolist() == ["very high"] * 2
    assert published["threshold_low"].isna().all()

"""One story for each source, on every route. The counts are simulated."""

import json
import re

import numpy as np
import pytest

from monitor.model.alert import Alert
from monitor.model.delivery import in_order
from monitor.store.database import connect
from monitor.wording.operations import title
from monitor.wording.story import part_noun, tell
from monitor.wording.text import name_text
from tests.support.receivers import shown_by_slack, shown_by_teams
from tests.support.servers import MailServer, Reply
from tests.support.site import course, day, noisy

TEAMS = "/workflows/abc123/triggers/manual/paths/invoke"
PARTS = {
    "Tiny": course((40, 0), (21, 0.1), level=10),
    "Capital": course((40, 0), (21, 0.06), level=3000),
    "Coast": course((40, 0), (21, 0.06), level=500),
    "Hills": course((40, 0), (21, 0.06), level=200),
    "Plain": course((61, 0), level=200),
    "Island": course((61, -0.04), level=900),
}
HEADLINE = "National (clinic): cases are rising fast"


@pytest.fixture
def nation(site):
    site.write(PARTS | {"National": sum(PARTS.values())})
    return site


def test_every_route_tells_the_same_story_from_the_nation_down(nation, web, tmp_path):
    with MailServer(tmp_path) as mail:
        chats = [{"kind": "slack", "url": web.url + path} for path in ("/slack", TEAMS)]
        nation.configure(channels=[*chats, mail.channel()])
        terminal = nation.command("run", "--as-of", day(60)).stdout
    (slack, teams), ((_, email),) = web.requests, mail.received
    told = [shown_by_slack(slack.body), json.loads(slack.body)["text"], shown_by_teams(teams.body)]
    told.append(email.get_body("plain").get_content())
    assert all(text.startswith(HEADLINE) for text in told) and HEADLINE in email["Subject"]
    pages = [re.sub("<.*?>", "", page) for page in (email.get_body("html").get_content(), nation.overview)]
    for text in [*told, *pages, terminal]:
        assert f"{sum(PARTS.values())[-7:].sum():,.0f} cases" in text[text.index(HEADLINE) :]
        assert "Of 6 regions: 4 rising, 1 with no clear change, 1 falling." in text
        assert re.findall(r"(\w+): (?:rising fast|falling);", text) == ["Capital", "Coast", "Hills", "Island"]
    assert all(re.search("Last 8 weeks: [▁-█]{7}█", text) and "Tiny (R 1." in text for text in told)


def test_a_channel_limited_to_some_regions_is_briefed_on_those(nation, web):
    limits = {"/one": ["tiny"], "/two": ["Coast", "Island"]}
    nation.configure(channels=[{"kind": "slack", "url": web.url + to, "regions": only} for to, only in limits.items()])
    nation.run(60)
    one, two = (shown_by_slack(request.body) for request in web.requests)
    assert one.startswith("Tiny (clinic): cases are rising fast") and two.startswith(
        "clinic: cases are rising in Coast"
    )
    assert f"{PARTS['Coast'][-7:].sum() + PARTS['Island'][-7:].sum():,.0f} cases" in two
    assert not re.search("National|Capital", one + two)


def test_nobody_is_counted_twice_among_areas_and_groups(site):
    places = [("East", "Lee"), ("East", "Kent"), ("West", "Lee")]
    rows = (
        f"{day(at)},{state},{name},{age},50" for at in range(40) for state, name in places for age in ("0-64", "65+")
    )
    site.data.write_text("\n".join(["date,state,region,age,cases", *rows]))
    site.configure({"total": "Nation", "columns": {"parent": "state", "group": "age"}})
    (briefing,) = site.run(39).briefings
    assert (briefing.whole.name, [part.name for part in briefing.parts]) == ("Nation", ["East", "West"])
    east = briefing.limited(lambda name: name.startswith(("East", "Kent")))
    assert {part.name for part in east.parts} == {"East / Lee", "Kent"}
    assert part_noun(briefing.limited(lambda name: name.startswith("Kent"))) == "group"


def test_a_sum_leaves_out_a_part_that_has_not_reported(site):
    site.write({"A": np.full(60, 100.0), "B": np.full(60, 50.0), "Late": np.full(45, 900.0)})
    (briefing,) = site.run(59).briefings
    assert set(briefing.totals) == {1050} and "without 1 region that did not report" in tell(briefing).figures[0].detail


def test_a_digest_that_waited_is_briefed_when_it_is_sent(nation, web):
    nation.configure(channels=[{"kind": "slack", "url": web.url, "digest": True, "kinds": ["stale"]}])
    web.routes["/"] = Reply(404)
    nation.run(38), nation.run(60)
    web.routes.clear()
    nation.command("deliver")
    text = shown_by_slack(web.requests[-1].body)
    assert text.startswith(HEADLINE) and "Turned upward: National, Capital, Coast, Hills and Tiny." in text


@pytest.mark.parametrize("regions", [["National", "Coast"], ["Coast", "Hills"]])
def test_a_digest_that_an_earlier_release_left_is_sent_without_its_charts(nation, tmp_path, regions):
    with MailServer(tmp_path) as mail:
        nation.configure(channels=[mail.channel(digest=True, kinds=["stale"], regions=regions)])
        mail.data_replies = ["550 No"]
        nation.run(60)
        with connect(nation.database) as db:
            db.execute("UPDATE charts SET layout = 1")
        nation.command("deliver")
    ((_, email),) = mail.received
    assert "Coast: rising fast" in email.get_body("plain").get_content()


def test_a_backlog_tells_only_what_is_true_now(site, web):
    site.write(course((40, 0), (25, 0.06), (30, -0.05)))
    site.configure(channels=[{"kind": "slack", "url": web.url, "kinds": ["r_above", "r_resolved"]}])
    web.routes["/"] = Reply(404)
    site.run(60)
    web.routes.clear()
    site.run(90)
    (message,) = web.messages()
    assert "No longer rising" in message["text"] and "Rising fast" not in message["text"]


def test_a_new_reader_is_not_told_that_a_slowed_rise_is_fast(site, web):
    site.write(course((40, 0), (25, 0.06), (25, 0.015)))
    site.run(60)
    site.configure(channels=[{"kind": "slack", "url": web.url}])
    site.run(88)
    assert "An earlier rise has not ended" in (text := web.messages()[0]["text"]) and "ising fast" not in text


def test_a_source_that_cannot_be_read_says_that_its_figures_may_be_old(nation, web):
    nation.configure(channels=[{"kind": "slack", "url": web.url, "digest": True}])
    nation.run(59)
    nation.data.unlink()
    nation.run(60)
    assert "could not be read at the last try" in (text := web.messages()[-1]["text"]) and "Source failed" in text


def test_a_doubtful_rise_comes_after_all_other_news():
    def alert(kind, region, **fields):
        return Alert(kind, "2024-03-06", "", "clinic", region, **fields)

    doubt = alert("r_above", "Doubt", r=1.5, r_low=0.9, level="high")
    others = [alert("r_above", "Sure", r=1.25, r_low=1.1), alert("r_resolved", "Over", r=0.8, r_low=0.7)]
    assert in_order([doubt, *others]) == [*others, doubt] and title(doubt) == "Rise not yet sure"


def test_a_doubtful_rise_alerts_and_says_so(site, web):
    site.write(np.array([20, 26, 17, 24, 19, 27, 16, 22, 21, 18, 25, 17, 22, 24, 33.0]), step=7)
    site.configure(channels=[{"kind": "slack", "url": web.url}], alerts={"r_threshold": 1.05})
    (alert,) = [each for each in site.run(99).alerts if each.topic == "r"]
    assert alert.r_low < 1 and "not yet sure that cases are rising" in alert.summary and "double" not in alert.summary
    assert "May be rising, but not yet sure" in web.messages()[0]["text"]


def test_an_estimate_of_late_reports_is_called_one_beside_what_was_reported(site):
    rows = "".join(f"{day(7 * week)},{1000 if week < 19 else 800},{10 if week < 19 else 8}\n" for week in range(20))
    site.data.write_text(f"date,cases,labs\n{rows}")
    site.configure({"columns": {"coverage": "labs"}})
    latest = tell(site.run(135).briefings[0]).figures[0]
    assert latest.value == "About 1,000 cases" and latest.detail.startswith("estimated from 800 reported; much as")


def test_a_stock_has_a_pace_and_no_r(site):
    site.write(course((40, 0), (21, 0.05)))
    site.configure({"values": "stock", "unit": "beds"})
    story = tell(site.run(60).briefings[0])
    assert story.headline == "North (clinic): the number of beds is rising" and story.figures[0][:2] == (
        "On 1 Mar",
        "857 beds",
    )
    assert re.match(r"chance that it is growing over 99%; doubling in 1[3-5] days", story.figures[1].detail)


def test_a_capacity_that_is_likely_to_be_passed_is_in_the_headline(site):
    site.write(course((40, 0), (21, 0.05)))
    site.configure({"values": "stock", "unit": "beds", "capacity": 900})
    story = tell(site.run(60).briefings[0])
    assert story.headline.endswith("; likely over capacity by 8 Mar") and story.figures[-1].label == "Capacity of 900"
    assert "beds are likely to pass the capacity" in site.export("alerts", kind="capacity_likely")[0]["summary"]


def test_a_peak_is_not_called_passed_before_any_fall_is_seen(site):
    site.write(np.round(20 + 3000 * np.exp(-(((np.arange(40) - 30) / 4) ** 2) / 2)), step=7)
    site.configure({"disease": "flu"})
    at_the_top, later = (tell(site.run(7 * week + 3).briefings[0]) for week in (30, 34))
    assert "passed" not in f"{at_the_top.headline} {at_the_top.figures}".lower()
    assert later.figures[-1].label == "Trough"
    assert "passed on 29 Jul" in later.figures[-1].detail


def test_a_name_is_short_and_cannot_reorder_its_sentence():
    assert name_text("North\u202e\r\nside") == "North side" and len(name_text("x" * 100_000)) == 60


def test_a_region_whose_count_is_set_aside_is_not_said_not_to_have_reported(site):
    usual = noisy(np.full(40, 120))
    site.write({"Steady": usual, "Also steady": usual + 9, "Uneven": np.append(usual[:-2], [8, 140])}, 7)
    detail = tell(site.run(39 * 7 + 2).briefings[0]).figures[0].detail
    assert "without 1 region whose count is in doubt" in detail
    assert "did not report" not in detail

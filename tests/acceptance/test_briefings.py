"""One story for each source, on every route. The counts are simulated."""

import json
import re

import numpy as np
import pytest

from monitor.model.alert import Alert
from monitor.model.delivery import in_order
from monitor.model.story import tell
from monitor.model.wording import name_text
from tests.support.receivers import shown_by_slack, shown_by_teams
from tests.support.servers import MailServer, Reply
from tests.support.site import course, day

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


def test_a_sum_leaves_out_a_part_that_has_not_reported(site):
    site.write({"A": np.full(60, 100.0), "B": np.full(60, 50.0), "Late": np.full(45, 900.0)})
    (briefing,) = site.run(59).briefings
    assert set(briefing.weeks) == {1050} and "without 1 region that did not report" in tell(briefing).figures[0].detail


def test_a_digest_that_waited_is_briefed_when_it_is_sent(nation, web):
    nation.configure(channels=[{"kind": "slack", "url": web.url, "digest": True, "kinds": ["stale"]}])
    web.routes["/"] = Reply(404)
    nation.run(38), nation.run(60)
    web.routes.clear()
    nation.command("deliver")
    text = shown_by_slack(web.requests[-1].body)
    assert text.startswith(HEADLINE) and "Now rising: National, Capital, Coast, Hills and Tiny." in text


def test_a_backlog_tells_only_what_is_true_now(site, web):
    site.write(course((40, 0), (25, 0.06), (30, -0.05)))
    site.configure(channels=[{"kind": "slack", "url": web.url, "kinds": ["r_above", "r_resolved"]}])
    web.routes["/"] = Reply(404)
    site.run(60)
    web.routes.clear()
    site.run(90)
    (message,) = web.messages()
    assert "The rise is over" in message["text"] and "ising fast" not in message["text"]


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
    assert in_order([doubt, *others]) == [*others, doubt] and doubt.title == "Rise not yet sure"


def test_a_name_is_short_and_cannot_reorder_its_sentence():
    assert name_text("North\u202e\r\nside") == "North side" and len(name_text("x" * 100_000)) == 60

"""Receivers that behave as Slack, Teams, Discord, pagers and mail providers are documented to. All is simulated."""

import json
import re
import time

import pytest
from apprise.plugins import jira, opsgenie, pagerduty

from monitor.alerts.delivery import deliver
from monitor.alerts.dispatch import Dispatcher
from monitor.model.alert import Alert
from monitor.store.database import connect
from tests.support.receivers import shown_by_slack, shown_by_teams
from tests.support.servers import MailServer, Reply, WebServer
from tests.support.site import course

TEAMS = "/workflows/abc123/triggers/manual/paths/invoke"
DISCORD = "/api/webhooks/123456789012/secret-token"
REGIONS = [f"Region {index:02}" for index in range(50)]
LIVE_NAME = "@everyone <at>Ann</at> <!here> [prize](http://example.org) *loud*"
SUMMARY = (
    "(clinic): R is 1.31 (95% interval 1.10 to 1.90) for 2 Mar, above the threshold of 1.2. "
    "The week to 5 Mar 2024 had 7,900 cases, after 5,200 the week before. At this rate they double in 12 days."
)


def deliver_a_busy_day(site, channel, regions=REGIONS):
    site.configure(channels=[channel], report={"base_url": "https://example.org/reports"})
    config = site.config
    with connect(site.database) as db:
        with db.transaction():
            for region in regions:
                alert = Alert("r_above", "2024-03-06", f"{region} {SUMMARY}", "clinic", region, r=1.31)
                Dispatcher(db, config, site.clock).announce(alert)
        return deliver(db, config, site.clock, "2024-03-06")


def names_each_region(text):
    return set(re.findall(r"Region \d\d", text)) == set(REGIONS)


@pytest.mark.parametrize("kind", ["slack", "webhook"])
@pytest.mark.parametrize("path", [TEAMS, f"{TEAMS}/"])
def test_fifty_alerts_are_one_teams_card(site, web, kind, path):
    assert deliver_a_busy_day(site, {"kind": kind, "url": web.url + path}) == []
    (card,) = filter(None, (shown_by_teams(request.body) for request in web.requests))
    assert names_each_region(card)
    assert "Open the report" in card
    if kind == "webhook":
        assert sorted(alert["region"] for alert in web.alerts()) == REGIONS


@pytest.mark.parametrize("kind", ["slack", "webhook"])
@pytest.mark.parametrize(("path", "key"), [(DISCORD, "content"), (f"{DISCORD}/slack", "text")])
def test_fifty_alerts_are_one_discord_message(site, web, kind, path, key):
    assert deliver_a_busy_day(site, {"kind": kind, "url": web.url + path}) == []
    (body,) = web.messages()
    assert len(body[key]) <= 2000
    assert names_each_region(body[key])


def test_slack_gets_plain_text_if_it_refuses_blocks(site, web):
    web.script = [Reply(400, b"invalid_blocks")]
    assert deliver_a_busy_day(site, {"kind": "slack", "url": web.url}) == []
    refused, accepted = web.requests
    assert names_each_region(shown_by_slack(refused.body))
    assert b"blocks" not in accepted.body
    assert names_each_region(web.messages()[0]["text"])


def test_slack_gets_names_only_as_plain_text(site, web):
    deliver_a_busy_day(site, {"kind": "slack", "url": web.url}, [LIVE_NAME[:50]])
    marked = re.findall(r'"mrkdwn", "text": "(.*?)"', web.requests[0].body.decode())
    assert "@everyone" in shown_by_slack(web.requests[0].body)
    assert marked
    assert "everyone" not in str(marked)


@pytest.mark.filterwarnings("ignore:Unverified HTTPS")
def test_apprise_sends_teams_one_card_in_which_names_are_text(site):
    with WebServer(tls=True) as web:
        url = f"workflows://127.0.0.1:{web.port}/abc123/signature?verify=no"
        assert deliver_a_busy_day(site, {"kind": "apprise", "url": url}, [*REGIONS, LIVE_NAME]) == []
    (request,) = web.requests
    assert names_each_region(shown_by_teams(request.body))
    assert "<at>Ann</at>" in shown_by_teams(request.body)
    assert b'"TextBlock"' not in request.body
    assert b"mention" not in request.body


@pytest.mark.parametrize("through_apprise", [True, False])
def test_names_are_text_in_discord(site, web, monkeypatch, through_apprise):
    monkeypatch.setattr("apprise.plugins.discord.NotifyDiscord.notify_url", f"{web.url}/api/webhooks")
    channel = {"kind": "apprise", "url": "discord://123456789012/secret-token"}
    channel = channel if through_apprise else {"kind": "slack", "url": web.url + DISCORD}
    assert deliver_a_busy_day(site, channel, [*REGIONS, LIVE_NAME[:58], "*loud*"]) == []
    (text,) = (body["content"] for body in web.messages())
    assert names_each_region(text)
    assert "everyone" in text
    assert "https://example.org/reports/index.html" in text
    assert not re.search(r"@everyone|<at>|<!here>|\]\(|http://|\*loud\*", text)


@pytest.mark.parametrize("regions", [REGIONS[:1], REGIONS])
def test_a_text_message_is_one_and_ends_on_a_whole_word(site, web, monkeypatch, regions):
    monkeypatch.setattr("apprise.plugins.custom_json.NotifyJSON.body_maxlen", 160)
    monkeypatch.setattr("apprise.plugins.custom_json.NotifyJSON.title_maxlen", 0)
    assert deliver_a_busy_day(site, {"kind": "apprise", "url": f"json://127.0.0.1:{web.port}"}, regions) == []
    (text,) = (body["message"] for body in web.messages())
    assert 140 < len(text) <= 160
    assert text.isascii()
    assert text.endswith(" more") if regions[1:] else f"{regions[0]} {SUMMARY}".startswith(text[:-3] + " ")


@pytest.fixture
def pager_day(site, web, monkeypatch):
    """Runs an episode from start to end, with digests, and gives the requests. Each service is moved to loopback."""
    for lookup in (pagerduty.PAGERDUTY_API_LOOKUP, opsgenie.OPSGENIE_API_LOOKUP, jira.JIRA_API_LOOKUP):
        for region in lookup:
            path = "enqueue" if lookup is pagerduty.PAGERDUTY_API_LOOKUP else "alerts"
            monkeypatch.setitem(lookup, region, f"{web.url}/v2/{path}")

    def run(url):
        site.write(course((40, 0), (25, 0.06), (30, -0.05)))
        site.configure(channels=[{"kind": "apprise", "url": url, "digest": True, "kinds": ["r_above", "r_resolved"]}])
        web.script = [Reply(202, b'{"requestId": "1"}')] * 4
        assert site.run(60).problems == site.run(90).problems == []
        (episode,) = {alert["episode"] for alert in site.export("alerts") if alert["kind"].startswith("r_")}
        return episode, [(request.path, json.loads(request.body)) for request in web.requests]

    return run


def test_pagerduty_opens_and_resolves_one_incident_and_good_news_opens_none(pager_day):
    episode, requests = pager_day("pagerduty://routing@key")
    assert [(path, body.get("event_action"), body.get("dedup_key")) for path, body in requests] == [
        ("/v2/enqueue", "trigger", episode),
        ("/v2/change/enqueue", None, None),
        ("/v2/enqueue", "resolve", episode),
        ("/v2/change/enqueue", None, None),
    ]


@pytest.mark.parametrize("scheme", ["opsgenie", "jira"])
def test_opsgenie_and_jira_are_really_sent_ends_and_digests(pager_day, web, scheme):
    episode, (opened, digest, closed, _) = pager_day(f"{scheme}://key")
    assert opened[1]["alias"] == episode
    assert digest[1]["priority"] == "P5"
    assert closed[0] == f"/v2/alerts/{episode}/close"
    assert web.requests[2].query == {"identifierType": "alias"}
    assert web.requests[2].headers["Authorization"] == "GenieKey key"


def test_a_wrong_ntfy_token_is_a_refusal(site, web):
    web.script = [Reply(403, b'{"code": 40301, "http": 403, "error": "forbidden"}')]
    (problem,) = deliver_a_busy_day(site, {"kind": "apprise", "url": f"ntfy://127.0.0.1:{web.port}/topic?mode=private"})
    assert "HTTP 403; check" in problem
    assert len(web.requests) == 1


def test_a_wait_that_a_service_asks_for_through_apprise_is_kept(site, web):
    web.script = [Reply(429, headers={"Retry-After": "20"})]
    assert deliver_a_busy_day(site, {"kind": "apprise", "url": f"json://127.0.0.1:{web.port}"}) == []
    assert site.clock.slept == [20]


def test_a_slow_receiver_is_given_our_time_and_not_apprises(site, web, monkeypatch):
    monkeypatch.setattr("apprise.url.URLBase.socket_read_timeout", 0.05)
    web.script = [lambda _: time.sleep(0.3) or Reply()]
    assert deliver_a_busy_day(site, {"kind": "apprise", "url": f"json://127.0.0.1:{web.port}"}) == []
    assert len(web.requests) == 1
    assert site.clock.slept == []


def test_mail_has_its_link_first_and_is_not_clipped(site, tmp_path):
    with MailServer(tmp_path) as mail:
        assert deliver_a_busy_day(site, mail.channel(), [f"District {index}" for index in range(400)]) == []
    text, page = (mail.received[0][1].get_body((kind,)) for kind in ("plain", "html"))
    assert text.get_content().startswith("Report: https://")
    assert text.get_content().count(SUMMARY) == 400
    assert len(page.as_bytes()) < 100_000
    assert re.search(r"<body[^>]*>\s*<p[^>]*><a href", page.get_content())


def test_a_refusal_through_apprise_is_kept_and_quotes_no_secret(site, web, caplog):
    caplog.set_level("DEBUG", "apprise")
    channel = {"kind": "apprise", "url": f"json://127.0.0.1:{web.port}/very-secret-path"}
    site.write(course((40, 0), (25, 0.06)))
    site.configure(channels=[channel])
    web.script = [Reply(403, b"no /very-secret-path")]
    (problem,) = site.run(64).problems
    assert "HTTP 403" in problem
    assert "very-secret" not in problem + caplog.text + site.overview
    assert site.run(64).problems == []
    assert "R is 1.3" in web.messages()[0]["message"]
    assert not any(b"very-secret" in path.read_bytes() for path in site.folder.glob("monitor.db*") if path.is_file())


def test_an_unknown_service_is_named_as_the_fault(site):
    site.write(course((40, 0)))
    site.configure(channels=[{"kind": "apprise", "url": "nosuchservice://token"}])
    assert "does not know the service" in site.command("check", "--send", status=1).output


@pytest.mark.parametrize(("answer", "status"), [("OK", 0), ("OK (not found)", 1)])
def test_check_reads_the_answer_of_the_heartbeat(site, web, answer, status):
    web.routes["/ping"] = answer
    site.write(course((40, 0)))
    site.configure(heartbeat={"url": f"{web.url}/ping"})
    assert ("not found" if status else "heartbeat was accepted") in site.command(
        "check", "--send", status=status
    ).output


def test_no_odd_address_or_password_fails_the_other_recipients(site, tmp_path, monkeypatch):
    monkeypatch.setattr(MailServer, "PASSWORD", "grüße-2026")
    with MailServer(tmp_path, "starttls") as mail:
        mail.refuse["gone@example.org"] = "550 5.1.1 Unknown"
        to = ["Team <team@example.org>", "amt@münchen.example", "jörg@example.org", "gone@example.org"]
        (problem,) = deliver_a_busy_day(site, mail.channel(to=to))
    assert "gone@example.org" in problem
    assert "`to`" in problem
    assert mail.received[0][0] == ["team@example.org", "amt@xn--mnchen-3ya.example"]
    assert len(mail.received) == 2


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ("550 5.7.30 Basic authentication is not supported", "password is not at fault"),
        ("552 5.3.4 Too big", "size"),
        ("535 5.7.139 Authentication unsuccessful, the user credentials were incorrect", "`password` is wrong"),
        ("554 5.2.252 SendAsDenied", "may not send as"),
        ("550 5.4.5 Daily user sending limit exceeded", "daily sending quota"),
    ],
)
def test_a_mail_error_names_its_real_cause(site, tmp_path, reply, cause):
    with MailServer(tmp_path) as mail:
        mail.data_replies = [reply] * 3
        assert cause in deliver_a_busy_day(site, mail.channel())[0]

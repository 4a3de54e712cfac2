"""What reaches real loopback servers, under each fault."""

import hmac
import socket
from functools import partial

import pytest

from monitor.alerts.delivery import deliver
from monitor.store.database import connect
from tests.support.servers import MailServer, Reply
from tests.support.site import course, day

EPISODE = course((40, 0), (25, 0.06), (30, -0.05))
UP, DOWN = 60, 90  # days on which R is above the threshold, and below 1
R_KINDS = ["r_above", "r_resolved"]


def hook(web, path="/hook", **settings):
    return {"kind": "webhook", "name": path[1:], "url": web.url + path} | settings


@pytest.fixture
def outbreak(site):
    site.write(EPISODE)
    return site


def test_one_message_a_channel_most_urgent_first(site, web, tmp_path):
    site.write({"Slow": course((61, 0.05)), "Fast": course((61, 0.1), level=5), "Quiet": course((40, 0))})
    with MailServer(tmp_path) as mail:
        slack = {"kind": "slack", "url": f"{web.url}/slack"}
        site.configure(channels=[hook(web), slack, mail.channel()], report={"base_url": "https://reports.example.org/"})
        for _ in range(2):
            site.command("run", "--as-of", day(UP))
    ((_, email),), (posted,), (slacked,) = mail.received, web.messages("/hook"), web.messages("/slack")
    assert [(alert["kind"], alert["region"]) for alert in posted["alerts"]] == [
        ("r_above", "Fast"),
        ("r_above", "Slow"),
        ("stale", "Quiet"),
    ]
    assert sorted(posted["alerts"], key=str) == sorted(site.export("alerts"), key=str)
    assert email["Subject"] == "[Epidemic monitor] clinic: cases are rising in Slow and Fast. No new data: Quiet"
    for text in (slacked["text"], email.get_body("plain").get_content(), email.get_body("html").get_content()):
        assert text.index("Fast (clinic): R is 1.5") < text.index("Slow (clinic)") < text.index("Quiet (clinic)")
        assert "95% interval" in text
        assert "The week to 1 Mar 2024 had" in text
        assert "https://reports.example.org/index.html" in text


def test_5xx_and_429_are_retried_within_the_run(outbreak, web):
    outbreak.configure(channels=[hook(web)])
    web.script = [Reply(503), Reply(429, headers={"Retry-After": "9"})]
    assert outbreak.run(UP).problems == []
    assert web.kinds() == ["r_above"]
    assert outbreak.clock.slept == [1, 9]


def test_a_time_out_is_retried(outbreak, web, monkeypatch):
    monkeypatch.setattr("monitor.support.web.SEND_TIMEOUT", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        outbreak.configure(channels=[hook(web, url=f"http://127.0.0.1:{mute.getsockname()[1]}")])
        assert "timed out" in outbreak.run(UP).problems[0]
    monkeypatch.undo()
    outbreak.configure(channels=[hook(web)])
    outbreak.command("deliver")
    assert outbreak.clock.slept == [1, 3]
    assert web.kinds() == ["r_above"]


def test_a_failing_channel_neither_blocks_nor_repeats_another(outbreak, web):
    outbreak.configure(channels=[hook(web, "/down"), hook(web, "/up")])
    web.routes["/down"] = Reply(500)
    assert "HTTP 500" in outbreak.run(UP).problems[0]
    assert "1 undelivered" in outbreak.command("status", status=1).output
    web.routes.clear()
    outbreak.command("run", "--as-of", day(UP + 1))
    assert web.alerts("/down") == web.alerts("/up")
    assert web.kinds("/up") == ["r_above"]
    outbreak.command("status")


def test_later_retries_back_off_and_a_long_outage_is_reported(outbreak, web):
    outbreak.configure(channels=[hook(web, "/down"), hook(web, "/up")])
    web.routes["/down"] = Reply(503)
    outbreak.run(UP)
    with connect(outbreak.database) as db:
        for _ in range(7 * 60):
            deliver(db, outbreak.config, outbreak.clock, str(day(UP)), only_due=True)
            outbreak.clock.sleep(60)
    assert 20 < sum(request.path == "/down" for request in web.requests) < 60
    assert web.kinds("/up") == ["r_above", "channel_failed"]


@pytest.mark.parametrize("refusal", [Reply(404, b"no_service"), Reply(302, headers={"Location": "/elsewhere"})])
def test_a_permanent_failure_is_told_through_the_others_and_in_the_report(outbreak, web, refusal):
    outbreak.configure(channels=[{"kind": "slack", "url": f"{web.url}/slack"}, hook(web)])
    web.routes["/slack"] = refusal
    for index in (UP, UP + 1):
        outbreak.command("run", "--as-of", day(index), status=1)
    assert [request.path for request in web.requests].count("/slack") == 2
    assert web.kinds("/hook") == ["r_above", "channel_failed"]
    assert f"HTTP {refusal.status}" in web.alerts("/hook")[-1]["summary"]
    assert "Channel &#39;slack&#39; has failed to take" in outbreak.overview
    web.routes.clear()
    outbreak.run(UP + 2)
    assert len(web.messages("/slack")) == 1
    assert web.kinds("/hook")[-1] == "channel_recovered"


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_mail_goes_over_tls_with_a_login(outbreak, tmp_path, security):
    with MailServer(tmp_path, security) as mail:
        outbreak.configure(channels=[mail.channel(security=security)])
        outbreak.command("check", "--send")
        outbreak.command("run", "--as-of", day(UP))
    assert [message["Subject"] for _, message in mail.received] == [
        "[Epidemic monitor] Test",
        "[Epidemic monitor] North (clinic): cases are rising fast",
    ]


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize("fault", ["wrong name", "unknown authority", "wrong password"])
def test_mail_is_not_sent_past_a_bad_certificate_or_login(outbreak, tmp_path, security, fault):
    with MailServer(tmp_path, security, "other.example" if fault == "wrong name" else "127.0.0.1") as mail:
        channel = mail.channel(security=security, **({"password": "not-this-one"} if fault == "wrong password" else {}))
        outbreak.configure(
            channels=[
                {key: value for key, value in channel.items() if (key, fault) != ("ca_file", "unknown authority")}
            ]
        )
        (problem,) = outbreak.run(UP).problems
    assert mail.received == []
    assert ("login" if fault == "wrong password" else "certificate") in problem


def test_a_login_is_not_sent_to_a_server_without_tls(outbreak, tmp_path):
    with MailServer(tmp_path) as mail:
        outbreak.configure(channels=[mail.channel(username="monitor", password="secret")])
        assert "does not offer" in outbreak.run(UP).problems[0]
    assert mail.received == []


def test_refused_recipients_are_tracked_one_by_one(outbreak, web, tmp_path):
    with MailServer(tmp_path) as mail:
        mail.refuse = {"gone@example.org": "550 No such user", "full@example.org": "452 Try later"}
        mail.data_replies = ["451 Try later"]
        outbreak.configure(channels=[mail.channel(to=["team@example.org", *mail.refuse]), hook(web)])
        outbreak.run(UP)
        del mail.refuse["full@example.org"]
        outbreak.run(UP + 1)
    assert [recipients for recipients, _ in mail.received] == [["team@example.org"], ["full@example.org"]]
    assert "gone@example.org" in web.alerts()[-1]["summary"]


def test_a_webhook_can_be_signed(outbreak, web):
    outbreak.configure(channels=[hook(web, secret="shared-secret")])
    outbreak.run(UP)
    (request,) = web.requests
    assert (
        request.headers["X-Epimonitor-Signature"]
        == "sha256=" + hmac.new(b"shared-secret", request.body, "sha256").hexdigest()
    )


def test_channels_can_be_limited(site, web):
    site.write({"North": EPISODE, "South": EPISODE, "Old": EPISODE[:30]})
    sources = [{"name": name, "location": "cases.csv"} for name in ("a", "b")]
    site.configure(
        sources=sources,
        channels=[hook(web, "/one", sources=["b"], regions=["south"]), hook(web, "/two", kinds=["stale"])],
    )
    site.run(UP)
    assert [(alert["source"], alert["region"]) for alert in web.alerts("/one")] == [("b", "South")]
    assert web.kinds("/two") == ["stale", "stale"]


def test_a_digest_comes_once_a_day_to_those_who_ask(outbreak, web):
    outbreak.configure(channels=[hook(web, "/daily", digest=True), hook(web, "/plain")])
    for index in (35, 35, 36):
        outbreak.run(index)
    assert web.kinds("/daily") == ["digest", "digest"]
    assert web.kinds("/plain") == []


def test_a_channel_that_missed_the_start_is_not_told_of_the_end(outbreak, web):
    outbreak.configure(channels=[hook(web, "/early", kinds=R_KINDS)])
    outbreak.run(UP)
    outbreak.configure(channels=[hook(web, path, kinds=R_KINDS) for path in ("/early", "/late")])
    outbreak.run(DOWN)
    assert web.kinds("/early") == R_KINDS
    assert web.kinds("/late") == []


@pytest.mark.parametrize(("after", "expected"), [(UP + 1, ["r_above"]), (DOWN, [])])
def test_a_silence_expires_and_only_a_lasting_episode_is_then_told(outbreak, web, after, expected):
    outbreak.configure(channels=[hook(web, kinds=R_KINDS)])
    assert "Silence 1" in outbreak.command("silence", "--region", "North", "--for", "2d").stdout
    outbreak.run(UP)
    assert web.kinds() == []
    assert outbreak.kinds() == ["r_above"]
    assert "silenced" in outbreak.overview
    outbreak.clock.sleep(3 * 86400)
    outbreak.run(after)
    assert web.kinds() == expected


def test_a_silence_needs_an_expiry_and_can_be_ended(outbreak):
    silence = partial(outbreak.command, "silence")
    silence("--region", "North", status=2)
    silence("--until", "2020-01-01", status=2)
    silence("--for", "1h")
    assert "Nothing is silenced" in silence("--end", 1).stdout


def test_ending_one_of_two_silences_confirms_it_and_lists_the_other(outbreak):
    silence = partial(outbreak.command, "silence")
    silence("--for", "1h")
    silence("--until", "2060-01-01")
    said = silence("--end", 1).stdout.splitlines()
    assert said == ["Silence 1 has ended.", "Silence 2: every source, until 2060-01-02 00:00 UTC"]


def test_the_heartbeat_is_pinged_on_success_and_on_failure(outbreak, web):
    outbreak.configure(heartbeat={"url": f"{web.url}/ping"})
    web.routes = {"/ping": b"ok", "/ping/fail": b"ok"}
    outbreak.run(UP)
    outbreak.data.unlink()
    outbreak.run(UP + 1)
    assert [request.path for request in web.requests] == ["/ping", "/ping/fail"]


def test_hundreds_of_alerts_fit_one_slack_message(site, web):
    site.write({f"District number {index} <!channel>": course((3, 0)) for index in range(300)})
    site.configure(channels=[{"kind": "slack", "url": web.url}], schedule={"workers": 1})
    site.run(30)
    (message,) = web.messages()
    assert len(message["text"]) < 4000
    assert "more in the report" in message["text"]
    assert "In 300 places" in str(message["blocks"])
    assert "<" not in str(message)


def test_feed_text_stays_text(site, web, tmp_path):
    names = [
        "=cmd|' /C calc'!A0",
        "x'); DROP TABLE alerts;--",
        "=?utf-8?q?a=0D=0ABcc:_x@example.org?=\r\nBcc: y@example.org",
    ]
    site.write({name: course((61, 0.06 + index / 100)) for index, name in enumerate(names)})
    with MailServer(tmp_path) as mail:
        site.configure(channels=[mail.channel()])
        assert site.run(UP).problems == []
    ((recipients, message),) = mail.received
    assert recipients == ["team@example.org"]
    assert message["Bcc"] is None
    assert "\n" not in message["Subject"]
    assert names[1] in {alert["region"] for alert in site.export("alerts")}
    for text in (site.command("export", "alerts").stdout, next(site.reports.glob("*/alerts.csv")).read_text()):
        assert ",'=cmd" in text
        assert ",=" not in text
        assert ',"=' not in text


def test_secrets_reach_no_output_or_file(outbreak, web, tmp_path, monkeypatch):
    secret = "s3cr3t-T0K3N-value"
    monkeypatch.setenv("KEY", secret)
    web.routes = {f"/hook/{secret}": Reply(400, secret.encode()), f"/{secret}/a.csv": f"you sent,{secret}\n"}
    with MailServer(tmp_path, "starttls") as mail:
        outbreak.configure(
            sources=[
                {"name": "good", "location": "cases.csv"},
                {"name": "path", "location": web.url + "/${KEY}/a.csv"},
                {"name": "query", "location": f"{web.url}/b.csv?key={secret}"},
            ],
            channels=[hook(web, url=web.url + "/hook/${KEY}"), mail.channel(password="${KEY}")],
            heartbeat={"url": web.url + "/${KEY}"},
        )
        output = outbreak.start("run", "--as-of", day(UP)).communicate()[0]
        output += outbreak.command("check", "--send", status=1).output + outbreak.command("status", status=1).output
    assert "HTTP 400" in output
    assert secret not in output
    written = [outbreak.database, *outbreak.reports.rglob("*.html"), *outbreak.reports.rglob("*.csv")]
    assert not [path for path in written if secret.encode() in path.read_bytes()]

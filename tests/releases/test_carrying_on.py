"""Today's code takes over from a release, with no alert lost or repeated.

Estimates and kinds of alert may change, so these look only at ids, and at R alerts on clear-cut counts.
"""

import json
from collections import Counter
from unittest import mock

import pytest

from monitor.pipeline import replay
from tests.support.servers import WebServer

LATER_DAYS = ("next", "after_the_fall", "after_the_silence")


@pytest.fixture(scope="module", autouse=True)
def make_up_few_days():
    """The later days are weeks apart. Working out every day between them would take most of these tests' time."""
    with mock.patch.object(replay, "MOST_MADE_UP", 2):
        yield


@pytest.fixture(scope="module")
def heard(release, history, tmp_path_factory):
    """What the webhook accepted on each later day."""
    with WebServer() as web:
        site = release.restore(tmp_path_factory.mktemp("carrying-on"), web)
        return {name: site.run_on(history["days"][name]) for name in LATER_DAYS}


def ids(*batches):
    return Counter(alert["id"] for batch in batches for alert in batch)


def r_news(alerts, region):
    kinds = ("r_above", "r_reminder", "r_resolved")
    return [(each["kind"], each["episode"]) for each in alerts if each["region"] == region and each["kind"] in kinds]


def test_undelivered_alerts_arrive_with_the_next_run_under_their_old_ids(heard, history):
    assert set(history["undelivered"]) <= set(ids(heard["next"]))
    assert r_news(heard["next"], history["regions"]["undelivered"]) == [("r_above", history["episodes"]["undelivered"])]


def test_deliver_sends_what_was_undelivered_once_and_nothing_else(restored, history, web):
    restored.command("deliver")
    restored.command("deliver")
    assert ids(web.alerts()) == Counter(history["undelivered"])


def test_no_alert_arrives_twice(heard, history):
    assert set((Counter(history["delivered"]) + ids(*heard.values())).values()) == {1}


def test_the_upgrade_is_taken_for_no_edit_and_no_loss(heard):
    kinds = {alert["kind"] for batch in heard.values() for alert in batch}
    assert not kinds & {"history_lost", "history_restarted", "unwatched", "regions_changed"}


def test_the_meaning_taken_at_the_upgrade_guards_the_open_episode(restored, history):
    restored.run_on(history["days"]["next"])
    restored.config_path.write_text(restored.config_path.read_text().replace('"credit"', '"disease" = "flu", "credit"'))
    alerts = restored.run_on(history["days"]["after_the_fall"])
    assert [each["kind"] for each in alerts if each["episode"] == history["episodes"]["open"]] == ["unwatched"]


def test_the_open_episode_is_not_announced_again(heard, history):
    assert r_news(heard["next"], history["regions"]["open"]) == []


def test_the_open_episode_ends_under_its_old_id(heard, history):
    assert r_news(heard["after_the_fall"], history["regions"]["open"]) == [("r_resolved", history["episodes"]["open"])]


def test_the_silence_still_holds(heard, history):
    assert history["regions"]["silenced"] not in {alert["region"] for alert in heard["next"] + heard["after_the_fall"]}


def test_the_silenced_episode_is_announced_when_the_silence_ends(heard, history):
    news = r_news(heard["after_the_silence"], history["regions"]["silenced"])
    assert news == [("r_above", history["episodes"]["silenced"])]


def test_the_backfills_alerts_are_never_sent(heard, history):
    assert not set(history["backfilled"]) & set(ids(*heard.values()))
    assert [news for batch in heard.values() for news in r_news(batch, history["regions"]["backfilled"])] == []


def test_status_tells_what_the_release_left(restored, history):
    status = json.loads(restored.command("status", "--json", status=1).stdout)
    assert status["last_run"]["as_of"] == history["days"]["last_run"]
    assert status["undelivered"] == len(history["undelivered"])
    assert [each["id"] for each in status["silences"]] == [each["id"] for each in history["silences"]]


def test_status_is_healthy_once_the_backlog_is_delivered(restored):
    restored.command("deliver")
    assert json.loads(restored.command("status", "--json").stdout)["healthy"]


def test_running_the_last_day_again_writes_its_report(restored, history):
    restored.run_on(history["days"]["last_run"])
    assert [region for region in history["regions"].values() if region not in restored.overview] == []


def test_running_the_last_day_again_raises_no_new_r_alert(restored, history):
    alerts = restored.run_on(history["days"]["last_run"])
    news = [news for region in history["regions"].values() for news in r_news(alerts, region)]
    assert news == [("r_above", history["episodes"]["undelivered"])]

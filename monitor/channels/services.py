"""Any service that Apprise reaches. For a pager an episode is an incident, opened under its id and then closed."""

import json
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import requests
from pydantic import SecretStr

from monitor.channels import teams
from monitor.channels.text import compose, inert, inert_markdown
from monitor.channels.webhook import post, refusal
from monitor.config.channels import Apprise
from monitor.model.alert import Alert
from monitor.model.delivery import Failure
from monitor.support import web
from monitor.wording.message import Message
from monitor.wording.news import top_news
from monitor.wording.operations import title
from monitor.wording.text import clipped

LONGEST_BODY = 4000  # characters; nobody reads more, even where the service would take it
TITLE_ROOM = 150  # characters
LEAST_FOR_A_STORY = 500  # characters; with less room, as in an SMS, each kind of news is one short message
UNKNOWN = "Apprise does not know the service in `url`, or a part of it is missing; see Apprise's page for that service"
PAGERS = ("pagerduty", "opsgenie", "jira")
NOTE_TOPICS = ("peak", "digest")  # sent as notes, since nobody need be woken for them
LOWEST_PRIORITY = 5
LONGEST_NOTE = 1024  # characters


def pages(channel: Apprise, alerts: Sequence[Alert]) -> list[list[Alert]]:
    with _recording_replies():
        service = _service(channel)
    if service and service.secure_protocol in PAGERS:
        return [[alert] for alert in alerts]
    if not service or service.body_maxlen >= LEAST_FOR_A_STORY:
        return [list(alerts)]
    latest = {alert.subject: alert for alert in alerts}
    by_title = defaultdict(list)
    for alert in alerts:  # a superseded alert goes in the same message as the one that supersedes it
        by_title[title(latest[alert.subject])].append(alert)
    return list(by_title.values())


def send(channel: Apprise, message: Message, addresses: Sequence[str]) -> dict[str, Failure]:
    from apprise import Apprise as Notifier

    with _recording_replies() as replies:
        service = _service(channel)
        if not service:
            return {"": Failure(UNKNOWN, permanent=True)}
        if service.secure_protocol in PAGERS:
            failures = _close_or_note(service, message.alerts[0], message)
            if failures is not None:
                return failures
            _prepare_incident(service, message.alerts[0])
        if "workflows" in (service.secure_protocol or ()) and not service.template:
            service.gen_payload = lambda *_, **__: teams.envelope(message)  # Apprise's own card is 1,000 characters
        title, body = _title_and_body(service, message)
        calm = all(alert.is_good_news or alert.kind in ("digest", "test") for alert in message.last_words)
        if Notifier(service).notify(body, title, "info" if calm else "warning", body_format="text"):
            return {}
    refusals = [reply for reply in replies if reply.status_code >= 400]
    if not refusals:
        return {"": Failure("the service could not be reached, or did not accept the message")}
    return {"": refusal(refusals[-1], message)}


def _title_and_body(service: Any, message: Message) -> tuple[str, str]:
    """Apprise escapes text for each service's markup, except Discord's and Guilded's."""
    escape = inert_markdown if service.secure_protocol in ("discord", "guilded") else inert
    room = min(service.body_maxlen, LONGEST_BODY)
    news = message.last_words
    if service.secure_protocol in PAGERS:
        return clipped(top_news(news), TITLE_ROOM), _with_link(news[0].summary, message, room - TITLE_ROOM)
    if room < LEAST_FOR_A_STORY:
        longest_first = (escape(top_news(news, most_names=most)) for most in range(20, 0, -1))
        names = next((text for text in longest_first if len(text) <= room), "")
        return "", _with_link(escape(news[0].summary) if len(news) == 1 or not names else names, message, room)
    if service.title_maxlen < TITLE_ROOM or service.overflow_amalgamate_title:
        return "", compose(message, room, escape)
    return clipped(escape(message.headline), TITLE_ROOM), compose(message, room, escape, heading=False)


def _with_link(text: str, message: Message, room: int) -> str:
    """The link to the first alert's cases follows, where it fits."""
    linked = (f"{text}\n{link.url}" for link in message.case_links(message.last_words[0]))
    return next((each for each in linked if len(each) <= room), clipped(text, room))


def _service(channel: Apprise) -> Any:
    from apprise import Apprise as Notifier  # slow to import, and seldom needed

    url = channel.url.get_secret_value()
    service = Notifier.instantiate(url)
    if service and "rto=" not in url:  # Apprise waits four seconds, so a slow receiver would get the message twice
        service.socket_read_timeout = web.SEND_TIMEOUT
    return service


@contextmanager
def _recording_replies() -> Iterator[list[requests.Response]]:
    """The replies that Apprise gets, since it says only whether it failed. Its log quotes secrets, and is kept out."""
    logging.getLogger("apprise").setLevel(logging.CRITICAL)
    replies: list[requests.Response] = []
    original = requests.Session.send

    def recording(*arguments: Any, **options: Any) -> requests.Response:
        replies.append(original(*arguments, **options))
        return replies[-1]

    requests.Session.send = recording  # type: ignore[method-assign]
    try:
        yield replies
    finally:
        requests.Session.send = original  # type: ignore[method-assign]


def _prepare_incident(service: Any, alert: Alert) -> None:
    """Set up Apprise's service to open, or add to, the alert's incident."""
    if service.secure_protocol == "pagerduty":
        service.action = "trigger"
        service.dedup = alert.episode or alert.id
        return
    service.action = "new"
    if alert.topic in NOTE_TOPICS:
        service.alias = alert.id
        service.priority = LOWEST_PRIORITY
    else:
        service.alias = alert.episode or alert.id


def _close_or_note(service: Any, alert: Alert, message: Message) -> dict[str, Failure] | None:
    """Apprise cannot close another process's incident, nor send a note. None if Apprise should send this alert."""
    from apprise.plugins.jira import JIRA_API_LOOKUP
    from apprise.plugins.opsgenie import OPSGENIE_API_LOOKUP
    from apprise.plugins.pagerduty import PAGERDUTY_API_LOOKUP

    is_note = alert.topic in NOTE_TOPICS
    text = clipped(alert.summary, LONGEST_NOTE)
    headers = {}
    if service.secure_protocol == "pagerduty" and is_note:
        url = PAGERDUTY_API_LOOKUP[service.region_name].replace("/enqueue", "/change/enqueue")
        body = {"routing_key": service.integration_key, "payload": {"summary": text, "source": message.title}}
    elif service.secure_protocol == "pagerduty" and alert.closes:
        url = PAGERDUTY_API_LOOKUP[service.region_name]
        body = {"routing_key": service.integration_key, "event_action": "resolve", "dedup_key": alert.episode}
    elif alert.closes and not is_note:
        urls = JIRA_API_LOOKUP if service.secure_protocol == "jira" else OPSGENIE_API_LOOKUP
        url = f"{urls[service.region_name]}/{alert.episode}/close?identifierType=alias"
        body = {"source": message.title, "note": text}
        headers["Authorization"] = f"GenieKey {service.apikey}"
    else:
        return None
    return post(SecretStr(url), json.dumps(body).encode(), message, headers)

"""Posting JSON. A webhook gets `{"alerts": [...]}`, with the fields that Teams or Discord needs at their addresses."""

import hmac
import json
import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

import requests
from pydantic import SecretStr

from monitor.channels import teams
from monitor.channels.text import compose, inert_markdown
from monitor.config.channels import Addressed, Webhook
from monitor.model.alert import Alert
from monitor.model.delivery import Failure
from monitor.support import web
from monitor.wording.message import Message

DISCORD_ROOM = 2000  # characters
_DISCORD = re.compile(r"/api(/v\d+)?/webhooks/\d+/[^/]+(?P<slack>/slack)?/?")
# An Azure workflow may post the card to Teams, or may read the alerts.
_WORKFLOW = re.compile(r".*/workflows/[^/]+/triggers/manual/paths/invoke/?")


def send(channel: Webhook, message: Message, addresses: Sequence[str]) -> dict[str, Failure]:
    link = {"report_url": message.link} if message.link else {}
    body = {"alerts": [_item(alert, message) for alert in message.alerts], **link, **chat_app_fields(channel, message)}
    responses = [each for briefing in message.briefings for each in briefing.responses]
    if responses:
        body["responses"] = [each.fields() for each in responses]
    if "attachments" not in body or len(json.dumps(body)) <= teams.LARGEST_CARD:
        return _post(channel, body, message)
    # Teams silently drops a post that is too large, so send the alerts and the card apart. It shows only the card.
    failures = _post(channel, body | {"attachments": []}, message) if _WORKFLOW.fullmatch(_path(channel)) else {}
    return failures or _post(channel, body | {"alerts": []}, message)


def _item(alert: Alert, message: Message) -> dict[str, Any]:
    urls = dict(message.case_links(alert))
    return alert.fields() | ({"case_url": urls[alert.region], "case_urls": urls} if urls else {})


def chat_app_fields(channel: Addressed, message: Message) -> dict[str, Any]:
    """The fields without which Discord or Teams would drop or refuse the post. Empty for any other address."""
    path = _path(channel)
    discord = _DISCORD.fullmatch(path)
    if discord:
        text = compose(message, DISCORD_ROOM, inert_markdown)
        return {"text" if discord["slack"] else "content": text, "allowed_mentions": {"parse": []}}
    return teams.envelope(message) if _WORKFLOW.fullmatch(path) or path.startswith("/webhookb2/") else {}


def _path(channel: Addressed) -> str:
    return urlsplit(channel.url.get_secret_value()).path


def _post(channel: Webhook, content: dict[str, Any], message: Message) -> dict[str, Failure]:
    body = json.dumps(content).encode()
    headers = {}
    if channel.secret:
        signature = hmac.new(channel.secret.get_secret_value().encode(), body, "sha256")
        headers["X-Epimonitor-Signature"] = f"sha256={signature.hexdigest()}"
    return post(channel.url, body, message, headers)


def post(url: SecretStr, body: bytes, message: Message, headers: dict[str, str] | None = None) -> dict[str, Failure]:
    sent = {"Content-Type": "application/json", "User-Agent": web.USER_AGENT, **(headers or {})}
    try:
        # A followed redirect would turn into a GET, and report success for a message that nobody received.
        with requests.post(
            url.get_secret_value(), body, headers=sent, timeout=web.SEND_TIMEOUT, allow_redirects=False, stream=True
        ) as reply:
            return {} if 200 <= reply.status_code < 300 else {"": refusal(reply, message)}
    except requests.RequestException as error:
        return {"": Failure(web.describe(error), permanent=isinstance(error, requests.exceptions.SSLError))}


def refusal(reply: requests.Response, message: Message) -> Failure:
    # Slack explains itself in one word. Anything longer is not repeated, since it may echo the address.
    word = next(reply.iter_content(64), b"").strip()
    reason = f"HTTP {reply.status_code}" + (f" ({word.decode()})" if re.fullmatch(rb"[a-z_]{3,40}", word) else "")
    if web.worth_retrying(reply.status_code):
        return Failure(reason, wait=web.retry_after(reply, message.sent_at))
    return Failure(f"{reason}; check the channel's `url`", permanent=True, status=reply.status_code)

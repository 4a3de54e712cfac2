"""A Slack incoming webhook."""

import html
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from monitor.channels.text import compose
from monitor.channels.webhook import chat_app_fields, post
from monitor.config.channels import Slack
from monitor.model.delivery import Failure
from monitor.wording.answers import cases_in
from monitor.wording.message import Message
from monitor.wording.phrases import Figure
from monitor.wording.story import Story
from monitor.wording.text import clipped

LONGEST_TEXT = 3900  # Slack splits a message at 4,000 characters
MOST_BLOCKS = 50  # this and the next two are Slack's limits
LONGEST_HEADER = 150
LONGEST_SECTION = 3000
LONGEST_BLOCKS = 12_000  # characters in all, which is already several screens of a phone
Block = dict[str, Any]


def send(channel: Slack, message: Message, addresses: Sequence[str]) -> dict[str, Failure]:
    other_app = chat_app_fields(channel, message)
    if other_app:
        return post(channel.url, json.dumps({"text": message.subject} | other_app).encode(), message)
    # Apps that copy Slack's webhook show only the text. With markup off, a * or _ in a name stays what it is.
    plain = {"text": compose(message, LONGEST_TEXT, _escape), "mrkdwn": False}
    blocks = message.fitted(lambda stories: _blocks(message, stories), _fit)
    if _fit(blocks):
        failures = post(channel.url, json.dumps(plain | {"blocks": blocks}).encode(), message)
        if not failures or failures[""].status != 400:
            return failures
    return post(channel.url, json.dumps(plain).encode(), message)


def _fit(blocks: list[Block]) -> bool:
    texts = (block["text"]["text"] for block in blocks if "text" in block)
    size = len(json.dumps(blocks, ensure_ascii=False))
    return len(blocks) <= MOST_BLOCKS and size <= LONGEST_BLOCKS and all(len(text) <= LONGEST_SECTION for text in texts)


def _blocks(message: Message, stories: Sequence[Story]) -> list[Block]:
    link = [_markdown(f"<{_escape(message.link)}|Open the report>")] if message.link else []
    footer = {"type": "context", "elements": [*link, _plain(clipped(message.title, LONGEST_HEADER))]}
    return [*(block for story in stories for block in _story(story)), footer]


def _story(story: Story) -> Iterator[Block]:
    yield {"type": "header", "text": _plain(story.headline, LONGEST_HEADER)}
    if story.caution:
        yield _section(story.caution)
    if story.figures:
        yield {"type": "section", "fields": list(map(_field, story.figures))}
    if story.sparkline:
        yield {"type": "context", "elements": [_plain(story.sparkline)]}
    if story.spread or story.standouts:
        yield _section(story.spread, *(f"{each.mark} {each}" for each in story.standouts))
    if story.changes:
        yield from _headed("Since the last report", story.changes)
    if story.news and (story.figures or story.standouts):
        yield {"type": "divider"}
    for item in story.news:
        yield from _headed(item.heading, item.lines)
        if item.links:
            links = (f"<{_escape(link.url)}|{_escape(cases_in(link))}>" for link in item.links)
            yield {"type": "section", "text": _markdown(" · ".join(links))}


def _field(figure: Figure) -> Block:
    """Its label is bold, unless a unit or a name holds a character that Slack would take for markup."""
    words = f"{figure.value}\n{figure.detail}".strip()
    if re.search("[*_~`]", figure.label + words):
        return _plain(f"{figure.label}\n{words}")
    return _markdown(f"*{figure.label}*\n{_escape(words)}")


def _headed(heading: str, lines: Sequence[str]) -> Iterator[Block]:
    """Slack's markup cannot escape * or _, so lines that may hold a name go in a block of plain text."""
    if heading:
        yield {"type": "section", "text": _markdown(f"*{heading}*")}
    yield _section(*lines)


def _section(*lines: str) -> Block:
    return {"type": "section", "text": _plain("\n".join(filter(None, lines)))}


def _plain(text: str, room: int | None = None) -> Block:
    return {"type": "plain_text", "text": clipped(_escape(text), room) if room else _escape(text), "emoji": False}


def _markdown(text: str) -> Block:
    return {"type": "mrkdwn", "text": text, "verbatim": True}


def _escape(text: str) -> str:
    """Slack wants &, < and > escaped, and nothing else."""
    return html.escape(text, quote=False)

"""What Slack and Teams would show of a post, held to their documented limits."""

import html
import json


def shown_by_slack(body):
    """Raises AssertionError for blocks that Slack would refuse."""
    post, texts = json.loads(body), []
    assert 0 < len(post["text"]) < 4000 and 0 < len(post["blocks"]) <= 50
    for block in post["blocks"]:
        many = block.get("fields", block.get("elements", []))
        limits = [(block["text"], 150 if block["type"] == "header" else 3000)] if "text" in block else []
        assert len(many) <= 10 and (block["type"] != "header" or block["text"]["type"] == "plain_text")
        for text, most in [*limits, *((each, 2000) for each in many)]:
            assert 0 < len(text["text"]) <= most
            texts.append(html.unescape(text["text"]))
    return "\n".join(texts)


def shown_by_teams(body):
    """Teams accepts anything, and shows only an Adaptive Card in a post that is small enough."""
    cards = [each["content"] for each in json.loads(body).get("attachments", []) if len(body) < 24_000]
    return "\n".join(text for card in cards if card["version"] == "1.4" for text in _words(card))


def _words(element):
    yield from (element[key] for key in ("text", "title") if key in element)
    for key in ("body", "columns", "items", "inlines", "actions"):
        for child in element.get(key, []):
            yield from _words(child)

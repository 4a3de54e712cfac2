"""Any service that Apprise reaches."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import Any

from monitor.channels.text import compose, paginate
from monitor.config.channels import Apprise
from monitor.model.alert import Alert
from monitor.model.delivery import Failure, Message
from monitor.support import web

MOST_READABLE = 4000  # characters, where a service would take more
TITLE_ROOM = 100
UNKNOWN = "Apprise does not know the service in `url`, or a part of it is missing; see Apprise's page for that service"


def pages(channel: Apprise, alerts: Sequence[Alert]) -> list[list[Alert]]:
    with _private_log():
        service = _service(channel)
    return paginate(alerts, _room(service)) if service else [list(alerts)]


def send(channel: Apprise, message: Message, addresses: Sequence[str]) -> dict[str, Failure]:
    from apprise import Apprise as Notifier

    with _private_log() as records:
        if not (service := _service(channel)):
            return {"": Failure(UNKNOWN, permanent=True)}
        title, body = (
            f"{message.title}: {message.subject}"[:TITLE_ROOM],
            compose(message, _room(service), heading=False),
        )
        calm = all(alert.closes or alert.kind in ("digest", "test") for alert in message.last_words)
        # Text made into Markdown has a backslash before every full stop, which Teams may show.
        written_as = "markdown" if service.notify_format == "markdown" else "text"
        if Notifier(service).notify(body, title, "info" if calm else "warning", body_format=written_as):
            return {}
        said = " ".join(record.getMessage() for record in records)
    if not (status := re.search(r"error=(\d{3})\b", said)):
        return {"": Failure("the service could not be reached, or did not accept the message")}
    if web.worth_retrying(int(status[1])):
        return {"": Failure(f"HTTP {status[1]}")}
    return {"": Failure(f"HTTP {status[1]}; check the channel's `url`", permanent=True)}


def _service(channel: Apprise) -> Any:
    from apprise import Apprise as Notifier  # slow to import, and seldom needed

    return Notifier.instantiate(channel.url.get_secret_value())


def _room(service: Any) -> int:
    """Some services count the title in, or have no place for one but the body."""
    shared = service.title_maxlen <= 0 or service.overflow_amalgamate_title
    return int(min(service.body_maxlen, MOST_READABLE) - (min(TITLE_ROOM, service.body_maxlen // 2) if shared else 0))


@contextmanager
def _private_log() -> Iterator[list[logging.LogRecord]]:
    """Apprise tells why it failed only in its log, which also quotes addresses, and so must go no further."""
    logger, handler = logging.getLogger("apprise"), BufferingHandler(10_000)
    logger.propagate = False
    logger.setLevel(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)

"""Telling the outside world how the monitor itself is doing, even when its database cannot."""

import hashlib
import re
from dataclasses import replace
from urllib.parse import urlsplit

import requests

from monitor.alerts.briefings import bare_message
from monitor.alerts.delivery import deliver, send
from monitor.alerts.dispatch import Dispatcher
from monitor.alerts.reconcile import reconcile
from monitor.clock import Clock
from monitor.config.tables import Config
from monitor.errors import MonitorError
from monitor.model.alert import Alert
from monitor.store import outbox
from monitor.store.locks import forget_failure, mark_failure, unrecorded_failure, writing
from monitor.support import web
from monitor.wording import operations


def record_failed_run(config: Config, clock: Clock, as_of: str, reason: str) -> bool:
    """Through the outbox, which says it once. False if the database cannot be used."""
    try:
        with writing(config.storage.database) as db:
            Dispatcher(db, config, clock).health(
                "run", as_of, operations.RUN_FAILED.format(reason), operations.RUNS_RESUMED
            )
            deliver(db, config, clock, as_of)
    except MonitorError:
        return False
    return True


def record_config(config: Config, clock: Clock, problem: str | None) -> bool:
    """That the config was changed, well or badly. False if the database cannot be used."""
    text = operations.CONFIG_FAILED.format(problem) if problem else None
    try:
        with writing(config.storage.database, briefly=True) as db:
            dispatcher = Dispatcher(db, config, clock)
            as_of = config.today(clock).isoformat()
            dispatcher.health("config", as_of, text, operations.CONFIG_MENDED)
            if not problem:
                outbox.retry_now(db)
            reconcile(dispatcher, as_of)
    except MonitorError:
        return False
    return True


def tell_unrecorded_failure(config: Config, clock: Clock, as_of: str, reason: str) -> bool:
    """For when the database cannot be used. False if it was wanted and no channel accepted it."""
    mark_failure(config.storage.database, as_of)
    since = unrecorded_failure(config.storage.database) or as_of
    return _send_unrecorded(config, clock, Alert("run_failed", as_of, operations.RUN_FAILED.format(reason)), since)


def tell_recovery(config: Config, clock: Clock, as_of: str, since: str) -> bool:
    """Ends the unrecorded failures that began on `since`. False if it was wanted and no channel accepted it."""
    accepted = _send_unrecorded(config, clock, Alert("run_recovered", as_of, operations.RUNS_RESUMED), since)
    if accepted:
        forget_failure(config.storage.database, since)
    return accepted


def _send_unrecorded(config: Config, clock: Clock, alert: Alert, since: str) -> bool:
    """Straight to the channels, in the episode of the `run_failed` for `since`."""

    def id_of(kind: str, as_of: str) -> str:
        return hashlib.sha256(f"{kind} {as_of}".encode()).hexdigest()[:16]

    alert = replace(alert, id=id_of(alert.kind, alert.as_of), episode=id_of("run_failed", since))
    alert = replace(alert, summary=config.redact(alert.summary))
    failures = [
        send(channel, bare_message(config, [alert], clock.now()), channel.addresses)
        for channel in config.channels
        if channel.wants(alert, None)
    ]
    return not all(failures) or not failures


def ping_heartbeat(config: Config, *, healthy: bool) -> str | None:
    """Returns what went wrong. By default a failure goes to the usual address plus /fail, as at healthchecks.io."""
    usual = config.heartbeat.url
    failure = config.heartbeat.failure_url
    url = usual.get_secret_value() if usual else None
    if not healthy and failure:
        url = failure.get_secret_value()
    elif not healthy and url:
        url = urlsplit(url)._replace(path=urlsplit(url).path.rstrip("/") + "/fail").geturl()
    if url is None:
        return None
    try:
        with requests.get(url, headers={"User-Agent": web.USER_AGENT}, timeout=web.SEND_TIMEOUT, stream=True) as reply:
            # healthchecks.io answers 200 to an id that it does not know, and says so only in the body.
            ignored = re.match(rb"OK \((not found|rate limited)\)", next(reply.iter_content(64), b""))
            problem = f"the service answered '{ignored[1].decode()}'" if ignored else None
            problem = problem if reply.ok else f"HTTP {reply.status_code}"
    except requests.RequestException as error:
        problem = web.describe(error)
    return f"The heartbeat was not accepted: {problem}. Check [heartbeat] url." if problem else None

"""Alerts, from which the state of every episode is read, and silences."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace
from datetime import datetime

from monitor.model.alert import KINDS, PASSING_TOPICS, Alert, Silence, is_open
from monitor.store.database import Connection, built, timestamp
from monitor.store.sources import origin_of

_COLUMNS = ", ".join(f"alerts.{field.name}" for field in fields(Alert))
SINCE_RESTART = """sequence >= (SELECT coalesce(max(sequence), 0) FROM alerts own
    WHERE own.source = alerts.source AND own.region = '' AND own.topic = 'history' AND own.kind != 'history_lost')"""
# A history that starts again closes its lasting episodes with alerts. Other alerts on the old numbers lapse.
_STANDING = f"(live AND topic NOT IN {PASSING_TOPICS} OR {SINCE_RESTART})"


def select(db: Connection, rest: str, values: Sequence[object] = ()) -> list[Alert]:
    rows = db.each(f"SELECT {_COLUMNS} FROM alerts {rest}", values)
    return [built(Alert, row, regions=tuple(json.loads(row["regions"]))) for row in rows]


def add(db: Connection, alert: Alert, last: Alert | None = None) -> Alert:
    """`last` is the previous alert on the topic. The id follows from it, so the same history gives the same ids."""
    identity = [alert.source, alert.region, alert.channel, alert.kind, alert.as_of, alert.live, last and last.id]
    identity += [alert.notice] if alert.notice else []
    alert_id = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]
    episode = alert_id if last is None or KINDS[alert.kind].role == "opens" else last.episode
    origin = origin_of(db, alert.source)
    listed_in = origin.source if origin.source != alert.source else ""
    stored = replace(alert, id=alert_id, episode=episode, disease=origin.disease, listed_in=listed_in)
    put(db, stored)
    return stored


def put(db: Connection, alert: Alert) -> None:
    db.insert("alerts", [asdict(alert) | {"topic": alert.topic, "regions": json.dumps(alert.regions)}], "IGNORE")


def last(
    db: Connection,
    topic: str,
    source: str = "",
    names: Sequence[str] = ("",),
    *,
    live: bool = True,
    channel: str = "",
    until: str = "9999",
    notice: str | None = None,
) -> Alert | None:
    """The latest alert on a topic, for a region known by any of `names`."""
    found = select(
        db,
        "WHERE source = ? AND region IN (SELECT value FROM json_each(?)) AND topic = ? AND live = ? AND channel = ? "
        f"AND as_of <= ? AND notice IS coalesce(?, notice) AND {_STANDING} ORDER BY sequence DESC LIMIT 1",
        [source, json.dumps(list(names)), topic, live, channel, until, notice],
    )
    return found[0] if found else None


def episode_ends(db: Connection, topic: str, source: str, names: Sequence[str], *, live: bool) -> list[Alert]:
    """The latest alert of every episode on a topic, for a region known by any of `names`."""
    rest = f"""WHERE sequence IN (SELECT max(sequence) FROM alerts WHERE source = ? AND topic = ? AND live = ?
        AND region IN (SELECT value FROM json_each(?)) GROUP BY episode) AND {_STANDING} ORDER BY sequence"""
    return select(db, rest, [source, topic, live, json.dumps(list(names))])


def between(db: Connection, first: str, last: str, *, live: bool = True) -> list[Alert]:
    return select(db, "WHERE as_of BETWEEN ? AND ? AND live = ? ORDER BY sequence", [first, last, live])


def of_region(db: Connection, source: str, region: str, until: str, most: int) -> list[Alert]:
    rest = "WHERE source = ? AND region = ? AND as_of <= ? ORDER BY as_of DESC, sequence DESC LIMIT ?"
    return select(db, rest, [source, region, until, most])


def since(db: Connection, source: str, first: str, *, live: bool) -> list[Alert]:
    rest = f"WHERE source = ? AND as_of >= ? AND live = ? AND {_STANDING} ORDER BY sequence"
    return select(db, rest, [source, first, live])


def regions_named(db: Connection, source: str) -> list[str]:
    """By its alerts, the latest first."""
    sql = "SELECT region FROM alerts WHERE source = ? AND region != '' GROUP BY region ORDER BY max(sequence) DESC"
    return [name for (name,) in db.execute(sql, [source])]


def latest_by_subject(db: Connection, *topics: str) -> list[Alert]:
    """The latest live alert on each subject. An episode that goes on under a region's new name counts once."""
    rest = f"""WHERE sequence IN (SELECT max(sequence) FROM alerts WHERE live
            AND topic IN (SELECT value FROM json_each(?)) GROUP BY source, region, channel, topic) AND {_STANDING}
        AND sequence = (SELECT max(sequence) FROM alerts same WHERE same.episode = alerts.episode) ORDER BY sequence"""
    return select(db, rest, [json.dumps(topics)])


def of_episode(db: Connection, episode: str) -> list[Alert]:
    return select(db, "WHERE episode = ? ORDER BY sequence", [episode])


def episodes_with_id(db: Connection, prefix: str) -> list[str]:
    """The latest few that have an alert whose id, or whose episode's, starts so."""
    sql = """SELECT episode FROM alerts WHERE instr(id, :prefix) = 1 OR instr(episode, :prefix) = 1
        GROUP BY episode ORDER BY max(sequence) DESC LIMIT 10"""
    return [episode for (episode,) in db.execute(sql, {"prefix": prefix})]


def open_episodes(db: Connection, *topics: str) -> list[Alert]:
    """The alert that opened each episode still under way."""
    return [of_episode(db, last.episode)[0] for last in latest_by_subject(db, *topics) if not last.closes]


def count(db: Connection) -> int:
    return int(db.value("SELECT coalesce(max(sequence), 0) FROM alerts"))


def raised_after(db: Connection, earlier: int) -> list[Alert]:
    """`earlier` is what `count` gave."""
    return select(db, "WHERE sequence > ? AND live ORDER BY sequence", [earlier])


def source_failures(db: Connection, source: str, region: str) -> list[Alert]:
    """The failures under way that keep new counts from this region: the whole source's, and its own."""
    latest = (last(db, "source", source, [place]) for place in ("", region))
    return [alert for alert in latest if alert and is_open(alert)]


def record_actual_peaks(db: Connection, source: str, region: str, peaks: Sequence[str]) -> None:
    """Give each announced date the first real peak from two weeks before it on."""
    db.execute(
        f"""UPDATE alerts SET actual_peak_date = (
            SELECT min(value) FROM json_each(?) WHERE value >= date(alerts.peak_date, '-14 days'))
        WHERE source = ? AND region = ? AND topic = 'peak' AND peak_date IS NOT NULL AND actual_peak_date IS NULL
            AND {_STANDING}""",
        [json.dumps(list(peaks)), source, region],
    )


def peak_errors(db: Connection, source: str, first: str, last: str, *, live: bool) -> list[int]:
    """Days by which each announced date missed the real peak, where that is known."""
    sql = """SELECT CAST(julianday(peak_date) - julianday(actual_peak_date) AS INTEGER) FROM alerts
        WHERE source = ? AND as_of BETWEEN ? AND ? AND live = ? AND actual_peak_date IS NOT NULL"""
    return [error for (error,) in db.execute(sql, [source, first, last, live])]


def add_silence(db: Connection, scope: Mapping[str, object], expires: datetime) -> None:
    """`scope` holds fields of a `Silence`."""
    db.insert("silences", [{**scope, "expires_at": timestamp(expires)}])


def silences(db: Connection, now: datetime) -> list[Silence]:
    rows = db.each("SELECT * FROM silences WHERE expires_at > ? ORDER BY id", [timestamp(now)])
    return [built(Silence, row) for row in rows]


def end_silence(db: Connection, silence_id: int) -> bool:
    return db.execute("DELETE FROM silences WHERE id = ?", [silence_id]).rowcount > 0

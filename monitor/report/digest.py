"""The optional daily message that says how things stand, even when nothing has changed."""

from collections.abc import Sequence
from dataclasses import replace

from monitor.alerts.dispatch import Dispatcher
from monitor.model.alert import Alert
from monitor.model.days import outranks
from monitor.model.digest import DigestBlock, DigestLine
from monitor.model.peak import Peak
from monitor.model.wording import day_text, plural
from monitor.report.blocks import Block
from monitor.report.rows import Row, headline
from monitor.store import alerts, digests

MOST_REGIONS = 6  # of each source


def announce_digests(dispatcher: Dispatcher, as_of: str, blocks: Sequence[Block], *, failed: bool) -> None:
    for channel in dispatcher.config.channels:
        last = alerts.last(dispatcher.db, "digest", channel=channel.name)
        sent = last and (last.as_of == as_of or outranks(last.as_of, as_of, dispatcher.config.today(dispatcher.clock)))
        if channel.digest and not sent:
            own = [replace(b, rows=[row for row in b.rows if channel.covers(b.name, row.name)]) for b in blocks]
            covered = sorted((row for block in own for row in block.rows), key=lambda row: row.urgency)
            stale = sum(row.summary.stale for row in covered)
            caution = f" {plural(stale, 'region')} without fresh data." if stale else ""
            caution += " Part of today's run failed; see the report." if failed else ""
            summary = f"{day_text(as_of, year=True)}: {headline(covered)}{caution}"
            with dispatcher.db.transaction():
                digest = dispatcher.announce(Alert("digest", as_of, summary, channel=channel.name), last)
                digests.save(dispatcher.db, digest.id, [_brief(block) for block in own if block.rows])


def _brief(block: Block) -> DigestBlock:
    shown = [*filter(None, [block.total]), *block.parts[:MOST_REGIONS]]
    return DigestBlock(
        source=block.name,
        newest=block.newest,
        changes=tuple(block.changes),
        lines=tuple(map(_line, shown)),
        others=len(block.rows) - len(shown),
    )


def _line(row: Row) -> DigestLine:
    (word, mark, style), level, peak = row.trend, row.level, row.assessment.headline_peak
    facts = [
        f"R {row.r:.2f}" if row.r is not None else "",
        row.last_week + (f" ({level.rate_text})" if level and level.rate_text else ""),
        f"next week about {row.unit.rough(row.next_week.at(0.5))}" if row.next_week else "",
        f"peak around {day_text(peak.date)}" if isinstance(peak, Peak) and peak.status == "ahead" else "",
    ]
    trend = f"{mark} {word}" + (f", {level.name}" if level and level.name else "")
    return DigestLine(row.name, trend, style, " · ".join(filter(None, facts)))

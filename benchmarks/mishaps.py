"""Random sequences of a server's ordinary mishaps, after which every reader must believe what is true.

The counts are simulated. Storage, rules and delivery are the real ones, to real servers on loopback. To afford many
sequences, equal analyses are done once and the report's pages are not drawn.
"""

import random
import re
import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from monitor.commands import silence
from monitor.commands.status import status
from monitor.model.alert import Alert
from monitor.model.estimate import Estimate
from monitor.pipeline import estimate
from monitor.report.edition import Report
from monitor.run import run
from monitor.store import alerts, observations, results
from monitor.store.database import back_up, connect
from tests.support.servers import MailServer, Reply, WebServer
from tests.support.site import FakeClock, Site, day, table_text

FIRST_DAY, CYCLE_DAYS, STEPS = 60, 28, 10
COUNTS = {
    name: np.round(3000 * np.exp(0.9 * np.sin(2 * np.pi * (np.arange(200) / CYCLE_DAYS + phase))))
    for name, phase in (("North", 0), ("South", 0.4))
}
MISHAPS = (
    "outage", "silence", "rename_channel", "rename_source", "drop_region", "mistype_address", "add_reader",
    "move_webhook", "typo_in_feed", "feed_down", "restore", "downtime", "mend",
)  # fmt: skip


class World:
    """One installation, its readers, and what can happen to them."""

    def __init__(self, folder: Path, web: WebServer, mail: MailServer, rng: random.Random) -> None:
        self.site, self.web, self.mail, self.rng = Site(folder), web, mail, rng
        self.today = FIRST_DAY + rng.randrange(CYCLE_DAYS)
        self.source, self.regions, self.channel, self.hook, self.to = (
            "clinic",
            list(COUNTS),
            "hook",
            "/0",
            ["a@example.org"],
        )
        self.typo = self.feed_is_down = False
        self.raised: dict[str, Alert] = {}
        self.backups: list[Path] = []
        web.requests.clear()
        web.routes.clear()
        mail.received.clear()
        mail.refuse = {"typo@example.org": "550 5.1.1 No such user"}

    def outage(self) -> None:
        self.web.routes[self.hook] = Reply(self.rng.choice((404, 503)))

    def silence(self) -> None:
        scope = (None, self.rng.choice((None, *self.regions[:1])), self.rng.choice((None, "r_above", "r_resolved")))
        silence.start(self.site.config, self.site.clock.now(), scope, f"{self.rng.randint(2, 9)}d", None)

    def rename_channel(self) -> None:
        self.channel += "x"

    def rename_source(self) -> None:
        self.source = "hospital" if self.source == "clinic" else "clinic"

    def drop_region(self) -> None:
        self.regions = ["North"] if len(self.regions) > 1 else list(COUNTS)

    def mistype_address(self) -> None:
        self.to = [*self.to[:-1], "typo@example.org"]

    def add_reader(self) -> None:
        self.to = [f"reader{self.today}@example.org", *self.to]

    def move_webhook(self) -> None:
        self.hook = f"/{self.rng.randrange(3)}"

    def typo_in_feed(self) -> None:
        self.typo = True

    def feed_down(self) -> None:
        self.feed_is_down = True

    def restore(self) -> None:
        shutil.copy(self.rng.choice(self.backups), self.site.database)

    def downtime(self) -> None:
        self.today += self.rng.randint(2, 8)

    def mend(self) -> None:
        self.web.routes.clear()
        self.feed_is_down, self.to = False, [address.replace("typo", "a") for address in self.to]
        for each in silence.active(self.site.config, self.site.clock.now()):
            silence.end(self.site.config, each.id)

    def pass_a_day(self) -> None:
        site = self.site
        self.today += 1
        site.clock = FakeClock(datetime.combine(day(self.today), time(6, 5), UTC))
        hook = {"kind": "webhook", "name": self.channel, "url": self.web.url + self.hook}
        site.configure({"name": self.source, "regions": self.regions}, channels=[hook, self.mail.channel(to=self.to)])
        counts = {name: each[: self.today].copy() for name, each in COUNTS.items()}
        counts["North"][-1] *= 1000 if self.typo else 1
        site.data.write_text("" if self.feed_is_down else table_text(counts))
        self.typo = False
        run(site.config, site.clock, day(self.today), supervised=True)
        with connect(site.database) as db:
            self.raised |= {alert.id: alert for alert in alerts.raised_after(db, 0)}
        if not self.backups or self.rng.random() < 0.2:
            self.backups.append(site.folder / f"backup-{self.today}.db")
            back_up(site.database, self.backups[-1])

    def views(self) -> Iterator[set[tuple[str, ...]]]:
        """For each present reader, the subjects on which the last thing that arrived was bad news."""
        arrived = [[alert["id"] for alert in self.web.alerts(self.hook)]]
        for address in self.to:
            texts = (mail.get_body(("plain",)).get_content() for to, mail in self.mail.received if address in to)
            arrived.append([found for text in texts for found in re.findall(r"\(alert (\w+)\)", text)])
        for ids in arrived:
            last = {self.raised[each].subject: self.raised[each] for each in ids}
            yield {key for key, alert in last.items() if alert.topic in ("r", "source", "stale") and not alert.closes}

    def is_believed(self) -> bool:
        """Truth is today's R, not the record of alerts. Between the two thresholds, readers need only agree."""
        must, may = set(), set()
        with connect(self.site.database) as db:
            for region in self.regions:
                found = results.assessment(db, observations.region_id(db, self.source, region), str(day(self.today)))
                r, subject = found and found.headline_estimate("renewal"), (self.source, region, "", "r")
                sure = isinstance(r, Estimate) and not r.caution and not found.summary.notice
                must |= {subject} if sure and r.r > 1.2 else set()
                may |= set() if sure and r.r < 1 else {subject}
        views = list(self.views())
        return all(must <= view <= may and view == views[0] for view in views)

    def is_healthy(self) -> bool:
        return not status(self.site.config, self.site.clock.now() + timedelta(minutes=1)).problems

    def is_silenced(self) -> bool:
        return bool(silence.active(self.site.config, self.site.clock.now()))


def sequence(world: World, tally: Counter[str]) -> None:
    story = []
    world.pass_a_day()
    for step in range(STEPS + 1):
        story.append("mend" if step == STEPS else world.rng.choice(MISHAPS))
        getattr(world, story[-1])()
        world.pass_a_day()
        healthy = world.is_healthy()
        tally.update({"days": 1, "healthy days": healthy})
        if healthy and not world.is_silenced():
            assert world.is_believed(), f"healthy, with a reader misinformed, after {story}"
    assert healthy, f"not healthy, though all is mended, after {story}"
    tally["alerts"] += len(world.raised)


@contextmanager
def economies() -> Iterator[None]:
    done, analyse = {}, estimate._analyse

    def once(today, source, known, jobs):
        key = (today.number, today.live, *(job.fingerprint for job in jobs))
        if key not in done:
            done[key] = analyse(today, source, known, jobs)
        return done[key]

    with (
        patch.object(estimate, "_analyse", once),
        patch.object(Report, "write"),
        patch.object(Report, "write_overview"),
    ):
        yield


def mishaps(folder: Path, seeds: range) -> Counter[str]:
    tally: Counter[str] = Counter()
    with WebServer() as web, MailServer(folder) as mail, economies():
        for seed in seeds:
            try:
                sequence(World(folder / "site", web, mail, random.Random(seed)), tally)
            except AssertionError as error:
                raise AssertionError(f"seed {seed}: {error}") from None
            shutil.rmtree(folder / "site")
            tally["sequences"] += 1
    return tally


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        print(dict(mishaps(Path(scratch), range(*map(int, sys.argv[1:] or [1000])))))

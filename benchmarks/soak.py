"""The daemon through a simulated year of feed outages, revisions, channel outages and restarts."""

import random
import sys
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks.common import conclude, target
from monitor.alerts.delivery import deliver
from monitor.config.tables import Config
from monitor.run import run
from monitor.serve.daemon import Daemon
from monitor.store.database import connect
from tests.support.servers import Reply, WebServer
from tests.support.site import START, FakeClock, Site, day, noisy, table_text

FIRST_DAY, CALM_DAYS = 70, 2
CHANNELS = ("/first", "/second")


class SameProcessWorker:
    """The real daemon gives each run a new process. Here any leak would add up."""

    stopping = False

    def __init__(self, clock: FakeClock) -> None:
        self.clock = clock

    def run(self, config: Config, as_of: date) -> str:
        return " ".join(run(config, self.clock, as_of, supervised=True).problems)

    def deliver(self, config: Config) -> None:
        with connect(config.storage.database) as db:
            deliver(db, config, self.clock, config.today(self.clock).isoformat(), only_due=True)


def soak(folder: Path, days: int, trouble: float = 0.1, seed: int = 0) -> dict[str, float]:
    """Each day, each kind of trouble begins with probability `trouble`."""
    rng, steps = random.Random(seed), np.arange(FIRST_DAY + days + CALM_DAYS + 2)
    truth = {
        f"Region {period}": noisy(800 * np.exp(period / 45 * np.sin(2 * np.pi * steps / period)), period)
        for period in (40, 70, 110)
    }
    clock = FakeClock(datetime.combine(day(FIRST_DAY), time(7), UTC))
    down_until = dict.fromkeys(("feed", "daemon", *CHANNELS), clock.now())
    troubles: Counter[str] = Counter()
    memory = []

    def publish(request: object) -> object:
        known = {name: counts[: (clock.now().date() - START).days + 1].copy() for name, counts in truth.items()}
        for counts in known.values():
            counts[-2:] *= [0.9, 0.6]
        return Reply(503) if clock.now() < down_until["feed"] else table_text(known)

    with WebServer() as feed, WebServer() as hook:
        feed.routes["/cases.csv"] = publish
        for path in CHANNELS:
            hook.routes[path] = lambda request: Reply(503 if clock.now() < down_until[request.path] else 200)
        site = Site(folder)
        site.configure(
            {"location": f"{feed.url}/cases.csv", "incomplete_days": 2, "population": 5e7},
            schedule={"timezone": "Europe/Berlin"},
            channels=[{"kind": "webhook", "name": path, "url": hook.url + path} for path in CHANNELS],
        )
        daemon: Daemon | None = None
        for number in range(days + CALM_DAYS):
            for part, longest_hours in {"feed": 40, "daemon": 20, **dict.fromkeys(CHANNELS, 40)}.items():
                if number < days - 1 and rng.random() < trouble:
                    down_until[part] = clock.now() + timedelta(hours=rng.uniform(1, longest_hours))
                    troubles[part] += 1
            if rng.random() < trouble:
                truth["Region 70"][FIRST_DAY + number - 10] += 25
            tomorrow = datetime.combine(day(FIRST_DAY + number + 1), time(3), UTC)
            while clock.now() < tomorrow:
                daemon = (
                    None
                    if clock.now() < down_until["daemon"]
                    else daemon or Daemon(site.config, clock, SameProcessWorker(clock))
                )
                if daemon:
                    daemon.tick()
                clock.moment += timedelta(minutes=30)
            feed.requests.clear()
            memory.append(psutil.Process().memory_info().rss / 1e6)
        alerts = site.export("alerts")
        for path in CHANNELS:
            owed = sorted(alert["id"] for alert in alerts if alert["channel"] != path)
            assert sorted(alert["id"] for alert in hook.alerts(path)) == owed, "an alert was lost or repeated"
    # A first day with no feed has nothing to estimate from.
    estimated = {row["as_of"] for row in site.export("reproduction")} | {str(day(FIRST_DAY))}
    assert estimated == {str(day(FIRST_DAY + number)) for number in range(days + CALM_DAYS)}, "a day was missed"
    return {
        "alerts": len(alerts),
        **{f"{part} outages": count for part, count in troubles.items()},
        "early MB": memory[len(memory) // 4],
        "final MB": memory[-1],
        "database MB a region": site.database.stat().st_size / 1e6 / len(truth),
    }


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        figures = soak(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 365)
    print(figures)
    target(
        "memory at the end, over that after a quarter of the time",
        figures["final MB"] / figures["early MB"],
        at_most=1.1,
    )
    conclude()

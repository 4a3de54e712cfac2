"""The real process, left alone, killed, and given a bad disk."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import psutil
import pytest

from benchmarks.kills import kill_repeatedly
from benchmarks.soak import soak
from monitor.commands.status import status
from monitor.serve import child
from monitor.store.database import connect
from monitor.store.locks import exclusive
from tests.support.servers import Reply
from tests.support.site import Site, course, day, wait_for

resource = pytest.importorskip("resource", reason="these tests need Unix processes")
RISING = course((40, 0), (25, 0.06))


def drip():
    return Reply(200, (time.sleep(0.1) or b"1" for _ in range(900)))


def up_to_today(counts):
    today = datetime.now(UTC).date()
    return "date,cases\n" + "".join(f"{today - timedelta(age)},{count}\n" for age, count in enumerate(counts[::-1]))


@contextmanager
def serving(site):
    with site.start("serve") as process:
        try:
            yield process
        finally:
            process.kill()


def all_gone(processes):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return wait_for(lambda: not any(map(alive, processes)))


@pytest.fixture
def watched(site, web):
    site.write(RISING)
    site.configure(channels=[{"kind": "webhook", "url": web.url}])
    return site


SHORT_WAITS = """
from monitor.alerts import delivery
from monitor.serve import daemon

delivery.QUICK_RETRIES = (0, 0)
delivery.FIRST_LATER_RETRY = 1
daemon.TICK_SECONDS = 0.1
"""


def test_serve_fires_on_schedule_delivers_retries_and_stops_on_sigterm(site, web, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(SHORT_WAITS)  # Python runs it in the daemon, and in each child
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    zone = ZoneInfo(f"Etc/GMT{datetime.now(UTC).hour - 12:+}")  # where it is noon, so that no date ends meanwhile

    def schedule(at):
        site.configure(schedule={"at": at, "timezone": zone.key}, channels=[{"kind": "webhook", "url": web.url}])

    schedule("23:00")
    site.data.write_text(up_to_today(course((65, 0))))
    site.run(str(datetime.now(zone).date() - timedelta(1)))
    site.data.write_text(up_to_today(RISING))
    web.script = [Reply(503)] * 3
    with serving(site) as process:
        wait_for((site.folder / "monitor.db.served").exists)
        slot = (datetime.now(zone) + timedelta(seconds=2)).replace(microsecond=0)
        schedule(f"{slot:%H:%M:%S}")
        wait_for(web.alerts)
        site.command("serve", status=1)
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0
        log = process.stdout.read()
    (started,) = re.findall(r"^(.{19}).* Running for", log, re.MULTILINE)
    assert datetime.fromisoformat(started).astimezone() >= slot
    assert [request.status for request in web.requests] == [503, 503, 503, 200]
    assert [(alert["kind"], alert["as_of"]) for alert in web.alerts()] == [("r_above", str(slot.date()))]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_serve_stopped_in_mid_run_leaves_no_process_or_lock(site, web, how):
    web.script = [drip()]
    site.configure({"location": f"{web.url}/cases.csv"})
    with serving(site) as process:
        wait_for(lambda: web.requests)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(how)
        assert process.wait(30) == (0 if how == signal.SIGTERM else -how)
    assert children and all_gone(children)
    web.routes["/cases.csv"] = up_to_today(RISING)
    site.command("run")


def test_a_killed_run_leaves_no_worker(site):
    site.configure(schedule={"workers": 3})
    site.write({f"Region {index}": RISING for index in range(300)})
    with site.start("run", "--as-of", day(64)) as process:
        family = psutil.Process(process.pid)
        wait_for(lambda: len(family.children()) == 3)
        children = family.children()
        process.kill()
    assert all_gone(children)


def test_a_killed_worker_fails_the_run_with_a_cure(site):
    site.configure(schedule={"workers": 2})
    site.write({f"Region {index}": RISING for index in range(100)})
    with site.start("run", "--as-of", day(64)) as process:
        wait_for(psutil.Process(process.pid).children)[0].kill()
        assert "out of memory. Lower `workers`" in process.communicate()[0]
    assert site.kinds() == ["run_failed"]


def test_a_script_without_a_main_guard_is_not_run_again_by_its_workers(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from monitor.support.workers import in_parallel\nprint(in_parallel(abs, [[-1], [-2], [-3]], 2, bool))\n"
    )
    assert subprocess.check_output([sys.executable, script], text=True, timeout=60) == "[1, 2, 3]\n"


def test_a_run_that_ignores_its_deadline_is_stopped(site, web, monkeypatch):
    monkeypatch.setattr(child, "DELIVERY_SECONDS", 0)
    impatient = Site(site.folder / "impatient")
    impatient.configure(schedule={"deadline_minutes": 0.02})
    web.script = [drip()]
    site.configure({"location": f"{web.url}/cases.csv"})
    assert "hung past its deadline" in child.ChildWorker(site.config_path, site.config_path.read_text()).run(
        impatient.config, day(64)
    )


def test_a_run_that_cannot_be_started_is_explained(site, monkeypatch):
    monkeypatch.setattr(child.sys, "executable", str(site.folder / "no-python"))
    assert "could not be started" in child.ChildWorker(site.config_path, "").run(site.config, day(0))


def test_a_hung_source_ends_at_the_deadline_and_recovery_is_told(site, web):
    web.routes["/cases.csv"] = drip()
    tables = {"channels": [{"kind": "webhook", "url": web.url}]}
    site.configure({"location": f"{web.url}/cases.csv"}, schedule={"deadline_minutes": 0.01}, **tables)
    assert "deadline" in site.command("run", status=1).stderr
    site.configure(**tables)
    site.data.write_text(up_to_today(course((30, 0))))
    site.command("run")
    assert web.kinds() == ["run_failed", "run_recovered"]


def test_two_runs_cannot_share_a_database(watched):
    with exclusive(watched.database):
        process = watched.start("run")
        assert "another epimonitor run" in process.communicate()[0] and process.returncode == 1


@pytest.mark.parametrize("damage", [slice(0, 100), slice(8192, 60_000)], ids=["header", "pages"])
def test_a_corrupt_database_is_left_alone_and_the_channels_are_told(watched, web, damage):
    watched.run(35)
    content = bytearray(watched.database.read_bytes())
    content[damage] = b"\x55" * len(content[damage])
    watched.database.write_bytes(content)
    assert "Restore a backup" in watched.command("run", "--as-of", day(36), status=1).stderr
    assert watched.database.read_bytes() == content and web.kinds() == ["run_failed"]


def test_a_full_disk_damages_nothing(watched, web):
    watched.run(35)
    before, report = watched.everything(), watched.overview
    watched.write({f"Region {index}": RISING for index in range(200)} | {"North": RISING})
    process = watched.start(
        "run", "--as-of", day(64), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000,) * 2)
    )
    output = process.communicate()[0]
    assert process.returncode == 1 and "full" in output and "Traceback" not in output and "Unexpected" not in output
    assert "run_failed" in web.kinds() and watched.overview == report
    assert watched.export("observations") == before["observations"]
    watched.command("status", status=1)
    watched.write(RISING)
    assert watched.run(64).problems == []
    assert "run_recovered" in web.kinds()


@pytest.mark.parametrize("folder", [".", "reports"])
def test_a_read_only_folder_is_named(watched, web, unprivileged, folder):
    watched.run(35)
    report = watched.overview
    (watched.folder / folder).chmod(0o555)
    process = watched.start("run", "--as-of", day(64), prefix=unprivileged)
    output = process.communicate()[0]
    (watched.folder / folder).chmod(0o755)
    assert process.returncode == 1 and str(watched.folder) in output and "Unexpected" not in output
    assert watched.overview == report
    assert web.kinds() == (["r_above", "run_failed"] if folder == "reports" else ["run_failed"])


def test_a_backup_taken_during_a_write_is_whole(watched, tmp_path):
    watched.run(64)
    copy = Site(tmp_path / "copy")
    with exclusive(watched.database), connect(watched.database) as db:
        db.execute("BEGIN IMMEDIATE")
        db.execute("DELETE FROM reproduction")
        watched.command("backup", copy.database)
    with closing(sqlite3.connect(copy.database)) as raw:
        assert raw.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert copy.everything() == watched.everything() and copy.export("reproduction")


def test_status_notices_a_dead_daemon_and_a_stale_source(watched):
    watched.command("status", status=1)
    watched.run(64)
    assert "Next run" in watched.command("status").stdout
    assert "has not happened" in status(watched.config, watched.clock.now() + timedelta(days=2)).problems[0]
    watched.run(80)
    assert "stale in every region" in watched.command("status", "--json", status=1).stdout


def test_kills_at_random_moments_lose_nothing(tmp_path):
    assert kill_repeatedly(tmp_path, 4)["alerts"] > 0


def test_a_short_soak_misses_no_day_and_no_alert(tmp_path):
    figures = soak(tmp_path, 12, trouble=0.35)
    assert figures["alerts"] > 0 and figures["feed outages"] > 0 and figures["daemon outages"] > 0

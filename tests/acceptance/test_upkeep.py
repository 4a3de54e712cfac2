"""Slips in looking after a monitor on a server, and what then shows. The counts are simulated."""

import json
import os
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, time
from pathlib import Path

import pytest

from benchmarks.soak import SameProcessWorker
from monitor.alerts.unknown_regions import unknown_regions
from monitor.alerts.watchdog import record_config
from monitor.commands.status import status
from monitor.serve.daemon import Daemon
from monitor.store import database
from monitor.store.database import connect
from tests.support.data import ROOT
from tests.support.site import course, day

STEADY = course((30, 0))


@pytest.fixture
def empty_database(site):
    with connect(site.database):
        pass


def test_a_mistyped_region_is_named_by_check_run_and_a_status_without_secrets(site, web, configure, monkeypatch):
    monkeypatch.setenv("HOOK", web.url)
    configure({"capacity": {"north": 9000}}, {"url": "${HOOK}", "regions": ["Nroth"]})
    site.write(STEADY)
    printed = [site.command("check").output, site.command("run", "--as-of", day(29)).output]
    monkeypatch.delenv("HOOK")
    printed.append(site.command("status", status=1).output)
    for text in printed:
        assert "'Nroth', in the `regions` of channel 'webhook'. Did you mean 'North'?" in text
        assert "'north', in the `capacity` of source 'clinic'. Did you mean 'North'?" in text
    configure({"capacity": {"North": 9000}}, {"regions": ["north"]})
    site.command("status")


@pytest.mark.parametrize(
    ("source", "wanted", "mistakes"),
    [
        ({}, "South", [True]),
        ({"shape": "linelist"}, "South", [False]),
        ({"shape": "linelist"}, "Ward 7", [False]),
        ({"shape": "linelist"}, "Nroth", [True]),
        ({"aliases": {"North": "Upland"}}, "North", [True]),
        ({"regions": ["North"], "population": {"North": 9, "South": 9}}, "North", [False]),
        ({"population": {"Nroth": 9}}, "North", [True]),
        ({"alerts": {"count_threshold": {"Nroth": 9}}}, "North", [True]),
    ],
)
def test_a_name_is_no_sure_mistake_where_a_real_region_may_be_absent(site, configure, source, wanted, mistakes):
    configure(source, {"regions": [wanted]})
    assert [each.is_mistake for each in unknown_regions(site.config, {"clinic": ["North", "Ward 1"]})] == mistakes


def test_a_run_that_meets_a_lock_leaves_status_unhealthy_until_one_recovers(site, web, configure, monkeypatch):
    monkeypatch.setattr(database, "BUSY_SECONDS", 0.01)
    site.write(STEADY)
    site.run(28)
    with closing(sqlite3.connect(site.database)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert "keeps it locked" in site.run(29).problems[0]
    assert f"The run for {day(29)} failed" in site.command("status", status=1).output
    site.run(30)
    site.command("status")
    failed, recovered = web.alerts()
    assert (failed["kind"], recovered["kind"], recovered["episode"]) == ("run_failed", "run_recovered", failed["id"])


@pytest.mark.parametrize("name", ["cases.csv", "their.db"])
def test_a_backup_replaces_no_other_file(site, empty_database, name):
    site.write(STEADY)
    with closing(sqlite3.connect(site.folder / "their.db")) as theirs:
        theirs.execute("CREATE TABLE cases (onset)")
    before = (site.folder / name).read_bytes()
    assert "is no backup" in site.command("backup", site.folder / name, status=1).output
    assert (site.folder / name).read_bytes() == before


def test_a_backup_goes_into_a_new_folder_keeps_the_mode_and_can_be_replaced(site, empty_database):
    site.database.chmod(0o640)
    site.command("backup", f"{site.folder}/backups/")
    (copy,) = (site.folder / "backups").iterdir()
    site.command("backup", copy)
    assert copy.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(("scope", "told"), [([], ["config_failed"]), (["--kind", "config_failed"], [])])
def test_a_silence_holds_back_the_monitors_own_failure_only_by_name(site, web, configure, scope, told):
    site.command("silence", "--for", "9999w", *scope)
    record_config(site.config, site.clock, "A typo.")
    site.command("deliver")
    assert web.kinds() == told
    assert "\nepimonitor_silences 1\n" in site.command("status", "--prometheus", status=1).stdout


def test_a_source_added_after_the_days_run_is_run_once_at_once(site):
    site.write(STEADY)
    site.clock.moment = datetime.combine(day(30), time(9), UTC)
    site.run(30)
    daemon = Daemon(site.config, site.clock, SameProcessWorker(site.clock))
    site.configure(sources=[{"name": name, "location": "cases.csv"} for name in ("clinic", "added")])
    daemon.reconfigure(site.config)
    daemon.tick()
    ran = status(site.config, site.clock.now()).last_run
    site.clock.sleep(2 * 3600)
    daemon.tick()
    assert site.r(source="added")["as_of"] == str(day(30))
    assert status(site.config, site.clock.now()).last_run == ran


def test_the_guides_cron_line_works_for_a_user_who_may_only_read(site, tmp_path, unprivileged):
    site.write(STEADY)
    site.run(29)
    line = re.search(r"^\*/5 \* \* \* \* (.*)", (ROOT / "docs/guides/server.md").read_text("utf-8"), re.MULTILINE)[1]
    places = {"/opt/epimonitor/bin": Path(sys.executable).parent, "/etc/epimonitor": site.folder}
    for written, here in (places | {"/var/lib/node_exporter": tmp_path}).items():
        line = line.replace(written, str(here))
    site.database.chmod(0o444)
    site.folder.chmod(0o555)
    crons = {"PATH": os.defpath, "PYTHONPATH": str(ROOT)}
    subprocess.run([*unprivileged, "sh", "-c", line], env=crons, check=True)
    assert "\nepimonitor_healthy 1\n" in (tmp_path / "epimonitor.prom").read_text()


def test_a_unit_is_text_in_slack_and_small_numbers_are_plain_english(site, web, monkeypatch):
    site.configure({"unit": "*b*"}, channels=[{"kind": "slack", "url": web.url, "digest": True}])
    site.write({"North": STEADY, "South": STEADY})
    site.clock.moment = datetime.combine(day(30), time(9), UTC)
    site.run(30)
    fields = [field for block in web.messages()[0]["blocks"] for field in block.get("fields", ())]
    assert {field["type"] for field in fields if "*b*" in field["text"]} == {"plain_text"}
    assert "no region is likely to rise" in json.dumps(fields)
    monkeypatch.setattr("monitor.cli.upkeep.Clock", lambda: site.clock)
    assert ", 1 day old;" in site.command("status").stdout


def test_a_source_that_is_its_only_region_is_named_once(site, web, configure):
    configure({"name": "flu"})
    site.data.write_text("date,cases\n" + "".join(f"{day(index)},{index + 50}\n" for index in range(30)))
    site.run(45)
    configure({"name": "renamed"})
    site.command("deliver")
    assert web.alerts()[-1]["summary"].startswith("flu is no longer watched")

"""Record a release: `python -m tests.releases.record NAME`, on a checkout of it. Then commit the new folder.

A recording is never edited or made again. It is the promise, and a test that fails against it has found a break.
"""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import click

from monitor import __version__
from tests.releases import behaviour, config_keys, history, recording, signatures
from tests.releases.commands import commands
from tests.releases.installation import Installation
from tests.support.servers import WebServer
from tests.support.site import START


def dump(database):
    with closing(sqlite3.connect(database)) as db:
        (version,) = db.execute("PRAGMA user_version").fetchone()  # which a dump leaves out
        return "\n".join(["-- Simulated data.", f"PRAGMA user_version = {version};", *db.iterdump(), ""])


def exports(site, tables, earlier_day):
    """What each call printed, by its arguments."""
    calls = [f"{table} --format {form}" for table in tables for form in ("csv", "json")]
    calls += ["forecasts --format hubverse", f"observations --as-of {earlier_day} --format csv"]
    printed = {call: site.command("export", *call.split()).stdout for call in calls}
    empty = [call for call, text in printed.items() if len(text.splitlines()) < 2]
    assert not empty, f"Give these something to export, in history.py: {empty}"
    return printed


def interface(site):
    output = behaviour.outputs(site)
    described = {
        "commands": commands(),
        "exports": {table: behaviour.export_columns(site, table) for table in behaviour.export_tables(site)},
        "config": config_keys.config_keys(site),
        "source_kinds": config_keys.source_kinds(site),
        "alert_kinds": commands()["silence"]["options"]["--kind"]["choices"],
        "webhook": output["webhook"],
        "status": output["status"],
        "estimators": signatures.library(),
        "entry_points": signatures.entry_points(),
    }
    # These are declared as any text and checked afterwards. Declaring their values one day would break nobody.
    described["commands"]["export"]["arguments"][0]["choices"] = list(described["exports"])
    for path, key in described["config"].items():
        if path == "sources.kind":
            key["choices"] = described["source_kinds"]
        elif path.startswith("channels") and path.endswith(".kinds"):
            key["choices"] = described["alert_kinds"]
    return described


@click.command()
@click.argument("name")
def record(name):
    """Write tests/releases/NAME/ from the code in this checkout."""
    release = recording.Recording(name)
    if release.folder.exists():
        raise click.ClickException(f"{release.folder} exists, and a recording is never made again.")
    with tempfile.TemporaryDirectory() as folder, WebServer() as web, WebServer() as other_web:
        described = interface(Installation(Path(folder, "interface"), other_web, START))
        site = Installation(Path(folder, "history"), web, START)
        lived = history.live_through(site)
        files = {
            recording.INTERFACE: described,
            recording.FULL_CONFIG: (recording.HERE / recording.FULL_CONFIG).read_text("utf-8"),
            recording.CONFIG: site.config_path.read_text("utf-8"),
            recording.COUNTS: site.data.read_text("utf-8"),
            recording.DATABASE: dump(site.database),
            recording.EXPORTS: exports(site, described["exports"], lived["days"]["first_run"]),
            recording.HISTORY: lived | {"version": __version__},
        }
    for file, content in files.items():
        release.write(file, content)
    click.echo(f"Wrote {release.folder}.")


if __name__ == "__main__":
    record()

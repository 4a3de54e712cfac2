"""The commands that start a monitor and do its daily work: demo, init, check, run, serve and deliver."""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from monitor.cli.program import (
    as_of_option,
    config_option,
    echo,
    finish,
    ignored_config_option,
    main,
    progress_bars,
    with_config,
)
from monitor.clock import Clock
from monitor.errors import MonitorError
from monitor.serve import SUPERVISOR

if TYPE_CHECKING:
    from monitor.config.tables import Config
    from monitor.model.briefing import Briefing
    from monitor.sources.guessing.result import Doubt

ALERTS_PRINTED = 20


@main.command()
@click.argument("folder", metavar="[DIR]", type=click.Path(path_type=Path), default="demo")
@ignored_config_option
def demo(folder: Path) -> None:
    """Simulate an epidemic, replay four weeks and write the report. Needs no network."""
    from monitor.backfill import backfill
    from monitor.commands.demo import REPLAYED_DAYS, prepare
    from monitor.config.load import load_config
    from monitor.run import run

    clock = Clock()
    today = clock.now().date()
    config = load_config(prepare(folder, today))
    echo("All data in this demo are simulated.")
    with progress_bars() as progress:
        first = today - timedelta(days=REPLAYED_DAYS)
        yesterday = today - timedelta(days=1)
        replayed = [backfill(config, source, clock, first, yesterday, progress) for source in config.sources[:2]]
        outcome = run(config, clock, today, progress)
    echo(f"\nAlerts for '{config.sources[0].name}' in the last four weeks:")
    for alert in replayed[0].alerts:
        echo(f"  {alert.as_of}  {alert.kind}  {alert.summary}")
    _echo_briefings(outcome.briefings)
    echo(f"Report: {outcome.report}")
    finish(outcome.problems)


@main.command()
@click.option("--from", "location", metavar="FILE_OR_URL", help="Look at this file, and write a config that reads it.")
@config_option
def init(config_path: Path, location: str | None) -> None:
    """Write a commented config file."""
    from monitor.commands.init import write_example, write_for

    if location:
        _report(write_for(location, config_path, Clock(), _ask if sys.stdin.isatty() else None))
    else:
        write_example(config_path)
        echo(f"Wrote {config_path}. Edit it, then run `epimonitor check` and `epimonitor run`.")


def _ask(doubt: "Doubt") -> str:
    echo(doubt.question)
    for number, text in enumerate(doubt.choice_texts(), 1):
        echo(f"  {number}. {text}")
    if doubt.left_off:
        echo(f"  and {doubt.left_off} more")
    return list(doubt.choices)[int(click.prompt("Number", type=click.IntRange(1, len(doubt.choices)))) - 1]


@main.command()
@click.option("--send", is_flag=True, help="Also send a test message on each channel.")
@with_config
def check(config: "Config", send: bool) -> None:
    """Validate the config and read each source. Stores nothing."""
    from monitor.commands import check as trial

    echo("The config is valid.")
    _report(trial.check(config, Clock(), send=send), config.redact)


def _report(remarks: Iterable[str | MonitorError], redact: Callable[[str], str] = str) -> None:
    problems = []
    for remark in remarks:
        if isinstance(remark, MonitorError):
            problems.append(redact(str(remark)))
        else:
            echo(remark)
    finish(problems)


@main.command()
@as_of_option
@click.option("--accept", metavar="SOURCE", multiple=True, help="Take this source's release, even if it has shrunk.")
@with_config
def run(config: "Config", as_of: date | None, accept: tuple[str, ...]) -> None:
    """Do one pass: pull, estimate, score, alert, report."""
    from monitor import run as daily

    accepted = [source.name for name in accept for source in config.select(name)]
    with progress_bars() as progress:
        outcome = daily.run(config, Clock(), as_of, progress, supervised=_supervised(), accept=accepted)
    briefed = {alert.id for briefing in outcome.briefings for alert in briefing.news}
    untold = [alert for alert in outcome.alerts if alert.id not in briefed]
    for alert in sorted(untold, key=lambda alert: alert.urgency)[:ALERTS_PRINTED]:
        echo(f"{alert.kind}  {alert.summary}")
    if outcome.report:
        _echo_briefings(outcome.briefings)
        echo(f"{outcome.as_of}: New alerts: {len(outcome.alerts)}.\nReport: {outcome.report}")
    for warning in outcome.warnings:
        echo(f"Warning: {warning}", error=True)
    finish(outcome.problems)


def _echo_briefings(briefings: "Sequence[Briefing]") -> None:
    from monitor.channels.text import as_text
    from monitor.model.bulletin import gathered
    from monitor.wording.story import tell

    echo("".join(f"\n{as_text([tell(briefing)])}\n" for briefing in gathered(briefings)))


@main.command()
@config_option
def serve(config_path: Path) -> None:
    """Run every day, until stopped."""
    from monitor.serve import daemon

    daemon.serve(config_path, Clock())


@main.command()
@with_config
def deliver(config: "Config") -> None:
    """Try the undelivered alerts again, without a run."""
    from monitor.alerts import delivery
    from monitor.store.locks import writing

    clock = Clock()
    with writing(config.storage.database, briefly=True) as db:
        finish(delivery.deliver(db, config, clock, config.today(clock).isoformat(), only_due=_supervised()))


def _supervised() -> bool:
    """Whether `serve` started this process. If so, it is made to end when `serve` does."""
    from monitor.support.workers import exit_with_parent

    parent = os.environ.pop(SUPERVISOR, None)
    if parent:
        exit_with_parent(int(parent))
    return bool(parent)

"""The commands that look after a monitor and its history: status, ack, silence, backup, forget, export and backfill."""

import io
import os
import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.cli.program import (
    IsoDate,
    config_option,
    echo,
    finish,
    main,
    print_table,
    progress_bars,
    source_option,
    with_config,
    with_local_config,
)
from monitor.clock import Clock
from monitor.errors import ConfigError, SourceError, listing, suggestion
from monitor.model.alert import KINDS
from monitor.model.key import Measure
from monitor.model.response import VERDICTS
from monitor.support.formats import write_csv, write_json

if TYPE_CHECKING:
    from monitor.backfill import Scorecard
    from monitor.commands.status import Status
    from monitor.config.tables import Config


@main.command()
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for another program.")
@click.option("--prometheus", is_flag=True, help="Print metrics, in Prometheus's text format.")
@config_option
def status(config_path: Path, as_json: bool, prometheus: bool) -> None:
    """Show the last and next run, each source's age and undelivered alerts. Exits 1 when unhealthy."""
    from monitor.commands.status import as_prometheus, status_of_file

    if as_json and prometheus:
        raise click.UsageError("Give --json or --prometheus, not both.")
    now = Clock().now()
    state, exit_status = status_of_file(config_path, now)
    if prometheus:
        click.echo(as_prometheus(state, now).encode(errors="replace"), nl=False)  # UTF-8 and LF, whatever the locale
    elif as_json:
        click.echo(state.as_json())
    else:
        _print_status(state)
    for problem in state.problems:
        echo(problem, error=True)
    sys.exit(exit_status)


def _print_status(state: "Status") -> None:
    from monitor.wording.text import plural

    echo("Unhealthy." if state.problems else "Healthy.")
    if not state.sources:  # the config or the database could not be read
        return
    last = state.last_run
    echo(f"Last run: {last.finished_at}, for {last.as_of}, {last.outcome}" if last else "Last run: none")
    echo(f"Next run: {state.next_run or 'none'}")
    echo(f"Serve: {state.serve}")
    for source in state.sources:
        stale = f"{source.stale_regions} of {plural(source.regions, 'region')} stale"
        age = f"data to {source.newest_date}, {plural(source.age_days or 0, 'day')} old"
        failing = ", failing" if source.failing else ""
        echo(f"Source '{source.name}': {age if source.newest_date else 'no data'}; {stale}{failing}")
    echo(f"Undelivered alerts: {state.undelivered}\nSilences: {len(state.silences)}")
    for warning in state.warnings:
        echo(f"Warning: {warning}")


@main.command()
@click.argument("episode")
@click.option("--by", metavar="NAME", help="Who has taken it up.")
@click.option("--note", help="What was found or done. It is published in the report and in messages.")
@click.option("--verdict", type=click.Choice(VERDICTS), help="An outbreak or an error is left out of later baselines.")
@with_local_config
def ack(config: "Config", episode: str, **answer: str | None) -> None:
    """Record that someone has taken an alert up. EPISODE is the id that its message gives."""
    from monitor.commands.ack import acknowledge

    for line in acknowledge(config, Clock().now(), episode, **answer):
        echo(line)


@main.command()
@source_option
@click.option("--disease", help="Only this disease.")
@click.option("--region", help="Only this region, with its groups.")
@click.option("--include-parts", is_flag=True, help="Also the regions within it.")
@click.option("--kind", type=click.Choice(list(KINDS)), metavar="KIND", help="Only this kind of alert.")
@click.option("--for", "duration", help="How long: a number and m, h, d or w, as in 3d.")
@click.option("--until", type=IsoDate(), help="Through the end of this local date.")
@click.option("--end", type=int, metavar="ID", help="End this silence now.")
@with_local_config
def silence(config: "Config", duration: str | None, until: date | None, end: int | None, **scope: Any) -> None:
    """Hold back alerts for a time. With no options, list the silences."""
    from monitor.commands import silence as silences
    from monitor.wording.sources import silences_text

    now = Clock().now()
    if end is not None:
        silences.end(config, end)
    elif any(scope.values()) or duration or until:
        silences.start(config, now, duration, until, **scope)
    for line in silences_text(silences.active(config, now), end):
        echo(line)


@main.command()
@click.argument("target", metavar="[FILE]", type=click.Path(), required=False)
@with_local_config
def backup(config: "Config", target: str | None) -> None:
    """Copy the database, safely even during a run. FILE may be a folder."""
    from monitor.store.database import back_up

    database = config.storage.database
    path = Path(target or database.parent)
    if path.is_dir() or str(target).endswith(("/", os.sep)):
        path /= f"{database.stem}-{Clock().now():%Y%m%d-%H%M%S}{database.suffix}"
    back_up(database, path)
    echo(f"Wrote {path}.")


@main.command()
@click.option("--region", required=True, help="The name to erase, with its groups.")
@source_option
@with_local_config
def forget(config: "Config", region: str, source: str | None) -> None:
    """Erase a region's name and figures from the database, the journal, the cache and every report."""
    from monitor.commands.forget import forget as erase

    for line in erase(config, region, source):
        echo(line)


class _NamingTables(click.Command):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from monitor.store.exports import EXPORTS

        formatter.write_paragraph()
        formatter.write_text(f"The tables are: {', '.join(EXPORTS)}.")


@main.command(cls=_NamingTables)
@click.argument("table")
@click.option("--format", "form", type=click.Choice(["csv", "json", "hubverse"]), default="csv")
@source_option
@click.option("--disease", help="Only this disease.")
@click.option("--region", help="Only this region.")
@click.option("--as-of", type=IsoDate(), help="Only that day's results, or the counts as known that day.")
@click.option("--model", help="Only this model. For hubverse, the default is the ensemble.")
@with_local_config
def export(config: "Config", table: str, form: str, as_of: date | None, **filters: str | None) -> None:
    """Print a stored TABLE."""
    from monitor.store import exports, hubverse
    from monitor.store.database import connect
    from monitor.store.tables.table import Selection

    tables = exports.EXPORTS
    if table not in tables:
        raise ConfigError(
            f"There is no table '{table}'.{suggestion(table, tables)} The tables are: {listing(tables, 20)}."
        )
    if form == "hubverse" and table != "forecasts":
        raise ConfigError("Only the forecasts table has a hubverse format.")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    selection = Selection(as_of=as_of.isoformat() if as_of else None, **filters)
    with connect(config.storage.database, create=False) as db:
        if form == "hubverse":
            write_csv(sys.stdout, hubverse.HUB_COLUMNS, hubverse.hubverse_rows(db, selection))
        elif form == "json":
            write_json(sys.stdout, exports.export(db, table, selection))
        else:
            write_csv(sys.stdout, tables[table].columns, exports.export(db, table, selection))


@main.command()
@click.option("--from", "first", type=IsoDate(), required=True, help="The first day to replay.")
@click.option("--to", "last", type=IsoDate(), required=True, help="The last day to replay.")
@source_option
@with_config
def backfill(config: "Config", first: date, last: date, source: str | None) -> None:
    """Replay history day by day, send nothing, and print a scorecard."""
    from monitor import backfill as replay

    clock = Clock()
    problems = []
    if first > last:
        raise ConfigError("--from must not be after --to.")
    for each in config.select(source):
        try:
            with progress_bars() as progress:
                card = replay.backfill(config, each, clock, first, last, progress)
        except SourceError as error:
            problems.append(f"Source '{each.name}' failed. {error}")
            continue
        echo(f"Scorecard for {card.source}, {first} to {last} ({card.days_replayed} days replayed now)")
        _print_scorecard(card)
        problems += card.problems
    finish([config.redact(problem) for problem in problems])


def _print_scorecard(card: "Scorecard") -> None:
    from monitor.wording import readings

    echo(f"Alerts raised: {', '.join(f'{count} {kind}' for kind, count in card.kinds.most_common()) or 'none'}")
    judged = [verdict for verdict in card.verdicts if verdict is not None]
    if judged:
        echo(
            f"R alerts borne out: {sum(judged)} of {len(judged)} ({sum(judged) / len(judged):.0%}), "
            "meaning that the next 14 days had over 10% more cases than the last 14"
        )
    if len(judged) < len(card.verdicts):
        echo(f"R alerts too recent to say whether they are borne out: {len(card.verdicts) - len(judged)}")
    if card.peak_errors:
        echo(
            "Announced peak dates within 7 days of the real peak: "
            f"{sum(abs(error) <= 7 for error in card.peak_errors)} of {len(card.peak_errors)}"
        )
    echo(readings.peak_skill(card.peak_skill) if card.peak_skill else "No prediction of a peak has been scored yet.")
    if card.trough_skill:
        echo(readings.trough_skill(card.trough_skill))
    if card.nowcast_skill:
        echo(readings.nowcast_skill(card.nowcast_skill))
    if card.capacity_skill:
        echo(readings.capacity_skill(card.capacity_skill))
    rows = [row for row in card.skill if row.measure == Measure.MAIN and row.relative_log_error is not None]
    echo(
        "Forecast skill, relative to the baseline (below 1 is better):"
        if rows
        else "Forecast skill: nothing has been scored yet."
    )
    if rows:
        print_table(
            ["Model", "Days ahead", "Scored", "Log error", "Interval score", "95% coverage"],
            (
                [row.model, row.horizon_days, row.forecasts, f"{row.relative_log_error:.2f}",
                 f"{row.relative_interval_score:.2f}", f"{row.coverage_95:.0%}"]
                for row in sorted(rows, key=lambda row: row.model != "ensemble")
                if row.model != "baseline"
            ),
        )  # fmt: skip

"""The rows of a query on the user's own database, which is only ever read."""

import csv
import os
import re
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.model.release import Release
from monitor.sources.fetch import MEGABYTE, Fetcher, File
from monitor.sources.files import read_file
from monitor.sources.formats.sheet import cell_text
from monitor.sources.scratch import private_file
from monitor.sources.tables.table import PLAIN
from monitor.support.urls import database_passwords, display_name

CONNECT_SECONDS = 15
BATCH_ROWS = 5000
QUOTES = ("'[^']*'", '"[^"]*"')
COMMENTS = (r"--[^\n]*", r"/\*.*?\*/")
# Each is for some databases only, since in others the same marks are operators, and may not hide a semicolon.
OWN_QUOTES = {
    r"`[^`]*`": ("mysql", "mariadb", "sqlite"),
    r"\[[^\]]*\]": ("mssql", "sqlite"),
    r"(?<!\w)(?P<tag>\$\w*\$).*?(?P=tag)": ("postgresql", "duckdb", "snowflake"),
}
OWN_COMMENTS = {r"#[^\n]*": ("mysql", "mariadb")}
# SQL Server needs no semicolon between statements, and has no read-only transaction. It reserves these words.
SQL_SERVER_WRITES = r"(?i)\b(alter|commit|create|delete|drop|exec|execute|grant|insert|into|merge|truncate|update)\b"
WAL_HEADER = slice(18, 20)  # in a SQLite file, these bytes are both 2 if it has a write-ahead log
ERROR_WORDS = """
    a aggregate allowed ambiguous an appear argument arguments at attempt be by cannot cast clause closed column command
    connection contain could cursor data database date decode declare denied division does doesn encoding end error
    execute exist field file for format from function group have in incomplete input integer into invalid is json list
    locked lost malformed modifying must name near no not number numeric object of only operator or out permission
    range read readonly recognized reference relation schema select server statements such syntax t table terminating
    text the time timestamp to token transaction type unknown unrecognized utf 8 value view with write wrong zero
"""
PACKAGES = {"psycopg": '"psycopg[binary]"', "psycopg2": "psycopg2-binary", "MySQLdb": "mysqlclient"}


def read(source: Source, location: str, fetcher: Fetcher) -> Release:
    """The rows are saved to a CSV file and read from it, so they follow a file's rules and memory limits."""
    name = display_name(location)
    limits = fetcher.limits
    query = _one_query(source.query or "", re.split("[+:]", location)[0])
    deadline = time.monotonic() + limits.source_minutes * 60
    cure = "Check that it is running, and the login in `location`."
    is_asked = False
    with private_file("rows.csv") as path:
        result = File(path, f"The query's result from {name}")
        try:
            with (
                closing(_engine(location, name).connect()) as database,
                _until(deadline, database),
            ):  # closing rolls back
                _make_read_only(database)
                cure = "Check `query`, which may only read."
                is_asked = True
                options = {"stream_results": True, "no_parameters": True}
                _save(database.exec_driver_sql(query, execution_options=options), result, limits)
        except (SQLAlchemyError, RuntimeError) as error:
            # The whole source's time limit may end first, and DuckDB then says only that it was interrupted.
            if str(error) == "Query interrupted" or time.monotonic() >= deadline - 0.01:
                raise SourceError(
                    f"{name} took over {limits.source_minutes:g} minutes. Make `query` quicker, "
                    "or raise `source_minutes` under [limits]."
                ) from None
            reason = str(getattr(error, "orig", None) or error).strip().partition("\n")[0][:300].rstrip(".")
            if is_asked:
                reason = _without_cells(reason, query)
            for password in database_passwords(location):
                reason = reason.replace(password, "[hidden]")
            raise SourceError(f"{name} could not be read: {reason}. {cure}") from None
        return read_file(result, [PLAIN], source, limits)


def _without_cells(reason: str, query: str) -> str:
    """A database may quote any cell, in any way. So only the words of the query, and of usual errors, are kept."""
    allowed = {*ERROR_WORDS.split(), *re.findall(r"\w+", query.lower())}
    masked = re.sub(r"\w+", lambda word: word[0] if word[0].lower() in allowed else "\0", reason)
    return re.sub(r"\0([^\w\"']*\0)*", "...", masked)


def _one_query(text: str, system: str) -> str:
    """Refuse all but a single query. Some databases cannot roll back DDL, and a second statement could commit."""
    quotes = [*QUOTES, *(pattern for pattern, systems in OWN_QUOTES.items() if system in systems)]
    comments = [*COMMENTS, *(pattern for pattern, systems in OWN_COMMENTS.items() if system in systems)]
    either = re.compile(f"(?P<quoted>{'|'.join(quotes)})|{'|'.join(comments)}", re.DOTALL)
    masked = either.sub(lambda match: ("?" if match["quoted"] else " ") * len(match[0]), text)
    query = re.fullmatch(r"(?i)(\s*;)*(?P<statement>[\s(]*(select|with|values|table)\b[^;]*)[;\s]*", masked)
    if not query or (system == "mssql" and re.search(SQL_SERVER_WRITES, masked)):
        raise SourceError("`query` was not run. It must be one statement that only reads, starting `select` or `with`.")
    return text[query.start("statement") : len(masked.rstrip("; \t\r\n"))]


def _engine(location: str, name: str) -> Engine:
    try:
        url = make_url(location)
        system = url.get_backend_name()
        if system == "sqlite":
            url = _sqlite_address(url)
        elif system == "duckdb" and not (url.database or ":memory:").startswith(":memory:"):
            url = url.update_query_dict({"access_mode": "read_only"})  # or it would lock the file, or create it
        takes_timeout = system in ("postgresql", "mysql", "mariadb") and not url.drivername.endswith("pg8000")
        options = {"connect_timeout": CONNECT_SECONDS} if takes_timeout and "connect_timeout" not in url.query else {}
        return create_engine(url, poolclass=NullPool, connect_args=options)
    except ImportError as error:
        driver = (error.name or url.get_driver_name()).partition(".")[0]
        raise SourceError(
            f"{name} needs the driver {driver}. Add it beside epimonitor: pip install {PACKAGES.get(driver, driver)}"
        ) from None
    except (ArgumentError, ValueError):
        raise SourceError(
            f"{name} is no address that SQLAlchemy knows. Check its start, or install that database's package."
        ) from None


def _sqlite_address(url: URL) -> URL:
    """An idle database with a write-ahead log needs new files beside it, unless it is opened as immutable."""
    path = Path(url.database or "").resolve()
    if not path.is_file():  # connecting would create it
        raise SourceError(f"{url.database} does not exist. Check `location`; it is relative to the config file.")
    with path.open("rb") as file:
        is_idle = file.read(WAL_HEADER.stop)[WAL_HEADER] == b"\2\2" and not Path(f"{path}-wal").exists()
    immutable = {"immutable": "1"} if is_idle and not os.access(path.parent, os.W_OK) else {}
    return url.set(database=path.as_uri()).update_query_dict({"uri": "true", **immutable})


def _make_read_only(database: Connection) -> None:
    if database.dialect.name == "sqlite":
        database.exec_driver_sql("PRAGMA query_only = ON")
    elif database.dialect.name in ("postgresql", "mysql", "mariadb", "oracle"):
        database.exec_driver_sql("SET TRANSACTION READ ONLY")


@contextmanager
def _until(deadline: float, database: Connection) -> Iterator[None]:
    """The database must keep the deadline too: a signal cannot interrupt every driver, and a server would work on."""
    system = database.dialect.name
    seconds = max(deadline - time.monotonic(), 0) + 0.001
    if system == "postgresql":
        database.exec_driver_sql(f"SET LOCAL statement_timeout = {1000 * seconds:.0f}")
    elif getattr(database.dialect, "is_mariadb", False):
        database.exec_driver_sql(f"SET SESSION max_statement_time = {seconds:.3f}")
    elif system == "mysql":
        database.exec_driver_sql(f"SET SESSION max_execution_time = {1000 * seconds:.0f}")
    driver: Any = database.connection.driver_connection
    interrupt = driver.interrupt if system in ("sqlite", "duckdb") else lambda: None
    timer = threading.Timer(seconds, interrupt)
    timer.start()
    try:
        yield
    except RuntimeError:  # DuckDB heard the signal, but its other threads work on
        interrupt()
        raise
    finally:
        timer.cancel()


def _save(rows: Any, result: File, limits: Limits) -> None:
    with closing(rows), result.path.open("w", encoding="utf-8-sig", newline="") as text:
        writer = csv.writer(text)
        writer.writerow(rows.keys())
        count = 0
        for batch in rows.partitions(BATCH_ROWS):
            count += len(batch)
            limits.enforce("rows", count, result.name, "`query`")
            writer.writerows([cell_text(value) for value in row] for row in batch)
            limits.enforce("decompressed_mb", text.tell() / MEGABYTE, result.name, "`query`")

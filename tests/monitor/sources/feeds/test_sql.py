"""Simulated counts, read from SQLite and from a real PostgreSQL."""

import socket
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import NullPool, create_engine

from monitor.errors import SourceError
from monitor.sources.readers import read_once
from tests.support.site import Site, course, day, noisy

QUERY = "select * from counts where region like '%' -- a; comment\n;"
ROWS = pd.DataFrame(
    {
        "date": [day(index) for index in range(50)] * 2,
        "region": np.repeat(["Côte", 'North, "upper"'], 50),
        "cases": [*noisy(course((30, 0), (20, 0.08))), *noisy(np.full(49, 40)), np.nan],
    }
)


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, site):
    address = request.getfixturevalue("postgres") if request.param == "postgres" else f"sqlite:///{site.folder}/own.db"
    engine = create_engine(address, poolclass=NullPool)
    ROWS.to_sql("counts", engine, if_exists="replace", index=False)
    return address, engine


def ask(site, address, query=QUERY, **tables):
    site.configure({"kind": "sql", "location": address, "query": query}, **tables)


def test_a_database_gives_the_exports_that_a_file_gives(site, database, tmp_path):
    other = Site(tmp_path / "file")
    ROWS.to_csv(other.data, index=False)
    ask(site, database[0])
    other.clock = site.clock
    assert site.run(49).problems == other.run(49).problems == []
    assert site.everything() == other.everything()
    assert site.kinds() == ["r_above"]


@pytest.mark.parametrize(
    "query",
    [
        "delete from counts returning *",
        "drop table counts",
        "select 1; commit; delete from counts",
        "with gone as (delete from counts returning *) select * from gone",
        "with one as (select 1) delete from counts returning *",
        "select * into copied from counts",
    ],
)
def test_a_query_that_writes_changes_nothing(site, database, query):
    ask(site, database[0], query)
    assert "`query`" in site.run(49).problems[0]
    assert len(pd.read_sql("select * from counts", database[1])) == len(ROWS)


def test_a_function_that_writes_changes_nothing(site, postgres):
    engine = create_engine(postgres, poolclass=NullPool)
    with engine.begin() as db:
        db.exec_driver_sql("create sequence tickets")
    ask(site, postgres, "select nextval('tickets')")
    assert "read-only" in site.run(49).problems[0]
    assert not pd.read_sql("select is_called from tickets", engine).iloc[0, 0]


ENDLESS = "with recursive n(i) as (select 1 union all select i + 1 from n) select {} from n"


@pytest.mark.parametrize(
    ("query", "limit", "value"),
    [(ENDLESS.format("count(*)"), "source_minutes", 0.01), (ENDLESS.format("i"), "rows", 9000)],
)
def test_a_query_past_a_limit_fails_the_source_and_loses_nothing(site, database, query, limit, value):
    ask(site, database[0])
    site.run(40)
    stored = site.export("observations")
    ask(site, database[0], query, limits={limit: value})
    assert f"raise `{limit}`" in site.run(41).problems[0]
    assert site.kinds()[-1] == "source_failed"
    assert site.export("observations") == stored


def test_a_database_that_is_down_fails_its_source_and_its_password_is_shown_nowhere(site):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        ask(site, f"postgresql+psycopg://reader:s3/cr?et%40x@127.0.0.1:{unheard.getsockname()[1]}/health")
        said = site.command("run", status=1).output + site.command("check", status=1).output
    written = b"".join(
        path.read_bytes() for path in site.folder.rglob("*") if path.is_file() and path != site.config_path
    )
    assert site.kinds() == ["source_failed"]
    assert "is running" in said
    assert "s3/cr" not in said
    assert b"s3/cr" not in written
    assert site.config.redact("s3/cr?et@x") == "[hidden]"


@pytest.mark.parametrize(
    ("address", "cure"),
    [
        ("mysql+pymysql://127.0.0.1:1/health", "pip install pymysql"),
        ("nosuch://127.0.0.1:1/health", "no address that SQLAlchemy knows"),
        ("sqlite:///absent.db", "absent.db does not exist"),
    ],
)
def test_what_is_missing_is_named(site, address, cure):
    ask(site, address)
    assert cure in site.run(1).problems[0]
    assert not (site.folder / "absent.db").exists()


def test_a_line_list_in_a_database_beside_the_config(site):
    with sqlite3.connect(site.folder / "own.db") as db:
        pd.DataFrame({"onset": [str(day(index // 3)) for index in range(60)]}).to_sql("people", db, index=False)
    keys = {"query": "select onset from people", "shape": "linelist", "columns": {"date": "onset"}}
    site.configure({"kind": "sql", "location": "sqlite:///own.db"} | keys)
    site.run(19)
    assert [row["value"] for row in site.export("observations")] == [3] * 20


def read(site):
    return read_once(site.config.sources[0], site.config.limits, site.clock)


def test_a_databases_own_quotes_may_hold_a_semicolon(site, database):
    own = "1 as [it's; one], 2 as `a;b`" if database[0].startswith("sqlite") else "$$it's; one$$ as a, $b$;$$$b$ as b"
    ask(site, database[0], f";with own as (select {own}) select counts.* from counts, own;")
    assert len(read(site).regions) == 2


@pytest.mark.parametrize(
    ("system", "query", "is_passed_on"),
    [
        ("mysql", "# last week's; all\nselect 1", True),
        ("postgresql", "select 1 # 2; select 3", False),
        ("mssql", "select [last update], 'delete' as updated from counts", True),
        ("mssql", "select * from counts\ndelete from counts\ncommit", False),
        ("mssql", "select * into copied from counts", False),
    ],
)
def test_a_query_is_judged_by_its_databases_syntax(site, system, query, is_passed_on):
    """No such driver exists, so a query that is passed on gets no further."""
    ask(site, f"{system}+nodriver:///health", query)
    with pytest.raises(SourceError, match="no address that SQLAlchemy knows" if is_passed_on else "was not run"):
        read(site)


def test_an_idle_wal_database_is_read_by_its_read_only_address_in_a_folder_that_cannot_be_written(site, unprivileged):
    folder = site.folder / "their data"
    folder.mkdir()
    with closing(sqlite3.connect(folder / "own.db")) as db:
        db.execute("pragma journal_mode = wal")
        ROWS.astype({"date": str}).to_sql("counts", db, index=False)
    folder.chmod(0o555)
    ask(site, "sqlite:///file:their data/own.db?mode=ro&uri=true")
    assert "for 2 regions" in site.start("check", prefix=unprivileged).communicate()[0]

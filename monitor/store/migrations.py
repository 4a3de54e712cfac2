"""The database's format. A migration's name is its identity: add new ones, and never edit or rename one."""

import json
from collections.abc import Callable
from sqlite3 import Connection

MIGRATIONS: dict[str, Callable[[Connection], None]] = {}


def migration(change: Callable[[Connection], None]) -> None:
    MIGRATIONS[change.__name__] = change


def migrate(connection: Connection) -> None:
    """Apply those that are pending, each whole or not at all."""
    from sqlite_utils import Database, Migrations  # it loads pandas, which would take most of a short command's time

    migrations = Migrations("epimonitor")
    for name, change in MIGRATIONS.items():
        migrations(name=name)(lambda db, change=change: change(db.conn))
    migrations.apply(Database(connection, execute_plugins=False))


@migration
def m001_first_format(db: Connection) -> None:
    for statement in _FIRST_FORMAT.split(";\n"):
        db.execute(statement)


@migration
def m002_typed_results(db: Connection) -> None:
    """A missing estimate gains a cause beside its wording, and charts the version of their layout."""
    for table, present in (("reproduction", "r"), ("peaks", "peak_date")):
        db.execute(f"ALTER TABLE {table} ADD COLUMN cause TEXT")
        db.execute(
            f"""UPDATE {table} SET cause = CASE
                WHEN status LIKE 'too few cases%' OR status LIKE 'too few deaths%' THEN 'too_few_cases'
                WHEN status LIKE 'stale%' THEN 'stale'
                WHEN status LIKE 'no %count%' THEN 'no_counts'
                WHEN status = 'not in sight' THEN 'not_in_sight'
                WHEN status LIKE 'the analysis failed%' THEN 'failed'
                ELSE 'unsupported' END
            WHERE {present} IS NULL"""
        )
    db.execute("ALTER TABLE charts ADD COLUMN layout INTEGER NOT NULL DEFAULT 1")


@migration
def m003_doubts(db: Connection) -> None:
    for table, column in (
        ("analyses", "notice"),
        ("analyses", "excess"),
        ("reproduction", "caution"),
        ("alerts", "notice"),
    ):
        db.execute(f"ALTER TABLE {table} ADD COLUMN {column} TEXT")


@migration
def m004_peak_distributions(db: Connection) -> None:
    texts, numbers = "trough_low trough_high weeks season", "total_low total_high p_passed p_within_14_days"
    for kind, columns in (("TEXT", texts), ("REAL", numbers)):
        for column in columns.split():
            db.execute(f"ALTER TABLE peaks ADD COLUMN {column} {kind}")
    db.execute("ALTER TABLE alerts ADD COLUMN p_passed REAL")
    db.execute(
        """CREATE TABLE past_peaks (
            region_id INTEGER NOT NULL REFERENCES regions, date TEXT NOT NULL, level REAL NOT NULL,
            PRIMARY KEY (region_id, date)
        ) WITHOUT ROWID"""
    )


@migration
def m005_rates_and_periods(db: Connection) -> None:
    db.execute("ALTER TABLE analyses ADD COLUMN span INTEGER")
    db.execute("ALTER TABLE forecasts ADD COLUMN scale REAL")


@migration
def m006_recipients_and_clocks(db: Connection) -> None:
    db.execute("ALTER TABLE runs ADD COLUMN clock_offset INTEGER NOT NULL DEFAULT 0")
    db.execute("ALTER TABLE releases ADD COLUMN first_date TEXT")
    # SQLite cannot widen a primary key in place. Rows with no recipient get theirs from the config, at the next run.
    db.execute("ALTER TABLE outbox RENAME TO old_outbox")
    db.execute(
        """CREATE TABLE outbox (
            alert_id TEXT NOT NULL REFERENCES alerts (id), channel TEXT NOT NULL, address TEXT NOT NULL,
            queued_at TEXT NOT NULL, attempts INTEGER NOT NULL DEFAULT 0, next_attempt TEXT, delivered_at TEXT,
            error TEXT, permanent INTEGER NOT NULL DEFAULT 0, recipient TEXT NOT NULL DEFAULT '',
            PRIMARY KEY (alert_id, channel, address, recipient)
        )"""
    )
    db.execute("INSERT INTO outbox SELECT *, '' FROM old_outbox")
    db.execute("DROP TABLE old_outbox")
    db.execute("CREATE INDEX outbox_waiting ON outbox (channel) WHERE delivered_at IS NULL")


@migration
def m007_levels(db: Connection) -> None:
    db.execute("ALTER TABLE analyses ADD COLUMN holds_until TEXT")
    db.execute("ALTER TABLE alerts ADD COLUMN level TEXT")
    db.execute("ALTER TABLE alerts ADD COLUMN per_100k REAL")
    db.execute("CREATE TABLE digests (alert_id TEXT PRIMARY KEY, data BLOB NOT NULL)")
    db.execute(
        """CREATE TABLE levels (
            region_id INTEGER NOT NULL REFERENCES regions, as_of TEXT NOT NULL, level TEXT, value REAL NOT NULL,
            per_100k REAL, method TEXT, seasons INTEGER NOT NULL,
            threshold_low REAL, threshold_moderate REAL, threshold_high REAL, threshold_very_high REAL,
            PRIMARY KEY (region_id, as_of)
        ) WITHOUT ROWID"""
    )


@migration
def m008_nowcasts(db: Connection) -> None:
    for table, column in (("analyses", "warning"), ("analyses", "nowcast"), ("repairs", "note")):
        db.execute(f"ALTER TABLE {table} ADD COLUMN {column} TEXT")
    db.execute(
        """CREATE TABLE nowcasts (
            region_id INTEGER NOT NULL REFERENCES regions, as_of TEXT NOT NULL, measure TEXT NOT NULL,
            date TEXT NOT NULL, reported REAL, value REAL NOT NULL, low REAL NOT NULL, high REAL NOT NULL,
            cause TEXT NOT NULL,
            PRIMARY KEY (region_id, as_of, measure, date)
        ) WITHOUT ROWID"""
    )


@migration
def m009_paths(db: Connection) -> None:
    db.execute("ALTER TABLE analyses ADD COLUMN growth_slows INTEGER NOT NULL DEFAULT 0")
    db.execute(
        """CREATE TABLE paths (
            region_id INTEGER NOT NULL REFERENCES regions, measure TEXT NOT NULL, as_of TEXT NOT NULL,
            paths INTEGER NOT NULL, first_day INTEGER NOT NULL, cadence INTEGER NOT NULL, far_from INTEGER NOT NULL,
            ceiling REAL NOT NULL, scale REAL NOT NULL, weekday_shares BLOB NOT NULL, settled BLOB NOT NULL,
            near BLOB NOT NULL, far BLOB NOT NULL,
            PRIMARY KEY (region_id, measure)
        )"""
    )
    db.execute(
        """CREATE TABLE capacity (
            region_id INTEGER NOT NULL REFERENCES regions, as_of TEXT NOT NULL, target_end TEXT NOT NULL,
            capacity REAL NOT NULL, probability REAL NOT NULL,
            PRIMARY KEY (region_id, as_of, target_end)
        ) WITHOUT ROWID"""
    )


@migration
def m010_meanings_and_losses(db: Connection) -> None:
    """A source without a meaning takes it from the config, at its next run."""
    db.execute("CREATE TABLE meanings (source TEXT PRIMARY KEY, settings TEXT NOT NULL)")
    db.execute("ALTER TABLE runs ADD COLUMN after_a_loss INTEGER NOT NULL DEFAULT 0")


@migration
def m011_christmas_dips(db: Connection) -> None:
    db.execute("ALTER TABLE analyses ADD COLUMN dips_at_christmas INTEGER NOT NULL DEFAULT 0")


@migration
def m012_keys_and_facts(db: Connection) -> None:
    """A region gains its parent and its group, which only releases and names held. An alert gains its cause."""
    db.execute("ALTER TABLE regions ADD COLUMN parent TEXT")
    db.execute("ALTER TABLE silences ADD COLUMN include_parts INTEGER NOT NULL DEFAULT 0")
    for table, column in (("regions", "group_name"), ("alerts", "cause"), ("alerts", "lead")):
        db.execute(f"ALTER TABLE {table} ADD COLUMN {column} TEXT NOT NULL DEFAULT ''")
    db.execute("UPDATE alerts SET cause = 'refused' WHERE topic = 'source' AND summary LIKE '%run --accept%'")
    for source, traits, _ in db.execute("SELECT source, traits, max(as_of) FROM releases GROUP BY source").fetchall():
        parents = json.loads(traits).get("parents", {})
        for region, parent in parents.items():
            is_group = region.startswith(f"{parent} / ") and region not in parents.values()
            group = region.removeprefix(f"{parent} / ") if is_group else ""
            sql = "UPDATE regions SET parent = ?, group_name = ? WHERE source = ? AND region = ?"
            db.execute(sql, [parent, group, source, region])


@migration
def m013_doubted_falls(db: Connection) -> None:
    db.execute("ALTER TABLE analyses ADD COLUMN fall_in_doubt INTEGER NOT NULL DEFAULT 0")


@migration
def m015_signals(db: Connection) -> None:
    db.execute(
        """CREATE TABLE signals (
        region_id INTEGER NOT NULL REFERENCES regions, as_of TEXT NOT NULL, is_cluster INTEGER NOT NULL,
        date TEXT NOT NULL, since TEXT NOT NULL, chance REAL NOT NULL, is_strong INTEGER NOT NULL,
        count REAL NOT NULL, expected REAL NOT NULL, count_since REAL NOT NULL, expected_since REAL NOT NULL,
        in_season INTEGER NOT NULL, regions TEXT NOT NULL,  -- a JSON list, empty for a single series
        PRIMARY KEY (region_id, as_of, is_cluster)) WITHOUT ROWID"""
    )
    db.execute("ALTER TABLE alerts ADD COLUMN regions TEXT NOT NULL DEFAULT '[]'")
    db.execute("ALTER TABLE alerts ADD COLUMN since TEXT")


@migration
def m016_responses(db: Connection) -> None:
    db.execute(
        """CREATE TABLE responses (
        id TEXT PRIMARY KEY, episode TEXT NOT NULL, at TEXT NOT NULL, "by" TEXT, verdict TEXT, note TEXT,
        source TEXT NOT NULL, region TEXT NOT NULL, regions TEXT NOT NULL, kind TEXT NOT NULL, as_of TEXT NOT NULL,
        since TEXT, data_date TEXT, disease TEXT NOT NULL, listed_in TEXT NOT NULL)"""
    )
    db.execute("CREATE INDEX responses_by_episode ON responses (episode)")


@migration
def m017_lists_of_diseases(db: Connection) -> None:
    db.execute("CREATE TABLE sources (name TEXT PRIMARY KEY, configured TEXT NOT NULL, disease TEXT NOT NULL)")
    for source, traits, _ in db.execute("SELECT source, traits, max(as_of) FROM releases GROUP BY source").fetchall():
        db.execute("INSERT INTO sources VALUES (?, ?, ?)", [source, source, json.loads(traits).get("disease") or ""])
    for column in ("disease", "listed_in"):
        db.execute(f"ALTER TABLE alerts ADD COLUMN {column} TEXT NOT NULL DEFAULT ''")
    db.execute("ALTER TABLE silences ADD COLUMN disease TEXT")
    db.execute("ALTER TABLE analyses ADD COLUMN reached TEXT")


@migration
def m018_yearly_dips(db: Connection) -> None:
    for column in ("dip_from", "dip_to"):
        db.execute(f"ALTER TABLE analyses ADD COLUMN {column} TEXT")


@migration
def m019_troughs(db: Connection) -> None:
    db.execute("ALTER TABLE peaks ADD COLUMN p_trough REAL")
    db.execute("ALTER TABLE past_peaks ADD COLUMN trough_date TEXT")
    db.execute("ALTER TABLE past_peaks ADD COLUMN is_settled INTEGER NOT NULL DEFAULT 0")


# Dates are ISO text, except in `observations`, where day numbers halve the size of the largest table.
_FIRST_FORMAT = """
CREATE TABLE regions (
    id INTEGER PRIMARY KEY, source TEXT NOT NULL,
    region TEXT NOT NULL,  -- empty for results about a source as a whole
    code TEXT, population REAL, absent_since TEXT, UNIQUE (source, region)
);
CREATE TABLE releases (
    id INTEGER PRIMARY KEY, source TEXT NOT NULL, as_of TEXT NOT NULL, live INTEGER NOT NULL,
    newest_date TEXT, traits TEXT NOT NULL
);
CREATE INDEX releases_by_day ON releases (source, as_of);
CREATE TABLE observations (  -- only what a release changed
    region_id INTEGER NOT NULL REFERENCES regions, measure TEXT NOT NULL, day INTEGER NOT NULL,
    release_day INTEGER NOT NULL, release_id INTEGER NOT NULL REFERENCES releases,
    value REAL, withdrawn INTEGER NOT NULL,
    PRIMARY KEY (region_id, measure, day, release_day, release_id)
) WITHOUT ROWID;
CREATE TABLE analyses (
    region_id INTEGER NOT NULL REFERENCES regions, as_of TEXT NOT NULL,
    live INTEGER NOT NULL, fingerprint TEXT NOT NULL,
    cadence INTEGER, last_report TEXT, last_usable TEXT, stale INTEGER NOT NULL, current INTEGER NOT NULL,
    last_week REAL, week_before REAL, error TEXT,
    PRIMARY KEY (region_id, as_of)
) WITHOUT ROWID;
CREATE TABLE reproduction (
    region_id INTEGER NOT NULL REFERENCES regions, as_of TEXT NOT NULL, method TEXT NOT NULL,
    status TEXT NOT NULL, date TEXT, r REAL, r_low REAL, r_high REAL, d REAL,
    p_above_1 REAL, p_above_threshold REAL, growth_rate REAL, doubling_days REAL, halving_days REAL,
    infectious_period REAL, note TEXT, warm_start INTEGER, parameters TEXT,
    PRIMARY KEY (region_id, as_of, method)
) WITHOUT ROWID;
CREATE TABLE peaks (
    region_id INTEGER NOT NULL REFERENCES regions, as_of TEXT NOT NULL, measure TEXT NOT NULL,
    model TEXT NOT NULL, "window" INTEGER, status TEXT NOT NULL, headline INTEGER NOT NULL,
    identified INTEGER NOT NULL, peak_date TEXT, peak_low TEXT, peak_high TEXT,
    peak_level REAL, peak_level_low REAL, peak_level_high REAL,
    trough_status TEXT, trough_date TEXT, total REAL, log_likelihood REAL, wave_start TEXT, wave_top TEXT,
    note TEXT,
    PRIMARY KEY (region_id, as_of, measure, model)
) WITHOUT ROWID;
CREATE TABLE forecasts (
    region_id INTEGER NOT NULL REFERENCES regions, as_of TEXT NOT NULL, measure TEXT NOT NULL,
    model TEXT NOT NULL, target_start TEXT NOT NULL, target_end TEXT NOT NULL, horizon_days INTEGER NOT NULL,
    quantiles BLOB NOT NULL,  -- the 23 levels, as little-endian 32-bit floats
    PRIMARY KEY (region_id, as_of, measure, model, target_end)
) WITHOUT ROWID;
CREATE TABLE scores (
    region_id INTEGER NOT NULL REFERENCES regions, as_of TEXT NOT NULL, measure TEXT NOT NULL,
    model TEXT NOT NULL, target_start TEXT NOT NULL, target_end TEXT NOT NULL, horizon_days INTEGER NOT NULL,
    scored_as_of TEXT NOT NULL, observed REAL NOT NULL, median REAL NOT NULL, absolute_error REAL NOT NULL,
    log_error REAL NOT NULL, interval_score REAL NOT NULL, covered_50 INTEGER NOT NULL,
    covered_95 INTEGER NOT NULL, t_statistic REAL,
    PRIMARY KEY (region_id, as_of, measure, model, target_end)
) WITHOUT ROWID;
CREATE TABLE repairs (
    region_id INTEGER NOT NULL REFERENCES regions, measure TEXT NOT NULL, date TEXT NOT NULL,
    kind TEXT NOT NULL, reported REAL, as_of TEXT NOT NULL,
    PRIMARY KEY (region_id, measure, date, kind)
) WITHOUT ROWID;
CREATE TABLE statistics (
    region_id INTEGER NOT NULL REFERENCES regions, as_of TEXT NOT NULL, origin TEXT NOT NULL,
    data BLOB NOT NULL,  -- compressed JSON, as method -> name -> value
    PRIMARY KEY (region_id, as_of, origin)
);
CREATE TABLE charts (  -- the series that the latest report draws, as compressed JSON
    region_id INTEGER PRIMARY KEY REFERENCES regions, as_of TEXT NOT NULL, data BLOB NOT NULL
);
CREATE TABLE alerts (
    sequence INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, as_of TEXT NOT NULL, source TEXT NOT NULL,
    region TEXT NOT NULL, kind TEXT NOT NULL, topic TEXT NOT NULL, live INTEGER NOT NULL,
    summary TEXT NOT NULL, episode TEXT NOT NULL, channel TEXT NOT NULL, data_date TEXT,
    r REAL, r_low REAL, r_high REAL, last_week REAL,
    peak_date TEXT, previous_peak_date TEXT, peak_level REAL, actual_peak_date TEXT
);
CREATE INDEX alerts_by_topic ON alerts (source, region, topic, live, as_of);
CREATE INDEX alerts_by_day ON alerts (as_of);
CREATE INDEX alerts_by_episode ON alerts (episode);
CREATE TABLE outbox (
    alert_id TEXT NOT NULL REFERENCES alerts (id), channel TEXT NOT NULL, address TEXT NOT NULL,
    queued_at TEXT NOT NULL, attempts INTEGER NOT NULL DEFAULT 0, next_attempt TEXT, delivered_at TEXT,
    error TEXT, permanent INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (alert_id, channel, address)
);
CREATE INDEX outbox_waiting ON outbox (channel) WHERE delivered_at IS NULL;
CREATE TABLE silences (id INTEGER PRIMARY KEY, source TEXT, region TEXT, kind TEXT, expires_at TEXT NOT NULL);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, as_of TEXT NOT NULL, started_at TEXT NOT NULL, finished_at TEXT,
    outcome TEXT, problems TEXT
);
CREATE TABLE replays (
    source TEXT NOT NULL, as_of TEXT NOT NULL, fingerprint TEXT NOT NULL, PRIMARY KEY (source, as_of)
)"""

"""The log of changes to the record, and what each needs in order to be undone."""

STATEMENTS = (
    # Grows with every change to a station's record, so that asking what is new costs one row.
    """CREATE TABLE record_revisions (
        station TEXT PRIMARY KEY,
        revision INTEGER NOT NULL
    ) STRICT, WITHOUT ROWID""",
    """CREATE TABLE corrections (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        station TEXT NOT NULL,
        kind TEXT NOT NULL,
        first_date TEXT NOT NULL,
        last_date TEXT NOT NULL,
        variable TEXT,
        source TEXT,
        summary TEXT NOT NULL,
        made_at TEXT NOT NULL,
        user TEXT NOT NULL,
        note TEXT,
        undone_by INTEGER
    ) STRICT""",
    "CREATE INDEX corrections_by_station ON corrections (station, kind)",
    # What an operator gave; or what a source had said, and the `replacement` that it got.
    """CREATE TABLE correction_values (
        correction INTEGER NOT NULL REFERENCES corrections,
        variable TEXT NOT NULL,
        date TEXT NOT NULL,
        value REAL,
        received_at TEXT,
        replacement REAL,
        PRIMARY KEY (correction, variable, date)
    ) STRICT, WITHOUT ROWID""",
    # The first version kept no log of imports, but the values of one share a moment.
    """CREATE TEMPORARY TABLE imported AS
    SELECT station, 'import' AS kind, variable, date, value, received_at FROM reading_history
        WHERE source = 'import'
    UNION ALL SELECT station, 'import', variable, date, value, received_at FROM readings
        WHERE source = 'import'
    UNION ALL SELECT station, 'import monthly', 'discharge', month, discharge, received_at
        FROM monthly_readings""",
    """INSERT INTO corrections (station, kind, first_date, last_date, summary, made_at, user)
    SELECT station, kind, min(date), max(date), count(*) || ' value(s)', received_at, 'unknown'
    FROM imported GROUP BY received_at, station, kind ORDER BY received_at""",
    """INSERT OR REPLACE INTO correction_values
    SELECT id, imported.variable, date, value, received_at, NULL
    FROM imported CROSS JOIN corrections USING (station, kind)
    WHERE made_at = received_at ORDER BY imported.rowid""",
    "DROP TABLE imported",
    "ALTER TABLE fetches ADD COLUMN looked_back_on TEXT",
    "UPDATE fetches SET looked_back_on = issue_date",
)

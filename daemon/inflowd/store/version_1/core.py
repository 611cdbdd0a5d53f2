"""Readings, forecasts and model versions."""

FORECAST_COLUMNS = """
    station TEXT NOT NULL,
    issue_date TEXT NOT NULL,
    lead_days INTEGER NOT NULL,
    target_date TEXT NOT NULL,
    model TEXT NOT NULL,
    model_version TEXT NOT NULL,
    q05 REAL NOT NULL, q10 REAL NOT NULL, q25 REAL NOT NULL, q50 REAL NOT NULL,
    q75 REAL NOT NULL, q90 REAL NOT NULL, q95 REAL NOT NULL,
    is_official INTEGER NOT NULL,
    fallback_reason TEXT,
    data_through TEXT NOT NULL,
    filled_fraction REAL NOT NULL,
    origin TEXT NOT NULL CHECK (origin IN ('live', 'replay')),
    created_at TEXT NOT NULL"""

READING_COLUMNS = """
    station TEXT NOT NULL,
    source TEXT NOT NULL,
    variable TEXT NOT NULL,
    date TEXT NOT NULL,
    value REAL,
    received_at TEXT NOT NULL"""

STATEMENTS = (
    f"""CREATE TABLE readings ({READING_COLUMNS},
        PRIMARY KEY (station, source, variable, date)
    ) STRICT, WITHOUT ROWID""",
    f"CREATE TABLE reading_history ({READING_COLUMNS}, replaced_at TEXT NOT NULL) STRICT",
    """CREATE TABLE quality_marks (
        station TEXT NOT NULL,
        variable TEXT NOT NULL,
        date TEXT NOT NULL,
        flag TEXT,
        filled_value REAL,
        PRIMARY KEY (station, variable, date)
    ) STRICT, WITHOUT ROWID""",
    """CREATE TABLE fetches (
        station TEXT NOT NULL,
        source TEXT NOT NULL,
        settings TEXT NOT NULL,
        issue_date TEXT NOT NULL,
        attempted_at TEXT NOT NULL,
        succeeded_at TEXT,
        last_date TEXT,
        error TEXT,
        failures INTEGER NOT NULL,
        PRIMARY KEY (station, source)
    ) STRICT, WITHOUT ROWID""",
    f"""CREATE TABLE forecasts ({FORECAST_COLUMNS},
        PRIMARY KEY (station, issue_date, model, lead_days),
        CHECK (0 <= q05 AND q05 <= q10 AND q10 <= q25 AND q25 <= q50
            AND q50 <= q75 AND q75 <= q90 AND q90 <= q95)
    ) STRICT, WITHOUT ROWID""",
    """CREATE UNIQUE INDEX one_official_forecast
        ON forecasts (station, issue_date, lead_days) WHERE is_official = 1""",
    f"CREATE TABLE forecast_history ({FORECAST_COLUMNS}, replaced_at TEXT NOT NULL) STRICT",
    """CREATE TABLE forecast_days (
        station TEXT NOT NULL,
        issue_date TEXT NOT NULL,
        origin TEXT NOT NULL,
        bundle_version TEXT,
        data_through TEXT NOT NULL,
        fingerprint TEXT NOT NULL,
        created_at TEXT NOT NULL,
        PRIMARY KEY (station, issue_date)
    ) STRICT, WITHOUT ROWID""",
    """CREATE TABLE model_versions (
        station TEXT NOT NULL,
        version TEXT NOT NULL,
        trained_through TEXT NOT NULL,
        created_at TEXT NOT NULL,
        status TEXT NOT NULL,
        activated_at TEXT,
        activation INTEGER,
        PRIMARY KEY (station, version)
    ) STRICT, WITHOUT ROWID""",
    """CREATE UNIQUE INDEX one_active_version
        ON model_versions (station) WHERE status = 'active'""",
    # Stepping from station to station through the key keeps this quick however old the table.
    """CREATE VIEW latest_forecast AS
    WITH RECURSIVE known (id) AS (
        SELECT min(station) FROM forecasts
        UNION ALL
        SELECT (SELECT min(station) FROM forecasts WHERE station > id)
        FROM known WHERE id IS NOT NULL
    )
    SELECT forecasts.* FROM known CROSS JOIN forecasts
    WHERE station = id AND is_official = 1
        AND issue_date = (SELECT max(issue_date) FROM forecasts WHERE station = id)
    ORDER BY station, lead_days""",
)

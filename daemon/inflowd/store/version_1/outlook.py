"""The twelve-month outlook, and the trials between a station's own models and its donor's."""

OUTLOOK_COLUMNS = """
    station TEXT NOT NULL,
    issue_month TEXT NOT NULL,
    lead_months INTEGER NOT NULL,
    target_month TEXT NOT NULL,
    model TEXT NOT NULL,
    model_version TEXT NOT NULL,
    q05 REAL NOT NULL, q10 REAL NOT NULL, q25 REAL NOT NULL, q50 REAL NOT NULL,
    q75 REAL NOT NULL, q90 REAL NOT NULL, q95 REAL NOT NULL,
    is_official INTEGER NOT NULL,
    fallback_reason TEXT,
    origin TEXT NOT NULL,
    created_at TEXT NOT NULL"""

STATEMENTS = (
    f"""CREATE TABLE outlooks ({OUTLOOK_COLUMNS},
        PRIMARY KEY (station, issue_month, model, lead_months),
        CHECK (0 <= q05 AND q05 <= q10 AND q10 <= q25 AND q25 <= q50
            AND q50 <= q75 AND q75 <= q90 AND q90 <= q95)
    ) STRICT, WITHOUT ROWID""",
    """CREATE UNIQUE INDEX one_official_outlook
        ON outlooks (station, issue_month, lead_months) WHERE is_official = 1""",
    f"CREATE TABLE outlook_history ({OUTLOOK_COLUMNS}, replaced_at TEXT NOT NULL) STRICT",
    """CREATE TABLE outlook_issues (
        station TEXT NOT NULL,
        issue_month TEXT NOT NULL,
        issue_date TEXT NOT NULL,
        data_through TEXT NOT NULL,
        origin TEXT NOT NULL,
        fingerprint TEXT NOT NULL,
        PRIMARY KEY (station, issue_month)
    ) STRICT, WITHOUT ROWID""",
    """CREATE TABLE monthly_means (
        station TEXT NOT NULL,
        month TEXT NOT NULL,
        discharge REAL NOT NULL,
        PRIMARY KEY (station, month)
    ) STRICT, WITHOUT ROWID""",
    """CREATE TABLE monthly_readings (
        station TEXT NOT NULL,
        month TEXT NOT NULL,
        revision INTEGER NOT NULL,
        discharge REAL NOT NULL,
        received_at TEXT NOT NULL,
        PRIMARY KEY (station, month, revision)
    ) STRICT, WITHOUT ROWID""",
    """CREATE VIEW monthly_flows AS
    SELECT station, month, discharge, 'daily' AS source FROM monthly_means
    UNION ALL
    SELECT station, month, discharge, 'import' FROM monthly_readings AS own
    WHERE NOT EXISTS (SELECT 1 FROM monthly_readings
            WHERE station = own.station AND month = own.month AND revision > own.revision)
        AND NOT EXISTS (SELECT 1 FROM monthly_means
            WHERE station = own.station AND month = own.month)""",
    """CREATE VIEW outlook_verification AS
    SELECT outlooks.*, discharge AS observed FROM outlooks
    JOIN monthly_flows ON monthly_flows.station = outlooks.station AND month = target_month""",
    """CREATE VIEW latest_outlook AS
    SELECT * FROM outlooks AS own WHERE is_official = 1
        AND issue_month = (SELECT max(issue_month) FROM outlooks WHERE station = own.station)
    ORDER BY station, lead_months""",
    """CREATE TABLE donor_trials (
        station TEXT NOT NULL,
        version TEXT NOT NULL,
        donor TEXT NOT NULL,
        donor_version TEXT NOT NULL,
        days INTEGER NOT NULL,
        own_skill REAL NOT NULL,
        PRIMARY KEY (station, version, donor, donor_version)
    ) STRICT, WITHOUT ROWID""",
)

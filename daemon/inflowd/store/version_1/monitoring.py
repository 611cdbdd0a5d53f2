"""Verification and alerts."""

STATEMENTS = (
    # Which source wins, and what is flagged, cannot be said in SQL, so the cycle writes it down.
    """CREATE TABLE observations (
        station TEXT NOT NULL,
        date TEXT NOT NULL,
        discharge REAL NOT NULL,
        PRIMARY KEY (station, date)
    ) STRICT, WITHOUT ROWID""",
    """CREATE VIEW verification AS
    SELECT forecasts.*, observations.discharge AS observed
    FROM forecasts CROSS JOIN observations
    WHERE observations.station = forecasts.station AND observations.date = forecasts.target_date""",
    # Scoring reads a few leads of many days, which in the table itself lie megabytes apart.
    """CREATE INDEX watched_forecasts
        ON forecasts (station, lead_days, origin, issue_date,
            model, is_official, data_through, q05, q50, q95)
        WHERE lead_days = 1 OR lead_days = 7 OR lead_days = 14 OR lead_days = 38""",
    """CREATE TABLE scores (
        station TEXT NOT NULL,
        origin TEXT NOT NULL,
        model TEXT NOT NULL,
        lead_days INTEGER NOT NULL,
        through TEXT NOT NULL,
        pairs INTEGER NOT NULL,
        mae REAL, mape REAL, rmse REAL, nse REAL, bias REAL, coverage REAL,
        skill_climatology REAL, skill_damped_anomaly REAL,
        fingerprint TEXT NOT NULL,
        PRIMARY KEY (station, origin, model, lead_days)
    ) STRICT, WITHOUT ROWID""",
    """CREATE TABLE alerts (
        id INTEGER PRIMARY KEY,
        station TEXT NOT NULL,
        kind TEXT NOT NULL,
        subject TEXT NOT NULL,
        message TEXT NOT NULL,
        opened_at TEXT NOT NULL,
        closed_at TEXT,
        last_seen TEXT
    ) STRICT""",
    """CREATE UNIQUE INDEX one_open_alert
        ON alerts (station, kind, subject) WHERE closed_at IS NULL""",
    """CREATE TABLE webhook_queue (
        id INTEGER PRIMARY KEY,
        alert INTEGER NOT NULL REFERENCES alerts,
        event TEXT NOT NULL CHECK (event IN ('opened', 'closed')),
        attempts INTEGER NOT NULL DEFAULT 0,
        attempted_at TEXT,
        error TEXT
    ) STRICT""",
    "CREATE INDEX forecast_history_by_day ON forecast_history (station, issue_date)",
)

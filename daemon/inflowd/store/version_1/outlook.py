"""The twelve-month outlook."""

STATEMENTS = (
    """CREATE TABLE outlooks (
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
        created_at TEXT NOT NULL,
        PRIMARY KEY (station, issue_month, model, lead_months)
    ) STRICT, WITHOUT ROWID""",
)

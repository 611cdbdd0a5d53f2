"""Silencing alerts."""

STATEMENTS = (
    """CREATE TABLE alert_silences (
        id INTEGER PRIMARY KEY,
        station TEXT NOT NULL,
        kind TEXT NOT NULL,
        subject TEXT,
        until TEXT NOT NULL,
        note TEXT NOT NULL,
        user TEXT NOT NULL,
        created_at TEXT NOT NULL,
        ended_at TEXT
    ) STRICT""",
    "ALTER TABLE alerts ADD COLUMN is_withheld INTEGER NOT NULL DEFAULT 0",
)

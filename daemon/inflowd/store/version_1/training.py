"""Training runs, and the decisions on what they made."""

STATEMENTS = (
    """CREATE TABLE trainings (
        id INTEGER PRIMARY KEY,
        station TEXT NOT NULL,
        cause TEXT NOT NULL,
        started_at TEXT NOT NULL,
        finished_at TEXT,
        outcome TEXT NOT NULL,
        version TEXT,
        error TEXT
    ) STRICT""",
    """CREATE TABLE model_decisions (
        id INTEGER PRIMARY KEY,
        station TEXT NOT NULL,
        version TEXT NOT NULL,
        decided_at TEXT NOT NULL,
        decision TEXT NOT NULL,
        reason TEXT NOT NULL
    ) STRICT""",
)

"""Training runs, their searches, and the decisions on what they made."""

STATEMENTS = (
    """CREATE TABLE trainings (
        id INTEGER PRIMARY KEY,
        station TEXT NOT NULL,
        cause TEXT NOT NULL,
        started_at TEXT NOT NULL,
        finished_at TEXT,
        outcome TEXT NOT NULL,
        version TEXT,
        error TEXT,
        readings_through TEXT
    ) STRICT""",
    """CREATE TABLE model_decisions (
        id INTEGER PRIMARY KEY,
        station TEXT NOT NULL,
        version TEXT NOT NULL,
        decided_at TEXT NOT NULL,
        decision TEXT NOT NULL,
        reason TEXT NOT NULL,
        champion TEXT,
        challenger_loss REAL,
        champion_loss REAL,
        trial_from TEXT,
        trial_to TEXT
    ) STRICT""",
    """CREATE TABLE searches (
        id INTEGER PRIMARY KEY,
        station TEXT NOT NULL,
        through TEXT NOT NULL,
        seed INTEGER NOT NULL,
        fingerprint TEXT NOT NULL,
        started_at TEXT NOT NULL,
        finished_at TEXT
    ) STRICT""",
    """CREATE TABLE search_trials (
        search INTEGER NOT NULL REFERENCES searches,
        model TEXT NOT NULL,
        settings TEXT NOT NULL,
        repeat INTEGER NOT NULL,
        size INTEGER NOT NULL,
        score REAL,
        epochs INTEGER,
        is_chosen INTEGER NOT NULL DEFAULT 0,
        PRIMARY KEY (search, model, settings, repeat)
    ) STRICT, WITHOUT ROWID""",
)

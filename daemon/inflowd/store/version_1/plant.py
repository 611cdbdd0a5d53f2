"""Expected power, and the chance of crossing each threshold."""

STATEMENTS = (
    """CREATE TABLE power_forecasts (
        station TEXT NOT NULL,
        issue_date TEXT NOT NULL,
        lead_days INTEGER NOT NULL,
        target_date TEXT NOT NULL,
        expected_mw REAL NOT NULL,
        mw05 REAL NOT NULL, mw10 REAL NOT NULL, mw25 REAL NOT NULL, mw50 REAL NOT NULL,
        mw75 REAL NOT NULL, mw90 REAL NOT NULL, mw95 REAL NOT NULL,
        PRIMARY KEY (station, issue_date, lead_days)
    ) STRICT, WITHOUT ROWID""",
    """CREATE TABLE threshold_forecasts (
        station TEXT NOT NULL,
        issue_date TEXT NOT NULL,
        threshold TEXT NOT NULL,
        lead_days INTEGER NOT NULL,
        target_date TEXT NOT NULL,
        probability REAL NOT NULL,
        kind TEXT NOT NULL,
        flow REAL NOT NULL,
        PRIMARY KEY (station, issue_date, threshold, lead_days)
    ) STRICT, WITHOUT ROWID""",
)

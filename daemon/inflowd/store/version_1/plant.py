"""Expected power, and the chance of crossing each threshold."""

STATEMENTS = (
    """CREATE TABLE threshold_forecasts (
        station TEXT NOT NULL,
        issue_date TEXT NOT NULL,
        threshold TEXT NOT NULL,
        lead_days INTEGER NOT NULL,
        target_date TEXT NOT NULL,
        probability REAL NOT NULL,
        PRIMARY KEY (station, issue_date, threshold, lead_days)
    ) STRICT, WITHOUT ROWID""",
)

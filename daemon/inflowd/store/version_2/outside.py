"""Outside forecasts, and what they did to each day's forecast."""

STATEMENTS = (
    # A row for each run of a series. `correction` is the import that brought it, or 0. `members`
    # has each member's values by lead from 0, and stands last so that a forecast need not read it.
    """CREATE TABLE outside_forecasts (
        station TEXT NOT NULL,
        source TEXT NOT NULL,
        variable TEXT NOT NULL,
        issue_date TEXT NOT NULL,
        correction INTEGER NOT NULL,
        stated_date TEXT NOT NULL,
        received_at TEXT NOT NULL,
        member_count INTEGER NOT NULL,
        is_reduced INTEGER NOT NULL,
        summary BLOB NOT NULL,
        members TEXT NOT NULL,
        UNIQUE (station, source, variable, issue_date, correction)
    ) STRICT""",
    """CREATE INDEX whole_ensembles ON outside_forecasts (station, issue_date)
    WHERE member_count > 1 AND is_reduced = 0""",
    """CREATE VIEW outside_forecast_values AS
    SELECT station, source, variable, issue_date, day.key AS lead_days,
        date(issue_date, day.key || ' days') AS target_date, one.key AS member, day.value,
        received_at
    FROM outside_forecasts, json_each(members) AS one, json_each(one.value) AS day
    WHERE day.value IS NOT NULL
        AND correction NOT IN (SELECT id FROM corrections WHERE undone_by IS NOT NULL)""",
    """CREATE TABLE weather_effects (
        station TEXT NOT NULL,
        issue_date TEXT NOT NULL,
        effects TEXT NOT NULL,
        faults TEXT NOT NULL,
        PRIMARY KEY (station, issue_date)
    ) STRICT, WITHOUT ROWID""",
)

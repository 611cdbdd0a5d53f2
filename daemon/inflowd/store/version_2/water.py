"""The expected flow, what scenarios are remade from, and the forecasts of weeks and months."""

STATEMENTS = (
    # Rows from before this version keep NULL.
    "ALTER TABLE forecasts ADD COLUMN mean REAL",
    "ALTER TABLE forecast_history ADD COLUMN mean REAL",
    "ALTER TABLE threshold_forecasts ADD COLUMN any_day_probability REAL",
    "ALTER TABLE forecast_days ADD COLUMN ranks_id TEXT",
    # Spelt out, so that `observed` keeps its place.
    "DROP VIEW verification",
    """CREATE VIEW verification AS
    SELECT forecasts.station, issue_date, lead_days, target_date, model, model_version,
        q05, q10, q25, q50, q75, q90, q95, is_official, fallback_reason, data_through,
        filled_fraction, origin, created_at, observations.discharge AS observed, mean
    FROM forecasts CROSS JOIN observations
    WHERE observations.station = forecasts.station AND observations.date = forecasts.target_date""",
    """CREATE TABLE scenario_ranks (
        station TEXT NOT NULL,
        ranks_id TEXT NOT NULL,
        ranks BLOB NOT NULL,
        PRIMARY KEY (station, ranks_id)
    ) STRICT""",
    """CREATE TABLE period_forecasts (
        station TEXT NOT NULL,
        issue_date TEXT NOT NULL,
        period TEXT NOT NULL,
        first_lead INTEGER NOT NULL, last_lead INTEGER NOT NULL,
        first_date TEXT NOT NULL, last_date TEXT NOT NULL,
        mean REAL NOT NULL,
        q05 REAL NOT NULL, q10 REAL NOT NULL, q25 REAL NOT NULL, q50 REAL NOT NULL,
        q75 REAL NOT NULL, q90 REAL NOT NULL, q95 REAL NOT NULL,
        volume_hm3 REAL NOT NULL, hm3_05 REAL NOT NULL, hm3_95 REAL NOT NULL,
        expected_mwh REAL,
        mwh05 REAL, mwh10 REAL, mwh25 REAL, mwh50 REAL, mwh75 REAL, mwh90 REAL, mwh95 REAL,
        observed_days INTEGER NOT NULL,
        filled_days INTEGER NOT NULL,
        PRIMARY KEY (station, issue_date, period)
    ) STRICT, WITHOUT ROWID""",
    """CREATE VIEW period_verification AS
    SELECT own.*, origin, (
        SELECT round(avg(discharge), 6) FROM observations
        WHERE station = own.station AND date BETWEEN first_date AND last_date
    ) AS observed
    FROM period_forecasts AS own CROSS JOIN forecast_days USING (station, issue_date)
    WHERE last_lead - first_lead + 1 = (
        SELECT count(*) FROM observations
        WHERE station = own.station AND date BETWEEN first_date AND last_date
    )""",
    """CREATE TABLE period_scores (
        station TEXT NOT NULL,
        origin TEXT NOT NULL,
        period TEXT NOT NULL,
        pairs INTEGER NOT NULL,
        mae REAL NOT NULL, bias REAL, coverage REAL NOT NULL,
        PRIMARY KEY (station, origin, period)
    ) STRICT, WITHOUT ROWID""",
)

"""Stations that have left the config keep their rows, but have no latest forecast."""

STATEMENTS = (
    "CREATE TABLE former_stations (station TEXT PRIMARY KEY) STRICT, WITHOUT ROWID",
    # Every tick asks these about each station, which a fleet would otherwise read whole each time.
    "CREATE INDEX trainings_by_station ON trainings (station)",
    "CREATE INDEX decisions_by_station ON model_decisions (station)",
    "DROP VIEW latest_forecast",
    # Stepping from station to station through the key keeps this quick however old the table.
    """CREATE VIEW latest_forecast AS
    WITH RECURSIVE known (id) AS (
        SELECT min(station) FROM forecasts
        UNION ALL
        SELECT (SELECT min(station) FROM forecasts WHERE station > id)
        FROM known WHERE id IS NOT NULL
    )
    SELECT forecasts.* FROM known CROSS JOIN forecasts
    WHERE id NOT IN former_stations AND station = id AND is_official = 1
        AND issue_date = (SELECT max(issue_date) FROM forecasts WHERE station = id)
    ORDER BY station, lead_days""",
    "DROP VIEW latest_outlook",
    """CREATE VIEW latest_outlook AS
    SELECT * FROM outlooks AS own WHERE is_official = 1 AND station NOT IN former_stations
        AND issue_month = (SELECT max(issue_month) FROM outlooks WHERE station = own.station)
    ORDER BY station, lead_months""",
)

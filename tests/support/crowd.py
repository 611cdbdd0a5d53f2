"""Many stations at the cost of one, by copying its newest rows under other ids."""

from inflowd.store.database import open_database, transaction

NEWEST = "issue_date = (SELECT max(issue_date) FROM forecast_days WHERE station = :station)"
COPIED = {
    "forecast_days": NEWEST,
    "forecasts": NEWEST,
    "power_forecasts": NEWEST,
    "threshold_forecasts": NEWEST,
    "observations": "1",
}


def copy_station(state, station, others):
    with open_database(state) as connection, transaction(connection):
        for table, condition in COPIED.items():
            names = [row["name"] for row in connection.execute(f"PRAGMA table_info({table})")]
            values = ", ".join(":other" if name == "station" else name for name in names)
            connection.executemany(
                f"INSERT INTO {table} SELECT {values} FROM {table} "
                f"WHERE station = :station AND {condition}",
                [{"station": station, "other": other} for other in others],
            )

"""All that is stored of a station, found from the schema so that no table is overlooked."""

from collections.abc import Collection

from inflowd.store.database import Connection, transaction
from inflowd.store.received import names_in_key

# The columns that hold a station's id: the row's owner, and a station that it borrowed from.
OWNER, MENTIONS = "station", ("donor",)


def _tables_with(connection: Connection, column: str) -> list[str]:
    query = (
        "SELECT own.name FROM sqlite_schema AS own, pragma_table_info(own.name) AS part "
        "WHERE own.type = 'table' AND part.name = ?"
    )
    return [name for (name,) in connection.execute(query, (column,))]


def stored_stations(connection: Connection) -> set[str]:
    return {
        station
        for table in _tables_with(connection, OWNER)
        for (station,) in connection.execute(f'SELECT DISTINCT station FROM "{table}"')
        if station
    }


def note_former_stations(connection: Connection, configured: Collection[str]) -> set[str]:
    """Keep the latest forecasts to the config's stations. Returns those that have just left."""
    query = "SELECT min(station) FROM forecasts WHERE station > ?"
    former = set(names_in_key(connection, query)) - set(configured)
    noted = {station for (station,) in connection.execute("SELECT station FROM former_stations")}
    if former != noted:
        with transaction(connection):
            connection.execute("DELETE FROM former_stations")
            connection.executemany("INSERT INTO former_stations VALUES (?)", zip(former))
    return former - noted


def rename_rows(connection: Connection, old: str, new: str) -> None:
    """Call in a transaction."""
    connection.execute("DELETE FROM former_stations WHERE station = ?", (old,))
    connection.execute("DELETE FROM packed_readings WHERE station IN (?, ?)", (old, new))
    for column in (OWNER, *MENTIONS):
        for table in _tables_with(connection, column):
            query = f'UPDATE OR REPLACE "{table}" SET {column} = ? WHERE {column} = ?'
            connection.execute(query, (new, old))


def delete_rows(connection: Connection, station: str) -> None:
    """With the rows of other tables that refer to them. Call in a transaction."""
    owned = _tables_with(connection, OWNER)
    references = connection.execute(
        'SELECT own.name, link."from", link."table", coalesce(link."to", \'rowid\') '
        "FROM sqlite_schema AS own, pragma_foreign_key_list(own.name) AS link "
        "WHERE own.type = 'table'"
    ).fetchall()
    for table, column, parent, key in references:
        if parent in owned and table not in owned:
            connection.execute(
                f'DELETE FROM "{table}" WHERE "{column}" IN '
                f'(SELECT {key} FROM "{parent}" WHERE station = ?)',
                (station,),
            )
    for column in (OWNER, *MENTIONS):
        for table in _tables_with(connection, column):
            connection.execute(f'DELETE FROM "{table}" WHERE {column} = ?', (station,))

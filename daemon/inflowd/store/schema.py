"""The migrations. A released one is never edited: a change is a new function at the end."""

from sqlite_utils import Database, Migrations

from inflowd.store.version_1 import core, monitoring, outlook, plant, training

migrations = Migrations("inflowd")


@migrations()
def m001_first_schema(database: Database) -> None:
    for part in (core, monitoring, training, plant, outlook):
        # One at a time, because `executescript` would commit the transaction around them.
        for statement in part.STATEMENTS:
            database.execute(statement)

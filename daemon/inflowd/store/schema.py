"""The migrations. A released one is never edited: a change is a new function at the end."""

from importlib import import_module

from sqlite_utils import Database, Migrations

migrations = Migrations("inflowd")

# The modules of `version_2`, in the order that they run.
SECOND_TOPICS = [
    "corrections",
    "stations",
    "silences",
    "water",
    "outside",
    "packed",
]


def _run(database: Database, folder: str, topics: list[str]) -> None:
    for topic in topics:
        # One at a time, because `executescript` would commit the transaction around them.
        for statement in import_module(f"inflowd.store.{folder}.{topic}").STATEMENTS:
            database.execute(statement)


@migrations()
def m001_first_schema(database: Database) -> None:
    _run(database, "version_1", ["core", "monitoring", "training", "plant", "outlook"])


@migrations()
def m002_second_schema(database: Database) -> None:
    _run(database, "version_2", SECOND_TOPICS)

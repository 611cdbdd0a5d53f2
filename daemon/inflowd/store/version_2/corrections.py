"""What operators have said about the readings."""

STATEMENTS = (
    # Grows with every change to a station's record, so that asking what is new costs one row.
    """CREATE TABLE record_revisions (
        station TEXT PRIMARY KEY,
        revision INTEGER NOT NULL
    ) STRICT, WITHOUT ROWID""",
)

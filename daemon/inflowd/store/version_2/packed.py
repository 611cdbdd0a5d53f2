"""A copy of each series' older readings in one row, which any change to them deletes."""

_SPOILT = (
    "DELETE FROM packed_readings WHERE station = {0}.station AND source = {0}.source "
    "AND variable = {0}.variable AND through >= {0}.date;"
)

STATEMENTS = (
    """CREATE TABLE packed_readings (
        station TEXT NOT NULL,
        source TEXT NOT NULL,
        variable TEXT NOT NULL,
        through TEXT NOT NULL,
        days BLOB NOT NULL,
        numbers BLOB NOT NULL,
        PRIMARY KEY (station, source, variable)
    ) STRICT""",
    # Triggers, so that a change made by hand is seen as well.
    *(
        f"CREATE TRIGGER unpack_on_{event.lower()} AFTER {event} ON readings "
        f"BEGIN {' '.join(map(_SPOILT.format, rows))} END"
        for event, rows in (("INSERT", ["NEW"]), ("UPDATE", ["OLD", "NEW"]), ("DELETE", ["OLD"]))
    ),
)

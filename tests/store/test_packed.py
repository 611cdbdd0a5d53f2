"""The quick copy of old readings never hides a change to them."""

from datetime import date

import numpy as np
import pytest

from inflowd.store.database import open_database
from inflowd.store.received import column_of, pack_readings, series_of
from inflowd_models.maths.arrays import day_number
from support.plant import LAST_DAY

KEY = "river", "file", "discharge"
OLD = "date = '2018-05-05'"


@pytest.mark.parametrize(
    "change",
    [
        f"UPDATE readings SET value = 1 WHERE {OLD}",
        f"UPDATE readings SET date = '1990-01-01' WHERE {OLD}",
        f"DELETE FROM readings WHERE {OLD}",
        "DELETE FROM readings",
        "UPDATE readings SET source = 'other'",
        "REPLACE INTO readings VALUES ('river', 'file', 'discharge', '2018-05-05', NULL, '')",
        f"UPDATE readings SET value = 1 WHERE date = '{LAST_DAY}'",
    ],
)
def test_a_packed_series_reads_as_its_rows_do(plant, river, change):
    plant.gauge(river).fetch(LAST_DAY)
    periods = [(date.min, date.max), (date(2018, 5, 5), date(2018, 5, 6)), (LAST_DAY, LAST_DAY)]

    def check():
        for period in periods:
            np.testing.assert_array_equal(
                series_of(connection, KEY, *period), column_of(connection, KEY, *period, "value")
            )

    with open_database(plant.config.state) as connection:
        pack_readings(connection, "river", day_number(LAST_DAY))
        assert min(plant.column("SELECT length(days) FROM packed_readings")) > 1000
        check()
        assert connection.execute(change).rowcount
        check()
        for earlier in (200, 0):
            pack_readings(connection, "river", day_number(LAST_DAY) - earlier)
            check()

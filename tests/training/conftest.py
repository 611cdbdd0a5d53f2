from datetime import date

import pytest

from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.maths.arrays import day_number
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river
from support.plant import LAST_DAY


@pytest.fixture
def train(plant, daily_only):
    """`inflowd train` with the references alone, which take a tenth of a second."""

    def run(*options):
        result = plant.command("train", "--models", "damped_anomaly", *options)
        assert result.status == 0, result.err
        return result.out

    return run


@pytest.fixture
def statuses(plant):
    """Each stored version's status, by the day that it was trained through."""

    def read():
        rows = plant.query("SELECT trained_through, status FROM model_versions")
        return {row["trained_through"]: row["status"] for row in rows}

    return read


@pytest.fixture(scope="session")
def old_bundle():
    """The references, fitted through 2019: a year and a day before the river ends."""
    record = make_record(simulated_river(LAST_DAY, 5 * 365))
    return fit_bundle(record.through(day_number(date(2019, 12, 31))), Rules(), ())

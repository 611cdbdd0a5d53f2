import pytest

from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.maths.arrays import day_number
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river
from support.plant import LAST_DAY, TRAINED_THROUGH, Plant


@pytest.fixture
def river():
    return simulated_river(LAST_DAY, 5 * 365)


def _fitted(*names):
    record = make_record(simulated_river(LAST_DAY, 5 * 365))
    return fit_bundle(record.through(day_number(TRAINED_THROUGH)), Rules(), *names)


@pytest.fixture(scope="session")
def bundle():
    """Every default model, with real networks. It takes half a minute, once."""
    return _fitted()


@pytest.fixture(scope="session")
def light_bundle():
    """The blend and the models that need no TensorFlow. It takes a second."""
    return _fitted(["seasonal_persistence", "t2d", "linear_anomaly", "blend"])


@pytest.fixture
def plant(tmp_path, river):
    """One untrained station, `river`, that reads the simulated river from a file."""
    return Plant(tmp_path).configure().gauge(river)

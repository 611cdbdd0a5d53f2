import shutil
from dataclasses import replace

import numpy as np
import pytest

from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.fitting.outlook import fit_outlook
from inflowd_models.maths.arrays import day_number
from inflowd_models.outlook.months import Months, month_number, monthly_means
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river
from support.plant import LAST_DAY, TRAINED_THROUGH, Plant
from support.showcase import build_showcase, serving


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


@pytest.fixture
def trained(plant, light_bundle):
    return plant.configure("[training]\nautomatic = false").install(light_bundle)


@pytest.fixture(scope="session")
def showcase(tmp_path_factory, light_bundle):
    """Shared, so tests only read it."""
    return build_showcase(tmp_path_factory.mktemp("showcase"), light_bundle)


@pytest.fixture
def own_showcase(showcase, tmp_path):
    return Plant(shutil.copytree(showcase.folder, tmp_path / "copy"))


@pytest.fixture(scope="module")
def site(showcase):
    with serving(showcase) as served:
        yield served


@pytest.fixture(scope="session")
def months():
    """Thirty years of the simulated river's monthly means, to December 2020."""
    record = make_record(simulated_river(LAST_DAY, 30 * 365 + 8))
    series = Months.of(monthly_means(record, day_number(LAST_DAY)))
    # Slow wet and dry spells, so that the past says something about the months to come.
    spells = np.convolve(np.random.default_rng(1).normal(size=420), 0.9 ** np.arange(61), "valid")
    return replace(series, flows=series.flows * np.exp(0.15 * spells))


@pytest.fixture(scope="session")
def outlook(months):
    return fit_outlook(months.through(month_number("2020-06")))


@pytest.fixture
def outlook_bundle(light_bundle, outlook):
    return replace(light_bundle, outlook=outlook)

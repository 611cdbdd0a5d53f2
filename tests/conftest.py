import gc
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.fitting.outlook import fit_outlook
from inflowd_models.maths.arrays import day_number
from inflowd_models.methods.registry import MODEL_NAMES, NEXT_DAY_MODELS
from inflowd_models.outlook.months import Months, month_number, monthly_means
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river
from support.plant import LAST_DAY, TRAINED_THROUGH, Plant
from support.sharing import made_once
from support.showcase import build_showcase, serving


def pytest_configure():
    """The workers, and the processes that tests start, inherit this environment."""
    # Each worker has one core, on which a pool of threads only spins.
    for pool in ("OMP", "OPENBLAS"):
        os.environ.setdefault(f"{pool}_NUM_THREADS", "1")
    for pool in ("INTRAOP", "INTEROP"):
        os.environ.setdefault(f"TF_NUM_{pool}_THREADS", "1")
    # Or each of dozens of processes would compile the package again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # With TensorFlow loaded, a full collection walks through a million objects.
    gc.set_threshold(50_000, 20, 100)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file stays on one worker, for its module's fixtures. So do all that need `bundle`,
    since a worker that waited for another to train it would stand idle."""
    with_networks = {item.path for item in items if "bundle" in item.fixturenames}
    for item in items:
        group = "networks" if item.path in with_networks else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture
def river():
    return simulated_river(LAST_DAY, 5 * 365)


def _fitted(*names):
    record = make_record(simulated_river(LAST_DAY, 5 * 365))
    return fit_bundle(record.through(day_number(TRAINED_THROUGH)), Rules(), *names)


@pytest.fixture(scope="session")
def bundle(tmp_path_factory):
    """Every model of the whole horizon, with real networks. It takes half a minute, once."""
    names = [name for name in MODEL_NAMES if name not in NEXT_DAY_MODELS]
    return made_once(tmp_path_factory, "bundle", lambda: _fitted(names))


@pytest.fixture(scope="session")
def light_bundle(tmp_path_factory):
    """The blend and the models that need no TensorFlow. It takes a second."""
    names = ["seasonal_persistence", "t2d", "linear_anomaly", "blend"]
    return made_once(tmp_path_factory, "light_bundle", lambda: _fitted(names))


@pytest.fixture
def plant(tmp_path, river):
    """One untrained station, `river`, that reads the simulated river from a file."""
    return Plant(tmp_path).configure().gauge(river)


@pytest.fixture
def daily_only(monkeypatch):
    """The monthly outlook has tests of its own, and would be most of the time of these."""
    monkeypatch.setattr("inflowd.training.run.station_months", lambda *_: None)


@pytest.fixture
def trained(plant, light_bundle):
    return plant.configure("[training]\nautomatic = false").install(light_bundle)


@pytest.fixture(scope="session")
def showcase(tmp_path_factory, light_bundle):
    """Shared, so tests only read it."""
    folder = tmp_path_factory.mktemp("showcase")
    return made_once(tmp_path_factory, "showcase", lambda: build_showcase(folder, light_bundle))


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
def outlook(tmp_path_factory, months):
    past = months.through(month_number("2020-06"))
    return made_once(tmp_path_factory, "outlook", lambda: fit_outlook(past))


@pytest.fixture
def outlook_bundle(light_bundle, outlook):
    return replace(light_bundle, outlook=outlook)

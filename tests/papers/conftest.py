from dataclasses import replace

import numpy as np
import pytest

from inflowd_models.fitting.outlook import fit_outlook
from inflowd_models.maths.arrays import day_number
from inflowd_models.outlook.months import Months, month_number, monthly_means
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river
from support.plant import LAST_DAY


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

"""Quality control of temperature, level and snow."""

import numpy as np
import pandas as pd
import pytest

from inflowd_models.record.quality import FROZEN, IMPOSSIBLE, SPIKE, flag
from support.outside import shared

DAYS = np.arange(1500)
NOISE = np.random.default_rng(0).normal(size=len(DAYS))
WAVE = np.sin(DAYS / 58)


def reasons(series, values):
    standing = flag(series, values).standing
    return {int(day): int(standing[day]) for day in np.flatnonzero(standing)}


@pytest.mark.parametrize(
    ("series", "sound", "spike"),
    [
        ("temperature", (15 * WAVE + 2 * NOISE).round(1), 30),
        *(("level:a", (datum + 3 * WAVE + 0.02 * NOISE).round(2), 4) for datum in (0, -200, 750)),
    ],
)
def test_faults_are_found_on_any_datum_and_never_before_their_time(series, sound, spike):
    assert reasons(series, sound) == {}
    values = sound.copy()
    values[800] += spike
    values[900] = -999
    values[1100:1120] = values[1100]
    assert reasons(series, values) == {800: SPIKE, 900: IMPOSSIBLE} | dict.fromkeys(
        range(1101, 1120), FROZEN
    )
    since = flag(series, values).since
    for day in (800, 801, 1103, 1110):
        known = flag(series, values[: day + 1]).since <= day
        assert (known == (since[: day + 1] <= day)).all()


def test_snow_may_lie_unchanged_but_not_vanish_for_a_day():
    snow = (400 * WAVE).clip(0).round()
    snow[440:470] = snow[440]
    snow[820] = 0
    assert reasons("snow", snow) == {820: SPIKE}


@pytest.mark.parametrize(
    ("river", "series"),
    [
        ("fish", "temperature"),
        ("porto_velho", "level:guajara_mirim"),
        ("porto_velho", "level:morada_nova_jusante"),
    ],
)
def test_real_series_are_left_almost_alone(river, series):
    values = pd.read_csv(shared(f"catchments/{river}.csv"))[series].to_numpy()
    assert len(reasons(series, values)) < 0.003 * np.isfinite(values).sum()

"""The inputs of the anomaly models: where the river stands, how it is moving, how wet it is."""

from dataclasses import dataclass

import numpy as np

from inflowd_models.maths.arrays import Floats, Integers, mean_of_known
from inflowd_models.maths.climate import Climate
from inflowd_models.record.inputs import Inputs
from inflowd_models.record.record import fill_gaps
from inflowd_models.record.variables import DISCHARGE, RAINFALL, variable_of

RECENT_DAYS = 30
TRUNK_DAYS = 75
LONGEST_MEAN = 180


@dataclass(frozen=True)
class Features:
    """`table` is shaped (issue, feature), with today's anomaly first and the log flow second.

    `owner` gives each feature's series, 0 for discharge. A series that has dropped out has NaN.
    `anomalies` is shaped (issue, day, series).
    """

    table: Floats
    owner: Integers
    anomalies: Floats


def make_features(inputs: Inputs, climates: dict[str, Climate]) -> Features:
    days = inputs.anchors[:, None] + np.arange(1 - LONGEST_MEAN, 1)
    columns: list[Floats] = []
    owner: list[int] = []
    anomalies = []
    for index, name in enumerate(series_of(climates)):
        climate, values = climates[name], inputs.window(name, LONGEST_MEAN)
        normal = climate.normal(days)
        anomaly = fill_gaps(climate.log(values) - normal, LONGEST_MEAN)
        if name == DISCHARGE:
            # Before the record begins, the river is taken to have been as on its first day.
            first = np.take_along_axis(anomaly, np.isfinite(anomaly).argmax(axis=1)[:, None], 1)
            anomaly = np.where(np.isnan(anomaly), first, anomaly)
            own = _flow_features(anomaly, anomaly + normal)
        else:
            own = (
                _rain_features(values, anomaly)
                if variable_of(name) == RAINFALL
                else _other_features(anomaly)
            )
            present = np.isfinite(values[:, -1]) & np.isfinite(own).all(axis=0)
            present &= inputs.filled_fraction(name, RECENT_DAYS) <= 0.5
            own = [np.where(present, column, np.nan) for column in own]
            anomaly = np.where(present[:, None], anomaly, np.nan)
        columns += own
        owner += [index] * len(own)
        anomalies.append(anomaly[:, -TRUNK_DAYS:])
    return Features(np.column_stack(columns), np.array(owner), np.stack(anomalies, axis=-1))


def series_of(climates: dict[str, Climate]) -> list[str]:
    return [DISCHARGE, *sorted(climates.keys() - {DISCHARGE})]


def _mean(rows: Floats, days: int) -> Floats:
    return mean_of_known(rows[:, -days:], axis=1)


def _flow_features(anomaly: Floats, logs: Floats) -> list[Floats]:
    now, level = anomaly[:, -1], logs[:, -1]
    moves = np.diff(logs[:, -RECENT_DAYS - 1 :], axis=1)
    return [
        now,
        level,
        *(now - anomaly[:, -1 - days] for days in (1, 2, 4, 8, 16)),
        *(_mean(anomaly, days) - now for days in (7, 30)),
        *(_mean(anomaly, days) for days in (90, LONGEST_MEAN)),
        # The recent low stands for the base flow to which a flood will recede.
        *(logs[:, -days:].min(axis=1) - level for days in (7, 30)),
        *(level - logs[:, -1 - days] for days in (3, 10)),
        moves[:, -1].clip(min=0),
        moves[:, -1].clip(max=0),
        *(np.log(_mean(np.abs(moves), days) + 0.005) for days in (5, 30)),
    ]


def _rain_features(rain: Floats, anomaly: Floats) -> list[Floats]:
    return [
        rain[:, -1],
        np.sqrt(rain[:, -2]),
        *(np.sqrt(_mean(rain, days)) for days in (1, 3, 7, 30)),
        *(_mean(anomaly, days) for days in (90, LONGEST_MEAN)),
    ]


def _other_features(anomaly: Floats) -> list[Floats]:
    now = anomaly[:, -1]
    changes = [now - anomaly[:, -1 - days] for days in (1, 3, 8)]
    return [now, *changes, *(_mean(anomaly, days) for days in (30, 90))]


@dataclass(frozen=True)
class Scaler:
    """Standardises features, and reins in values that training hardly saw."""

    centre: list[float]
    spread: list[float]
    low: list[float]
    high: list[float]

    def __call__(self, table: Floats) -> Floats:
        standard = (table.clip(self.low, self.high) - self.centre) / self.spread
        return np.asarray(np.nan_to_num(1.5 * np.arcsinh(standard / 1.5)))


def fit_scaler(table: Floats) -> Scaler:
    table = np.where(np.isfinite(table).any(axis=0), table, 0)
    spread = np.maximum(np.nanstd(table, axis=0), 1e-3)
    ends = np.nanmin(table, axis=0), np.nanmax(table, axis=0)
    return Scaler(*(part.tolist() for part in (np.nanmean(table, axis=0), spread, *ends)))


def slowness(scaled: Floats, days: int) -> Floats:
    """Grows with the share of each feature's variance that survives averaging over some days.

    A slow feature has few independent values in a record, so its effect is the least certain.
    """
    totals = np.cumsum(scaled, axis=0)
    return np.asarray(0.1 + 2 * ((totals[days:] - totals[:-days]) / days).var(axis=0))

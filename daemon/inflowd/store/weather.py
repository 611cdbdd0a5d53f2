"""What outside forecasts did to a day's forecast."""

import json
from dataclasses import dataclass, field

import numpy as np

from inflowd.store.database import Connection
from inflowd_models.forecast.forecasting import Forecasts
from inflowd_models.maths.arrays import Floats


@dataclass(frozen=True)
class WeatherEffect:
    """By lead, the share by which the runs moved the median; NaN where none was used.

    `faults` says why a run was not used, by "source: series".
    """

    by_lead: Floats = field(default_factory=lambda: np.zeros(0))
    faults: dict[str, str] = field(default_factory=dict)

    @property
    def is_known(self) -> bool:
        return bool(np.isfinite(self.by_lead).any())


def effect_of(made: Forecasts, row: int) -> WeatherEffect:
    return WeatherEffect(made.weather_effect[row], made.run_faults[row])


def save_effect(
    connection: Connection, station: str, issue_date: str, effect: WeatherEffect
) -> None:
    key = station, issue_date
    connection.execute("DELETE FROM weather_effects WHERE station = ? AND issue_date = ?", key)
    if effect.is_known or effect.faults:
        shares = [round(own, 4) if np.isfinite(own) else None for own in effect.by_lead.tolist()]
        connection.execute(
            "INSERT INTO weather_effects VALUES (?, ?, ?, ?)",
            (*key, json.dumps(shares), json.dumps(effect.faults)),
        )


def stored_effect(connection: Connection, station: str, issue_date: str) -> WeatherEffect:
    query = "SELECT effects, faults FROM weather_effects WHERE station = ? AND issue_date = ?"
    if row := connection.execute(query, (station, issue_date)).fetchone():
        return WeatherEffect(np.array(json.loads(row[0]), float), json.loads(row[1]))
    return WeatherEffect()

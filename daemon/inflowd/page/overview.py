"""The overview's lines. Each keeps only what it shows, so that many stations take little memory."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from inflowd.page.attention import LEVELS, Concern, concerns_of
from inflowd.page.chart import Chart
from inflowd.page.facts import Glance
from inflowd.page.figures import sparkline
from inflowd.page.language import Language


@dataclass(frozen=True)
class Ahead:
    last_reading: float
    week: Any
    trend: int | None
    power: float | None
    sparkline: Chart


@dataclass(frozen=True)
class Line:
    """`number` is the station's place in the config. `ahead` is None before its first forecast."""

    number: int
    id: str
    name: str
    concerns: list[Concern]
    ahead: Ahead | None

    @property
    def level(self) -> str:
        return self.concerns[0].level if self.concerns else "fine"


def overview_lines(glances: Iterable[Glance], language: Language) -> list[Line]:
    """Those most in need of attention come first."""
    lines = [
        Line(number, own.id, own.name, concerns_of(own, language), _ahead(own))
        for number, own in enumerate(glances, 1)
    ]
    return sorted(lines, key=lambda line: (LEVELS.index(line.level), -len(line.concerns)))


def _ahead(glance: Glance) -> Ahead | None:
    if not glance.forecast:
        return None
    power = glance.week_power if glance.power else None
    return Ahead(glance.last_reading, glance.week_ahead, glance.trend, power, sparkline(glance))

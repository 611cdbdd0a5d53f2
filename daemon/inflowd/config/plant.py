"""The keys for the page, and for what a flow means to the plant."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from inflowd.config.section import Section
from inflowd_models.water.periods import WEEKDAYS, Weekday

LanguageCode = Literal["en", "pt-BR"]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
CURVE_EXAMPLE = [[2000, 300], [24000, 3500], [60000, 2100]]


def language_code(text: Any) -> Any:
    """People write `pt`, `pt_BR` and `en-GB` too. Anything else is left to be refused."""
    family = str(text).lower().replace("_", "-").partition("-")[0]
    return {"en": "en", "pt": "pt-BR"}.get(family, text)


def known_weekday(text: Any) -> Weekday:
    for weekday in WEEKDAYS:
        if str(text).strip().lower() in (weekday, weekday[:3]):
            return weekday
    raise ValueError(f'there is no weekday "{text}"; choose from {", ".join(WEEKDAYS)}')


WeekStart = Annotated[Weekday, BeforeValidator(known_weekday)]


def _pairs(points: Any) -> Any:
    is_list = isinstance(points, list | tuple)
    if not is_list or any(not isinstance(own, list | tuple) or len(own) != 2 for own in points):
        raise ValueError(
            f"write pairs of a flow in m³/s and an output in MW, as in {CURVE_EXAMPLE}"
        )
    return points


def _rising(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(points) == 1:
        raise ValueError("one point makes no curve; give two or more")
    for (before, _), (flow, _) in pairwise(points):
        if flow <= before:
            raise ValueError(f"the flow {flow:g} follows {before:g}; list each flow once, rising")
    return points


PowerCurve = Annotated[
    tuple[tuple[Amount, Amount], ...], BeforeValidator(_pairs), AfterValidator(_rising)
]


class PageKeys(Section):
    """Part of [server]."""

    language: Annotated[LanguageCode, BeforeValidator(language_code)] = Field(
        default="en", description='The language of the page and the report: "en" or "pt-BR".'
    )


class Threshold(Section):
    name: str = Field(
        min_length=1,
        max_length=64,
        description="Its name on the page, in alerts and in the metrics.",
        examples=["Spillway"],
    )
    kind: Literal["flood", "low_flow"] = Field(
        description='A "flood" is crossed above its flow, and a "low_flow" below it.',
        examples=["flood"],
    )
    flow: float = Field(
        gt=0, allow_inf_nan=False, description="The daily mean, in m³/s.", examples=[45000]
    )
    alert_probability: float = Field(
        default=0.5,
        gt=0,
        le=1,
        description="Alert when a day's chance of crossing it is above this. 1 never alerts.",
    )
    alert_within_days: int | None = Field(
        default=None,
        ge=1,
        description="Alert only for days this near, rather than for the whole horizon.",
        examples=[14],
    )

    @field_validator("name")
    @classmethod
    def _is_legible(cls, name: str) -> str:
        if not (name.strip() and name.isprintable()):
            raise ValueError("write a name that can be seen, with no control characters")
        return name


class PlantKeys(Section):
    """Part of a station."""

    power_curve: PowerCurve = Field(
        default=(),
        description="Pairs of a flow in m³/s and the plant's output in MW, by rising flow. "
        "The output is 0 below the first flow, and keeps its last value above the last.",
        examples=[CURVE_EXAMPLE],
    )
    thresholds: tuple[Threshold, ...] = Field(
        default=(), description="Flows for which each day's chance of crossing is forecast."
    )

    @field_validator("thresholds")
    @classmethod
    def _thresholds_differ(cls, thresholds: tuple[Threshold, ...]) -> tuple[Threshold, ...]:
        names = [threshold.name for threshold in thresholds]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'two have the name "{repeated[0]}"; give each its own')
        return thresholds

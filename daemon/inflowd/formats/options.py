"""The options that settle what a file leaves open. Each is a flag and a key of a source."""

import re
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from inflowd.formats.cells import scales, units
from inflowd_models.record.variables import LABEL

Variable = Literal[
    "discharge",
    "turbidity",
    "sediment",
    "rainfall",
    "upstream_discharge",
    "temperature",
    "level",
    "snow",
]


def _one_word(label: str) -> str:
    if not re.fullmatch(LABEL, label):
        raise ValueError("write one word of up to 64 letters, digits, _ - and . as in rio_claro")
    return label


def _as_conditions(where: object) -> object:
    if isinstance(where, dict):
        return [f"{column}={value}" for column, value in where.items()]
    return [where] if isinstance(where, str) else where


def _whole_conditions(where: tuple[str, ...]) -> tuple[str, ...]:
    if not all(condition.find("=") > 0 for condition in where):
        raise ValueError("write it as COLUMN=VALUE, as in Parameter=Flow")
    return where


Conditions = Annotated[
    tuple[str, ...], BeforeValidator(_as_conditions), AfterValidator(_whole_conditions)
]
WHERE_MEANING = "Read only the rows with this value in a column: COLUMN=VALUE."
Label = Annotated[str, AfterValidator(_one_word)]
LABEL_MEANING = "Names its series VARIABLE:LABEL. A discharge is then an upstream gauge's."


class ReadOptions(BaseModel):
    """How to read a file. Most files need none of these."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    column: str | None = Field(
        default=None, description="The column that holds the discharge, by name or number."
    )
    turbidity_column: str | None = Field(
        default=None, description="The column that holds the turbidity, or 'none'."
    )
    sediment_column: str | None = Field(
        default=None, description="The column that holds the sediment concentration, or 'none'."
    )
    rainfall_column: str | None = Field(
        default=None, description="The column that holds the rainfall, or 'none'."
    )
    upstream_column: str | None = Field(
        default=None, description="The column that holds an upstream gauge's discharge, or 'none'."
    )
    temperature_column: str | None = Field(
        default=None, description="The column that holds the air temperature, or 'none'."
    )
    level_column: str | None = Field(
        default=None, description="The column that holds a water level, or 'none'."
    )
    snow_column: str | None = Field(
        default=None, description="The column that holds the snow's water equivalent, or 'none'."
    )
    label: Label | None = Field(default=None, description=LABEL_MEANING)
    variable: Variable | None = Field(
        default=None,
        description="Read this variable alone; 'column' and 'unit' then refer to it.",
    )
    date_column: str | None = Field(
        default=None, description="The column that holds the dates, by name or number."
    )
    site: str | None = Field(
        default=None, description="The gauge or reservoir to read, in a file that holds several."
    )
    sheet: str | None = Field(
        default=None, description="The sheet of a workbook, or the list in a JSON file, by name."
    )
    where: Conditions = Field(default=(), description=WHERE_MEANING)
    unit: str | None = Field(
        default=None, description="The unit of the discharge, such as m3/s, ft3/s or L/s."
    )
    area: float | None = Field(
        default=None,
        gt=0,
        le=10_000_000,
        description="The catchment's area in km², for a discharge given as a depth in mm a day.",
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="The order of day, month and year in a date like 01/02/03."
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark, which settles a number like 1.234."
    )
    duplicates: Literal["first", "last", "mean"] | None = Field(
        default=None, description="What to keep of different values for one day or time."
    )
    missing: tuple[str, ...] = Field(
        default=(), description="More words or numbers that stand for a missing value."
    )
    encoding: str | None = Field(
        default=None, description="The text encoding, if not UTF-8, UTF-16 or cp1252."
    )
    timezone: str | None = Field(
        default=None,
        description="The station's time zone, such as America/Porto_Velho, in which days are cut.",
    )
    file_timezone: str | None = Field(
        default=None,
        description="The time zone of times written without one, if it is not the station's.",
    )
    min_coverage: float | None = Field(
        default=None,
        gt=0,
        le=1,
        description="The share of a day that sub-daily readings must cover: 0.8, or 0.95 for rain.",
    )

    @field_validator("timezone", "file_timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        return name and known_zone(name)

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        if unit is not None and not (units.known(unit) or scales.known(unit)):
            raise ValueError(f"unknown unit {unit!r}; use one of {', '.join(units.UNITS)}")
        return unit

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"unknown encoding {encoding!r}; use a name like cp850") from None
        return encoding


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"unknown time zone {name!r}; use a name like America/Sao_Paulo or UTC"
        ) from None
    return name

"""Every config key. The descriptions become the sample's comments and the reference page."""

from collections import Counter
from datetime import time
from pathlib import Path
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    field_validator,
    model_validator,
)

from inflowd.config.alerts import AlertKeys, Alerts, RetentionKeys
from inflowd.config.cascade import upstream_first
from inflowd.config.donor import DonorKeys, check_donors
from inflowd.config.names import known_model
from inflowd.config.plant import PageKeys, PlantKeys, WeekStart
from inflowd.config.section import Section
from inflowd.config.training import Training
from inflowd.formats.options import known_zone
from inflowd.sources import SourceSettings
from inflowd.sources.station import StationSettings
from inflowd_models.methods.examples import LATE_REACH
from inflowd_models.record.inputs import LONGEST_HORIZON, Rules

IMPORTED = "import"
ModelName = Annotated[str, AfterValidator(known_model)]


class Storage(RetentionKeys):
    directory: str = Field(
        default="state", min_length=1, description="The folder for inflowd.db and the model files."
    )


class Server(PageKeys):
    listen: str = Field(
        default="127.0.0.1:9464",
        description="The address and port of /metrics, /healthz and the page.",
    )

    @field_validator("listen")
    @classmethod
    def _has_a_port(cls, listen: str) -> str:
        host, _, port = listen.rpartition(":")
        if not (host and port.isascii() and port.isdigit() and int(port) < 2**16):
            raise ValueError('write an address and a port, as in "127.0.0.1:9464"')
        return listen

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]"), int(port)


class Schedule(Section):
    daily_at: time = Field(
        default=time(6), description="The time at the station from which the day's forecast is due."
    )
    retry_minutes: float = Field(
        default=30,
        gt=0,
        description="The wait between fetches while yesterday's readings are missing.",
    )
    overlap_days: int = Field(
        default=30,
        ge=0,
        le=36500,
        description="How far back each fetch looks for revised readings.",
    )
    look_back_days: int = Field(
        default=550,
        ge=0,
        le=36500,
        description="How far back to look, about once a month, for late revisions. 0 is never.",
    )
    catch_up_days: int = Field(
        default=90, ge=0, le=3650, description="The most missed days to replay after a stop."
    )


class Forecast(Section):
    horizon_days: int = Field(
        default=Rules.horizon,
        ge=1,
        le=LONGEST_HORIZON,
        description="How many days ahead to forecast.",
    )
    max_gap_days: int = Field(
        default=Rules.max_gap_days,
        ge=0,
        le=90,
        description="The longest gap to fill with a straight line.",
    )
    max_filled_fraction: float = Field(
        default=Rules.max_filled_fraction,
        ge=0,
        le=1,
        description="A model gives way when more than this share of its inputs is not real.",
    )
    max_late_days: int = Field(
        default=Rules.max_late_days,
        ge=0,
        le=LATE_REACH,
        description="Only the baselines forecast from a discharge that is older than this.",
    )
    max_held_days: int = Field(
        default=Rules.max_held_days,
        ge=0,
        le=30,
        description="How long another series that runs behind the discharge keeps its last value.",
    )
    chain: tuple[ModelName, ...] = Field(
        default=(),
        description="Models to try first, in order. The rest follow by their validation scores.",
        examples=[["cnn_qt", "cnn_q"]],
    )
    pretrained: str | None = Field(
        default=None,
        min_length=1,
        description="A folder of weights from `inflowd pretrain`, for those shipped. They serve "
        "from a station's next training on.",
        examples=["weights"],
    )
    week_starts: WeekStart = Field(
        default="monday",
        description='The first day of a calendar week. For ONS\'s operating week, "saturday".',
    )


class Station(AlertKeys, PlantKeys, DonorKeys):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    id: str = Field(
        min_length=1, max_length=64, description="Its name in the database and the metrics."
    )
    name: str | None = Field(
        default=None, description="Its name for people.", examples=["Porto Velho"]
    )
    timezone: Annotated[str, AfterValidator(known_zone)] = Field(
        default="UTC", description="The zone that its days are counted in."
    )
    chain: tuple[ModelName, ...] | None = Field(
        default=None, description="Replaces forecast.chain for this station.", examples=[["cnn_qt"]]
    )
    sources: tuple[SourceSettings, ...] = Field(
        default=(), description="Where its readings come from. Where two overlap, the first wins."
    )

    @field_validator("id")
    @classmethod
    def _is_visible(cls, text: str) -> str:
        if text != text.strip() or not text.isprintable():
            raise ValueError("remove the spaces around it, and any control characters")
        return text

    @model_validator(mode="after")
    def _sources_differ(self) -> Self:
        names = [
            IMPORTED,
            *(own.name + end for own in self.sources if own.name for end in own.parts()),
        ]
        if name := _repeated(names):
            raise ValueError(f'the source name "{name}" is taken; choose another')
        return self

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def named_sources(self) -> dict[str, SourceSettings]:
        """In order of priority. A source with no name goes by its kind: file, file-2, ..."""
        named: dict[str, SourceSettings] = {}
        taken = {source.name for source in self.sources}
        for source in self.sources:
            name, number = source.name or source.kind, 1
            while not source.name and (name in named or name in taken):
                number += 1
                name = f"{source.kind}-{number}"
            named |= {name + ending: part for ending, part in source.parts().items()}
        return named


class Config(Section):
    storage: Storage = Storage()
    server: Server = Server()
    schedule: Schedule = Schedule()
    forecast: Forecast = Forecast()
    training: Training = Training()
    alerts: Alerts = Alerts()
    stations: tuple[Station, ...] = Field(min_length=1)

    _path: Path = PrivateAttr(Path("config.toml"))

    @field_validator("stations")
    @classmethod
    def _stations_differ(cls, stations: tuple[Station, ...]) -> tuple[Station, ...]:
        if name := _repeated([station.id for station in stations]):
            raise ValueError(f'two have the id "{name}"; give each its own')
        by_id = {station.id: station for station in stations}
        check_donors(by_id)
        above = {
            name: [own.station for own in station.sources if isinstance(own, StationSettings)]
            for name, station in by_id.items()
        }
        # Whatever goes through the stations then meets a cascade from its top.
        return tuple(by_id[name] for name in upstream_first(above))

    @property
    def path(self) -> Path:
        return self._path

    @property
    def state(self) -> Path:
        return self.path.parent / Path(self.storage.directory).expanduser()

    @property
    def pretrained(self) -> Path | None:
        folder = self.forecast.pretrained
        return self.path.parent / Path(folder).expanduser() if folder else None

    def rules(self, station: Station) -> Rules:
        return Rules(
            horizon=self.forecast.horizon_days,
            max_gap_days=self.forecast.max_gap_days,
            max_filled_fraction=self.forecast.max_filled_fraction,
            max_late_days=self.forecast.max_late_days,
            max_held_days=self.forecast.max_held_days,
            chain=self.forecast.chain if station.chain is None else station.chain,
            pretrained=self.pretrained,
        )


def _repeated(names: list[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)

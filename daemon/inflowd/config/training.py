"""The keys for retraining and promotion."""

from typing import Literal

from pydantic import Field

from inflowd.config.section import Section


class Training(Section):
    automatic: bool = Field(
        default=True,
        description="Whether the daemon retrains, on a schedule, after a drift alert, and when "
        "the record has been much revised or has much grown.",
    )
    train_new_stations: bool = Field(
        default=True,
        description="Whether the daemon also trains a station that has never had a model.",
    )
    every_days: int = Field(
        default=365, ge=1, le=36500, description="The days between scheduled trainings."
    )
    cool_down_days: int = Field(
        default=30,
        ge=1,
        le=36500,
        description="The wait after a training before drift, or its failure, starts another.",
    )
    search: Literal["quick", "full"] = Field(
        default="quick",
        description='"full" makes the daemon search for the networks\' sizes at each training.',
    )
    time_limit_minutes: float = Field(
        default=240,
        gt=0,
        le=525600,
        description="A training that the daemon started is ended after this long.",
    )
    memory_limit_mb: int = Field(
        default=4000,
        ge=1,
        description="It is also ended if it and its workers together hold more memory than this.",
    )
    workers: int | None = Field(
        default=None,
        ge=1,
        le=256,
        description="The processes of a full search. If unset, one for each core, up to four.",
        examples=[2],
    )
    scheduler: str | None = Field(
        default=None,
        min_length=1,
        description="A Dask scheduler that runs full searches in place of local processes.",
        examples=["tcp://127.0.0.1:8786"],
    )
    trial_days: int = Field(
        default=365,
        ge=60,
        le=3650,
        description="The most recent days to hold back, on which new models meet those in service.",
    )
    tolerance: float = Field(
        default=0.02,
        ge=0,
        le=1,
        description="A new model whose error is higher by no more than this share is no worse.",
    )
    require_approval: bool = Field(
        default=False,
        description="Whether a model that passes waits for `inflowd models promote`.",
    )
    keep_versions: int = Field(
        default=5,
        ge=0,
        description="The versions to keep on disk beside the active one and the one before it.",
    )

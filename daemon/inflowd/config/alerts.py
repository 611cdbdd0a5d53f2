"""The keys for alerts and retention."""

from urllib.parse import urlsplit

from pydantic import Field, field_validator

from inflowd.config.section import Section
from inflowd.sources.secrets import REFERENCE


class RetentionKeys(Section):
    """Part of [storage]."""

    keep_unofficial_days: int = Field(
        default=730,
        ge=1,
        le=100_000,
        description="How long to keep the forecasts of models that were not official. "
        "Official forecasts and readings are kept for ever.",
    )


class AlertKeys(Section):
    """Part of a station."""

    late_days: int | None = Field(
        default=None,
        ge=0,
        le=3650,
        description="Replaces alerts.late_days for this station.",
        examples=[7],
    )
    steady_flows: bool = Field(
        default=False,
        description="Whether a flow that stays the same for days is normal here, as below a dam. "
        "It is then never taken for a frozen sensor.",
    )


class Alerts(Section):
    """The [alerts] section."""

    late_days: int = Field(
        default=2,
        ge=0,
        le=3650,
        description="Data is late when more than this many days are missing, up to yesterday.",
    )
    score_days: int = Field(
        default=90, ge=1, le=3650, description="How many days the rolling scores cover."
    )
    webhook_url: str | None = Field(
        default=None,
        description="Gets a JSON POST when an alert opens or closes. Write ${VARIABLE} or "
        "${file:PATH} for an address that is a secret.",
        examples=["${INFLOWD_WEBHOOK}"],
    )
    webhook_headers: dict[str, str] = Field(
        default={},
        description="Headers to send to the webhook. Their values may hold secrets too.",
        examples=[{"Authorization": "Bearer ${INFLOWD_WEBHOOK_TOKEN}"}],
    )

    @field_validator("webhook_url")
    @classmethod
    def _is_an_address(cls, url: str | None) -> str | None:
        if url is None or REFERENCE.match(url):
            return url
        parts = urlsplit(REFERENCE.sub("secret", url))
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError("write an address that starts with http:// or https://")
        return url

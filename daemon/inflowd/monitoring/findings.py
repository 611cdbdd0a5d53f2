"""What a check finds on one day, and when that opens or closes an alert."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

# For each kind, the days that its cause must stay away before the alert closes.
QUIET_DAYS = {
    "data_late": 3,
    "sensor_frozen": 3,
    "level_jump": 0,
    "out_of_range": 7,
    "error_drift": 14,
    "bias_drift": 14,
    "band_drift": 14,
    "fallback": 2,
    "retraining_failed": 0,
    "threshold": 3,
    "model_outdated": 0,
    "model_pending": 0,
    "retraining_overdue": 0,
    "no_forecast": 0,
    "readings_withdrawn": 0,
}
KINDS = tuple(QUIET_DAYS)


@dataclass(frozen=True)
class Finding:
    """`present` opens an alert, `lingering` only keeps one open, and `gone` closes it at once."""

    state: Literal["present", "lingering", "gone"]
    message: str = ""


LINGERING, GONE = Finding("lingering"), Finding("gone")

# An alert's kind and subject.
Key = tuple[str, str]
Findings = dict[Key, Finding]


def present(message: str) -> Finding:
    return Finding("present", message)


def still_open(
    last_seen: Mapping[Key, int], findings: Findings, day: int, kinds: Collection[str] = KINDS
) -> dict[Key, int]:
    """From the open alerts and the day on which each was last seen, the same after this day.

    Only `kinds` were checked; alerts of other kinds stay as they are.
    """
    # One last seen in the future was raised by a clock that has since been set right.
    after = {
        key: seen
        for key, seen in last_seen.items()
        if key[0] not in kinds or 0 <= day - seen < QUIET_DAYS[key[0]]
    }
    for key, finding in findings.items():
        if finding.state == "gone":
            after.pop(key, None)
        elif finding.state == "present" or key in last_seen:
            after[key] = day
    return after

"""A column of dates, each with or without a time of day and an offset from UTC."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from inflowd.formats.cells import dates
from inflowd.formats.cells.units import DAY_SECONDS
from inflowd.formats.faults import ContentError, quoted

# Spot samples stand for their day however few they are; one reading of telemetry never does.
Sampling = Literal["spot", "telemetry"] | None

_EPOCH_ORDINAL = 719_163
_ISO_DAY = re.compile(r"(?:1[89]|20)\d\d-\d\d-\d\d", re.ASCII)
_TIME_START = re.compile(r"[ T_]\d{1,2}[:h]|(?<=-\d\d)T\d\d$")
_DOTTED_TIME = re.compile(r"(\d\d?\.\d\d?\.\d{4}) (\d\d?)\.(\d\d)", re.ASCII)
_COMPACT_STAMP = re.compile(
    r"((?:19|20)\d{6})[ T_/]?([01]\d|2[0-4])([0-5]\d)?([0-5]\d)?(Z|[-+]\d\d:?(?:\d\d)?)?", re.ASCII
)
_TIME_FIRST = re.compile(r"(\d\d?:\d\d(?::\d\d)?)[ _]+(.+)", re.ASCII)
_COMPACT_TIME = re.compile(r"(.{6,}?),?[ T_:]+([01]\d|2[0-4])([0-5]\d)", re.ASCII)
_TIME = re.compile(
    r"(?P<hour>\d{1,2})(?:[:h](?P<minute>[0-5]\d)?(?::(?P<second>[0-5]\d)(?:[.,]\d+)?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?"
    # A zone's letters stand for different offsets in different lands, so they give none.
    r"(?:\[[\w/]+\]|(?-i:[A-Z]{2,3}T|MES?Z|Uhr))?",
    re.ASCII | re.IGNORECASE,
)


@dataclass(frozen=True)
class Moments:
    """When each row was read: the clock as written, and seconds east of UTC or NaN."""

    clock: NDArray[np.datetime64]
    offsets: NDArray[np.float64]
    lines: Sequence[int]
    notes: tuple[str, ...] = ()
    has_times: bool = False

    @property
    def is_sub_daily(self) -> bool:
        # Sorting is many times quicker than `np.unique` on a long record.
        seconds = np.sort(self.clock.astype("datetime64[s]").astype(np.int64), kind="stable")
        same_day = np.diff(seconds // DAY_SECONDS) == 0
        return self.has_times and bool(np.diff(seconds)[same_day].any())

    def at_offset(self, seconds: float) -> "Moments":
        """With this offset from UTC wherever a row states none."""
        return replace(self, offsets=np.where(np.isnan(self.offsets), seconds, self.offsets))

    def as_interval_ends(self, step: float | None = None) -> "Moments":
        """Move each stamp into the middle of the interval, of `step` seconds, that it ends."""
        if step is None:
            gaps = np.diff(np.unique(self.clock)) / np.timedelta64(1, "s")
            step = float(np.median(gaps)) if len(gaps) else 0
        back = int(min(step, DAY_SECONDS)) // 2 + 1
        return replace(self, clock=self.clock - np.timedelta64(back, "s"))


@dataclass(frozen=True)
class Readings:
    """One variable's values at the times that they were read, in the project's unit."""

    moments: Moments
    values: NDArray[np.float64]
    sampling: Sampling = None


def is_moment(cell: str) -> bool:
    return dates.fields(_split(cell)[0]) is not None


def is_time(cell: str) -> bool:
    return _time(cell) is not None


def offset_in(text: str) -> float | None:
    """Seconds east of UTC, from a header or a remark like "Time (UTC-08:00)"."""
    found = re.search(
        r"(?i)(?<![a-z])(?:utc|gmt) ?(?:([-+])([01]?\d)(?::?([0-5]\d))?)?(?![a-z])", text
    )
    if found is None:
        return None
    size = int(found[2] or 0) * 3600 + int(found[3] or 0) * 60
    return -size if found[1] == "-" else size


def parse_moments(cells: Sequence[str], lines: Sequence[int], order: str | None = None) -> Moments:
    if all(map(_ISO_DAY.fullmatch, cells)):
        try:
            days = np.array(cells, dtype="datetime64[D]")
        except ValueError:
            pass  # The slow way names the line.
        else:
            return Moments(days.astype("datetime64[s]"), np.full(len(cells), np.nan), lines)

    # A long record repeats its dates and its times, so each distinct one is read once.
    pairs = [_split(cell) for cell in cells]
    date_lines: dict[str, int] = {}
    times: dict[str, tuple[int, float]] = {"": (0, np.nan)}
    for (day, time), line in zip(pairs, lines, strict=True):
        date_lines.setdefault(day, line)
        if time not in times:
            if (parsed := _time(time)) is None:
                raise ContentError(
                    f"{quoted(time)} is not a time of day. Write it like 14:30 or 14:30:00-03:00.",
                    line,
                )
            times[time] = parsed
    calendar, notes = dates.parse_dates(date_lines, order)
    midnight = {
        text: (day.toordinal() - _EPOCH_ORDINAL) * DAY_SECONDS for text, day in calendar.items()
    }
    clock = np.array([midnight[day] + times[time][0] for day, time in pairs], "datetime64[s]")
    offsets = np.array([times[time][1] for _, time in pairs])
    return Moments(clock, offsets, lines, tuple(notes), has_times=len(times) > 1)


def _split(cell: str) -> tuple[str, str]:
    found = _TIME_START.search(cell)
    if found is not None:
        return cell[: found.start()].rstrip(" ,-"), cell[found.start() + 1 :]
    if (found := _TIME_FIRST.fullmatch(cell)) and dates.fields(found[2]):
        return found[2], found[1]
    if found := _COMPACT_STAMP.fullmatch(cell):
        return found[1], f"{found[2]}:{found[3] or '00'}:{found[4] or '00'}{found[5] or ''}"
    # The 2021 of "1 Mar 2021" is no time, since what stands before it is no date.
    found = _COMPACT_TIME.fullmatch(cell) or _DOTTED_TIME.fullmatch(cell)
    if found and dates.fields(found[1]):
        return found[1], f"{found[2]}:{found[3]}"
    return cell, ""


def _time(text: str) -> tuple[int, float] | None:
    """Seconds since midnight, and the offset."""
    found = _TIME.fullmatch(" ".join(text.split()))
    if found is None:
        return None
    hour = int(found["hour"])
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if found["half"] in "pP" else 0)
    seconds = hour * 3600 + int(found["minute"] or 0) * 60 + int(found["second"] or 0)
    if seconds > DAY_SECONDS:
        return None
    offset = 0.0 if found["utc"] else np.nan
    if found["sign"]:
        size = int(found["hours"]) * 3600 + int(found["minutes"] or 0) * 60
        offset = -size if found["sign"] == "-" else size
    # Whoever writes 24:00 means the end of the date beside it, not the start of the next.
    return min(seconds, DAY_SECONDS - 1), offset

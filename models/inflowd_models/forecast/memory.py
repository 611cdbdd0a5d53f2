"""Past forecasts and the ranks of their errors, each under a digest of all that it was made from.

One that is found is therefore what would be made again. A reading that is revised, flagged or
late changes the digest of its own day and of every later one.
"""

import hashlib
from dataclasses import dataclass, field

import numpy as np

from inflowd_models.forecast.bundle import Bundle
from inflowd_models.maths.arrays import Floats, Integers
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record


@dataclass
class Memory:
    """`kept` is from an earlier run, and `used` is what this one leaves for the next."""

    kept: dict[str, bytes] = field(default_factory=dict)
    used: dict[str, bytes] = field(default_factory=dict)


def digests_of(bundle: Bundle, record: Record, rules: Rules, days: Integers) -> list[str]:
    """For rising issue days."""
    models = [(own.version, own.fault, own.reach, own.needs) for own in bundle.models.values()]
    limits = bundle.lowest_flow, bundle.highest_flow, bundle.expectations["offset"]
    facts = (
        (models, bundle.trained_through, bundle.ranking, bundle.is_weekly, limits, rules),
        (record.first_day, list(record.values), record.delays, record.may_be_steady),
        [(runs.source, runs.series, runs.mean.shape[1]) for runs in record.runs],
    )
    columns = [
        column
        for name, values in record.values.items()
        for column in (values, record.flags[name].since, record.flags[name].until)
    ]
    # Each has a row for each of its days, and a digest takes in the rows up to its own day.
    tables: list[tuple[Integers, Floats]] = [
        (record.days, np.column_stack([record.days, *columns]))
    ]
    for runs in record.runs:
        tables += [
            (runs.issue_days, own)
            for own in (runs.issue_days.astype(float), runs.mean, runs.quantiles)
        ]
    ends = [[0, *np.searchsorted(dates, days, "right").tolist()] for dates, _ in tables]
    running, digests = hashlib.sha256(repr(facts).encode() + bundle.error_ranks), []
    for place, day in enumerate(days.tolist()):
        for (_, rows), own in zip(tables, ends, strict=True):
            part = rows[own[place] : own[place + 1]]
            running.update(b"%d %d " % (day, len(part)) + part.tobytes())
        digests.append(running.hexdigest()[:32])
    return digests

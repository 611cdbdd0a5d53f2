"""Past forecasts that are remembered give what remaking them would, whatever has changed."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from inflowd_models.forecast import forecasting
from inflowd_models.forecast.memory import Memory, digests_of
from inflowd_models.forecast.traces import ranks_of
from inflowd_models.maths.arrays import LEVELS, day_number
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from support.basin import BASIN, RAIN_RUNS, as_runs

DAY = date(2020, 12, 1)
BLEND = "SELECT q05, q50, q95 FROM forecasts WHERE model = 'blend' AND issue_date = ?"


@pytest.fixture
def made(monkeypatch):
    """The issue days of every forecast that is worked out."""
    days, assemble = [], forecasting.assemble

    def counting(bundle, inputs, names):
        days.extend(inputs.issue_days.tolist())
        return assemble(bundle, inputs, names)

    monkeypatch.setattr(forecasting, "assemble", counting)
    return days


def test_a_day_remakes_only_what_a_revision_touches_and_agrees_with_a_hindcast(
    trained, river, light_bundle, made
):
    def remade_on(day):
        made.clear()
        trained.cycle(day)
        remade = set(made) - {day_number(day)}
        record, days = make_record(trained.readings()), np.array([day_number(day)])
        fresh = forecasting.forecast(light_bundle, record, days, Rules()).outputs["blend"]
        stored = [list(row.values()) for row in trained.query(BLEND, str(day))]
        expected = fresh.quantiles[0][:, np.isin(LEVELS, (0.05, 0.5, 0.95))]
        np.testing.assert_allclose(stored, expected, rtol=0, atol=2e-6)
        return remade

    assert len(remade_on(DAY)) > 30
    assert not any(remade_on(DAY + timedelta(later)) for later in range(1, 6))
    river.loc["2020-11-01":"2020-11-20", "discharge"] *= 1.2
    trained.gauge(river)
    assert 0 <= min(remade_on(DAY + timedelta(6))) - day_number(date(2020, 11, 1)) < 4
    (entry,) = trained.config.state.glob("cache/past-*")
    entry.write_bytes(entry.read_bytes().replace(b"\x40", b"\x41"))
    assert len(remade_on(DAY + timedelta(7))) > 30


def test_a_digest_changes_with_all_that_its_day_could_see(light_bundle):
    record = replace(make_record(BASIN), runs=as_runs(RAIN_RUNS))
    days = record.last_day - np.array([200, 100, 40])
    usual = digests_of(light_bundle, record, Rules(), days)

    def changed(bundle=light_bundle, rules=Rules(), **changes):  # noqa: B008
        own = digests_of(bundle, replace(record, **changes), rules, days)
        return [new != old for new, old in zip(own, usual, strict=True)]

    rain, flags, (runs,) = record.values["rainfall"], record.flags["discharge"], record.runs
    is_then, is_its_run = record.days == days[1], (runs.issue_days == days[1])[:, None]
    doubted = replace(flags, since=np.where(is_then, 0, flags.since))
    for change in (
        {"values": record.values | {"rainfall": rain + is_then}},
        {"flags": record.flags | {"discharge": doubted}},
        {"runs": (replace(runs, mean=runs.mean + is_its_run),)},
    ):
        assert changed(**change) == [False, True, True]
    broken = {name: replace(own, fault="damaged") for name, own in light_bundle.models.items()}
    assert all(changed(replace(light_bundle, models=broken)))
    assert all(changed(rules=Rules(max_gap_days=2)))
    assert all(changed(runs=()))


def test_remembered_ranks_are_those_that_would_be_made(river, light_bundle, made):
    day, memory = day_number(DAY), Memory()
    record = make_record(river)
    first = ranks_of(light_bundle, record, Rules(), memory)(day)
    assert made
    made.clear()
    assert (ranks_of(light_bundle, record, Rules(), Memory(memory.used))(day + 1) == first).all()
    assert not made
    river.loc["2020-07-01":"2020-09-30", "discharge"] *= 1.5
    revised = light_bundle, make_record(river), Rules()
    again = ranks_of(*revised, Memory(memory.used))(day)
    assert (again == ranks_of(*revised)(day)).all() and (again != first).any()

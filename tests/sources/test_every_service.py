"""What holds for every source that asks a server for a river's flow."""

import re
from datetime import date

import pytest

from inflowd.errors import SourceError
from inflowd.sources import SOURCES
from support.gauge_server import Answer

pytestmark = pytest.mark.parametrize(
    "kind", [kind for kind in SOURCES if kind not in ("file", "station", "open_meteo")]
)
ASKED_FOR = {date(2024, 1, day): 103 + day for day in range(2, 6)}


def test_a_run_gets_the_days_asked_for_and_not_today(world, kind):
    assert world.flows(kind) == ASKED_FOR


def test_the_first_run_gets_the_history(world, kind):
    del world.river[date(2024, 1, 6)]
    assert world.flows(kind, since=None) == world.river


def test_a_revised_past_value_arrives_in_the_next_run(world, kind):
    world.fetch(kind)
    world.river[date(2024, 1, 3)] = 55.5
    assert world.flows(kind) == ASKED_FOR | {date(2024, 1, 3): 55.5}


def test_a_period_with_no_readings_is_an_empty_table_and_no_fault(world, kind):
    table = world.fetch(kind, since=date(2024, 3, 2), through=date(2024, 3, 5))
    assert table.frame.empty
    assert "has no readings" in table.notes[-1]


def test_a_429_is_waited_out_for_as_long_as_it_asks(world, kind):
    world.server.queue = [Answer(status=429, headers={"Retry-After": "7"})]
    assert world.flows(kind) == ASKED_FOR
    assert world.pauses == [7]


def test_a_passing_500_is_retried_after_growing_pauses(world, kind):
    world.server.queue = [Answer("oops", 500), Answer("oops", 503)]
    assert world.flows(kind) == ASKED_FOR
    assert world.pauses == [0.5, 1]


@pytest.mark.parametrize(
    ("answer", "outcome"),
    [
        (Answer(status=500), "HTTP 500"),
        (Answer("<html>Slow down</html>", 429), "limiting requests"),
        (Answer("\n<!DOCTYPE html><title>Maintenance</title>"), "an HTML page instead of data"),
        (Answer("date,flow\n2024-01-02,1", fault="cut"), "was cut off"),
        (Answer(""), "an empty reply"),
        (Answer(bytes(20_000)), "limit of 0.01 MB"),
    ],
)
def test_each_bad_reply_has_its_own_message(world, kind, answer, outcome):
    world.server.queue = [answer] * 2
    with pytest.raises(SourceError, match=re.escape(outcome)) as caught:
        world.fetch(kind, {"retries": 1, "max_megabytes": 0.01})
    assert world.server.url in str(caught.value)


@pytest.mark.parametrize("fault", ["hang", "drip"])
def test_a_reply_that_never_ends_is_given_up(world, kind, fault):
    world.server.queue = [Answer(fault=fault)]
    with pytest.raises(SourceError, match="timed out"):
        world.fetch(kind, {"retries": 0, "timeout_seconds": 0.15})


@pytest.mark.parametrize("body", ["Service unavailable", '{"error": "no"}', '{"items": [', "[7]"])
def test_a_reply_that_is_not_readings_is_a_fault(world, kind, body):
    world.server.queue = [Answer(body)]
    with pytest.raises(SourceError, match=re.escape(world.server.url)):
        world.fetch(kind)

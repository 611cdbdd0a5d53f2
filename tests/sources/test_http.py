import gzip
import logging
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime

import pytest

from inflowd.errors import SourceError
from support.gauge_server import Answer, GaugeServer

CSV = "date,flow\n2024-01-02,5\n"
SECRET = "s3cret/with+marks-" + "x" * 60


@pytest.fixture
def keyed(world, monkeypatch):
    """Settings with a secret in both the address and a header."""
    monkeypatch.setenv("KEY", SECRET)
    return {"url": world.server.url + "/flow?key=${KEY}", "headers": {"X-Key": "Key ${KEY}"}}


def hours(start, count):
    times = (datetime.fromisoformat(start) + timedelta(hours=hour) for hour in range(count))
    return [{"time": f"{time}Z", "flow": 7} for time in times]


def test_the_template_takes_dates_in_any_form(world):
    world.server.queue = [CSV]
    world.fetch("http", {"url": world.server.url + "/{start:%Y}?a={end:%d/%m/%Y}&b={after_end}"})
    call = world.server.calls[0]
    assert (call.path, call.query) == ("/2024", {"a": "05/01/2024", "b": "2024-01-06"})


def test_a_long_period_is_asked_for_in_pieces(world):
    assert len(world.flows("http", {"days_per_request": 3})) == 4
    assert [call.query["from"] for call in world.server.calls] == ["2024-01-02", "2024-01-05"]


def test_a_day_split_between_two_replies_is_put_together(world):
    world.server.queue = [hours("2024-01-02", 48), hours("2024-01-04", 48)]
    flows = world.flows("http", {"days_per_request": 2}, timezone="Etc/GMT+10")
    assert [day.day for day in flows] == [2, 3, 4]


def test_the_day_in_which_a_reply_begins_does_not_replace_the_whole_one(world):
    world.server.queue = [hours("2024-01-02 02:00", 46)]
    assert world.flows("http", timezone="UTC") == {date(2024, 1, 3): 7}


def test_reading_options_are_keys_of_the_source(world):
    world.server.queue = ["d;a;b\n03/01/2024;1;2.500\n"]
    options = {"column": "b", "unit": "L/s", "date_order": "dmy", "decimal": "comma"}
    assert world.flows("http", options) == {date(2024, 1, 3): 2.5}


@pytest.mark.parametrize("answer", [Answer([]), Answer({"data": []}), Answer(status=204)])
def test_an_empty_list_or_no_content_is_no_fault(world, answer):
    world.server.queue = [answer]
    assert world.fetch("http").frame.empty


def test_secrets_come_from_the_environment_or_a_file_and_stay_out_of_logs(
    world, keyed, tmp_path, caplog
):
    (tmp_path / "token").write_text("from-a-file\n")
    keyed["headers"]["Authorization"] = "Bearer ${file:token}"
    world.server.queue = [CSV]
    with caplog.at_level(logging.DEBUG):
        world.fetch("http", keyed)
    call = world.server.calls[0]
    assert (call.query["key"], call.headers["X-Key"]) == (SECRET, f"Key {SECRET}")
    assert call.headers["Authorization"] == "Bearer from-a-file"
    assert "key=***" in caplog.text
    assert "s3cret" not in caplog.text


@pytest.mark.parametrize(
    "answer", [Answer(status=403), Answer(f"Bad key {SECRET}"), Answer({"error": SECRET})]
)
def test_a_secret_is_in_no_message_even_if_the_server_echoes_it(world, keyed, answer):
    world.server.queue = [answer]
    with pytest.raises(SourceError) as caught:
        world.fetch("http", keyed)
    assert "s3cret" not in str(caught.value)
    assert caught.value.__context__ is None


@pytest.mark.parametrize(("reference", "named"), [("${UNSET}", "UNSET"), ("${file:gone}", "gone")])
def test_a_secret_that_is_not_there_is_named(world, reference, named):
    with pytest.raises(SourceError, match=named):
        world.fetch("http", {"headers": {"X-Key": reference}})


def test_headers_follow_a_redirect_only_on_the_same_host(world, keyed):
    with GaugeServer(lambda call: CSV) as elsewhere:
        places = ("/moved", elsewhere.url)
        world.server.queue = [Answer(status=302, headers={"Location": to}) for to in places]
        assert len(world.flows("http", keyed)) == 1
    assert world.server.calls[1].headers["X-Key"]
    assert "X-Key" not in elsewhere.calls[0].headers


def test_a_redirect_that_carries_a_secret_to_another_host_is_not_followed(world, keyed):
    with GaugeServer() as elsewhere:
        location = f"{elsewhere.url}/?key={SECRET.replace('/', '%2f')}"
        world.server.queue = [Answer(status=302, headers={"Location": location})]
        with pytest.raises(SourceError, match="not followed"):
            world.fetch("http", keyed)
    assert elsewhere.calls == []


def test_endless_redirects_are_a_fault(world):
    world.server.queue = [Answer(status=302, headers={"Location": "/again"})] * 9
    with pytest.raises(SourceError, match="redirects over 5 times"):
        world.fetch("http")


def test_a_long_retry_after_is_kept_without_holding_up_the_run(world):
    later = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    world.server.queue = [Answer(status=429, headers={"Retry-After": later})]
    with pytest.raises(SourceError, match="asked for a pause"):
        world.fetch("http")
    with pytest.raises(SourceError, match="asked not to be called"):
        world.fetch("http")
    assert (len(world.server.calls), world.pauses) == (1, [])


def test_the_size_limit_counts_the_decompressed_reply(world):
    packed = gzip.compress(bytes(2_000_000))
    world.server.queue = [Answer(packed, headers={"Content-Encoding": "gzip"})]
    with pytest.raises(SourceError, match="limit of 1 MB"):
        world.fetch("http", {"max_megabytes": 1})


def test_a_server_that_is_down_is_named_with_the_cause(world):
    with GaugeServer() as stopped:
        url = stopped.url
    with pytest.raises(SourceError, match=r"could not be reached \(Connection refused\)"):
        world.fetch("http", {"url": url})

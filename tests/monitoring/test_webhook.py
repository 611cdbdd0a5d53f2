from datetime import date, timedelta

import pytest

from inflowd.service.daemon import Daemon
from support.plant import morning_after
from support.webhook import receiving

DAY = date(2020, 8, 4)


@pytest.fixture
def hook(trained, river, monkeypatch):
    """A receiver, for a station whose gauge has been silent for three days on DAY."""
    with receiving(trained.gauge(river.loc[:"2020-08-01"]), monkeypatch) as server:
        yield server


def once(plant, today="2020-08-05"):
    return plant.command("run", "--once", "--today", today)


def test_an_alert_is_posted_once_when_it_opens_and_once_when_it_closes(trained, river, hook):
    assert "alert data_late (discharge) opened" in once(trained).err
    once(trained)
    once(trained.gauge(river))
    once(trained)
    (path, token, opened), (_, _, closed) = hook.calls
    assert (path, token) == ("/s3cret-path", "Bearer s3cret-token")
    assert (opened["event"], opened["kind"], opened["closed_at"]) == ("opened", "data_late", None)
    assert "No discharge has come since 2020-08-01" in opened["text"]
    assert (closed["event"], closed["id"]) == ("closed", opened["id"])


def test_a_failing_webhook_is_tried_ever_less_often_and_loses_nothing(trained, river, hook):
    hook.statuses = [503, 302]
    trained.cycle(DAY)
    trained.gauge(river).cycle(DAY)
    calls = []
    for seconds in (0, 10, 20, 40, 60):
        # A new daemon each time, as after a restart.
        now = morning_after(DAY) + timedelta(seconds=seconds)
        Daemon(trained.config, lambda now=now: now).send_alerts()
        calls.append(len(hook.calls))
    assert calls == [1, 1, 2, 2, 4]
    assert [body["event"] for *_, body in hook.calls] == ["opened"] * 3 + ["closed"]
    assert trained.query("SELECT * FROM webhook_queue") == []


def test_an_event_that_the_webhook_rejects_holds_up_no_other_alert(trained, hook):
    hook.statuses = [400]
    once(trained, "2020-08-20")
    assert [body["kind"] for *_, body in hook.calls] == ["data_late", "fallback"]
    assert trained.column("SELECT alert FROM webhook_queue") == [hook.calls[0][2]["id"]]


def test_a_webhook_that_is_down_fails_no_run_and_its_address_stays_secret(trained, hook):
    hook.shutdown()
    hook.server_close()
    result = once(trained)
    assert result.status == 0
    assert "webhook: it could not be called" in result.err
    (event,) = trained.query("SELECT * FROM webhook_queue")
    assert "s3cret" not in result.err + event["error"]


def test_a_webhook_that_is_no_web_address_is_a_config_error(plant):
    result = plant.configure('[alerts]\nwebhook_url = "chat/hook"').command("status")
    assert result.status == 2
    assert "alerts.webhook_url" in result.err

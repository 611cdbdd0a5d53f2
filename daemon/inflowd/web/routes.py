"""What each address answers."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from inflowd.monitoring.metrics import render_metrics
from inflowd.store.database import read_database
from inflowd.web.pages import PAGE_ROUTES
from inflowd.web.reply import Query, Reply

if TYPE_CHECKING:
    from inflowd.daemon import Daemon


def metrics(daemon: "Daemon", query: Query) -> Reply:
    content_type = "text/plain; version=0.0.4; charset=utf-8"
    return Reply(render_metrics(daemon.config) + daemon.vitals.render(), content_type=content_type)


def health(daemon: "Daemon", query: Query) -> Reply:
    """About the process alone: a silent gauge is a matter for an alert, not for a restart."""
    with read_database(daemon.config.state) as connection:
        connection.execute("SELECT 1 FROM forecast_days LIMIT 1")
    fault = "the daily cycle has stalled; restart inflowd" if daemon.is_stalled else daemon.fault
    return Reply(f"{fault}\n".encode(), 503) if fault else Reply(b"ok\n")


ROUTES: dict[str, Callable[["Daemon", Query], Reply]] = {
    "/metrics": metrics,
    "/healthz": health,
    **PAGE_ROUTES,
}

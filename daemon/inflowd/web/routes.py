"""What each address answers."""

from collections.abc import Callable

from inflowd.monitoring.metrics import render_metrics
from inflowd.store.database import probe, read_database
from inflowd.web.pages import PAGE_ROUTES
from inflowd.web.reply import Query, Reply
from inflowd.web.served import Served


def metrics(served: Served, query: Query) -> Reply:
    content_type = "text/plain; version=0.0.4; charset=utf-8"
    return Reply(
        render_metrics(served.config) + served.process_metrics(), content_type=content_type
    )


def health(served: Served, query: Query) -> Reply:
    """About the process alone: a silent gauge is a matter for an alert, not for a restart."""
    with read_database(served.config.state) as connection:
        probe(connection)
    fault = served.health_fault
    return Reply(f"{fault}\n".encode(), 503) if fault else Reply(b"ok\n")


ROUTES: dict[str, Callable[[Served, Query], Reply]] = {
    "/metrics": metrics,
    "/healthz": health,
    **PAGE_ROUTES,
}

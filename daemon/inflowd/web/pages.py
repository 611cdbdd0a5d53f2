"""The routes of the page and the exports."""

import io
from collections.abc import Callable
from functools import partial

from inflowd.config import Config, Station
from inflowd.errors import InputError
from inflowd.exports.registry import FORMATS
from inflowd.exports.selection import Extract
from inflowd.store.database import read_database
from inflowd.web.reply import Query, Reply
from inflowd.web.served import Served

Answer = Callable[[Served, Config, list[Station], Query], Reply]
FRESH = {"Cache-Control": "no-store"}


def prepare_pages() -> None:
    """Compile the templates now, which would otherwise double the wait of the first visitor."""
    # Imported late, here and below, so that commands that show no page do not load Jinja.
    from inflowd.page.documents import compile_templates

    compile_templates()


def _page(served: Served, config: Config, stations: list[Station], query: Query) -> Reply:
    from inflowd.page.documents import service_document
    from inflowd.page.language import language_named

    language = language_named(query.get("lang", config.server.language))
    html = service_document(
        config, stations, language, served.clock(), served.today, is_served=True
    )
    return Reply(html.encode(), content_type="text/html; charset=utf-8", headers=FRESH)


def _export(
    name: str, served: Served, config: Config, stations: list[Station], query: Query
) -> Reply:
    if "dialect" in query:
        name = f"{name}-{query['dialect']}"
        if name not in FORMATS:
            raise InputError('only CSV has a dialect, and it is "br"')
    form, table, text = FORMATS[name], query.get("table", "forecasts"), io.StringIO()
    with read_database(config.state) as connection:
        extract = Extract(connection, stations, table)
        extract.check_servable()
        form.write(extract, text)
    # The table's name has been checked by now. A station's is any text, and stays out of headers.
    disposition = "inline" if name == "json" else "attachment"
    headers = {**FRESH, "Content-Disposition": f'{disposition}; filename="{table}{form.suffix}"'}
    return Reply(text.getvalue().encode(), content_type=form.content_type, headers=headers)


def _route(answer: Answer, served: Served, query: Query) -> Reply:
    config = served.config
    stations = [own for own in config.stations if query.get("station", own.id) == own.id]
    if not stations:
        return Reply(b"There is no such station. The page at / lists them.\n", 404)
    try:
        return answer(served, config, stations, query)
    except InputError as error:
        return Reply(f"{error}\n".encode(), 400)


PAGE_ROUTES: dict[str, Callable[[Served, Query], Reply]] = {
    "/": partial(_route, _page),
    "/forecast.json": partial(_route, partial(_export, "json")),
    "/forecast.csv": partial(_route, partial(_export, "csv")),
    "/forecast.xml": partial(_route, partial(_export, "pi-xml")),
}

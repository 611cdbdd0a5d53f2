"""The demo's gauge: simulated readings and forecasts, served as CSV over HTTP on loopback."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import pandas as pd


@contextmanager
def demo_gauge(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    """Serves each table under its path, from one date to another. Gives its address."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            query = dict(parse_qsl(urlsplit(self.path).query))
            table = tables.get(urlsplit(self.path).path)
            if table is None:
                self.send_error(404)
                return
            days = table.index.get_level_values(0).astype(str)
            wanted = (days >= query.get("from", "0")) & (days <= query.get("to", "9"))
            body = table[wanted].to_csv().encode()
            self.send_response(200)
            self.send_header("Content-Type", "text/csv")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *values: Any) -> None:
            """The demo narrates for itself."""

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()

"""The HTTP server: a thread for each client, so that a slow one holds up nobody else."""

import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer
from typing import Any
from urllib.parse import parse_qsl

from inflowd.errors import InflowdError
from inflowd.web.pages import prepare_pages
from inflowd.web.reply import Reply
from inflowd.web.routes import ROUTES
from inflowd.web.served import Served

log = logging.getLogger(__name__)


class Server(ThreadingHTTPServer):
    def __init__(self, served: Served) -> None:
        self.served = served
        host, port = served.config.server.address
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), Handler)

    def server_bind(self) -> None:
        # The inherited one looks its own name up, which stalls on a closed network.
        TCPServer.server_bind(self)


class Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10
    server_version, sys_version = "inflowd", ""

    def do_GET(self) -> None:
        reply = self._reply()
        with suppress(OSError):
            self.send_response(reply.status)
            self.send_header("Content-Type", reply.content_type)
            self.send_header("Content-Length", str(len(reply.body)))
            self.send_header("X-Content-Type-Options", "nosniff")
            for name, value in reply.headers.items():
                self.send_header(name, value)
            self.end_headers()
            if self.command == "GET":
                self.wfile.write(reply.body)

    do_HEAD = do_GET

    def _reply(self) -> Reply:
        path, _, query = self.path.partition("?")
        if path not in ROUTES:
            return Reply(f"Not found. Try {', '.join(ROUTES)}.\n".encode(), 404)
        try:
            return ROUTES[path](self.server.served, dict(parse_qsl(query)))
        except InflowdError as error:
            return Reply(f"{error}\n".encode(), 503)
        except Exception:
            log.exception("cannot answer %s", path)
            return Reply(b"An unexpected fault; see the log.\n", 500)

    def log_message(self, format: str, *values: Any) -> None:
        """A line for every scrape would bury the log."""


@contextmanager
def web_server(served: Served) -> Iterator[str]:
    """Serve in the background. Gives the address, with the real port if the config has 0."""
    listen = served.config.server.listen
    try:
        server = Server(served)
    except OSError as error:
        raise InflowdError(
            f"cannot listen on {listen}: {error.strerror}. Stop what is using it, or change "
            "server.listen in the config."
        ) from error
    prepare_pages()
    threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
    try:
        yield f"http://{listen.rpartition(':')[0]}:{server.socket.getsockname()[1]}"
    finally:
        server.shutdown()
        server.server_close()

"""A real HTTP server on loopback that stands in for a gauge service."""

import json
import threading
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Call:
    path: str
    query: dict[str, str]
    headers: Message


@dataclass
class Answer:
    """`body` is bytes, text or a value to send as JSON. `fault` is "hang", "drip" or "cut"."""

    body: object = b""
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)
    fault: str | None = None


class GaugeServer:
    """Gives the answers in `queue` first, then whatever `respond(call)` returns."""

    def __init__(self, respond=lambda call: Answer(status=404)):
        self.respond = respond
        self.queue = []
        self.calls = []
        self.closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.gauge = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        gauge = self.server.gauge
        address = urlsplit(self.path)
        call = Call(address.path, dict(parse_qsl(address.query, True)), self.headers)
        gauge.calls.append(call)
        answer = gauge.queue.pop(0) if gauge.queue else gauge.respond(call)
        try:
            self._send(answer if isinstance(answer, Answer) else Answer(answer), gauge.closing)
        except ConnectionError:
            return  # The client gave up, as some tests mean it to.

    def _send(self, answer, closing):
        if answer.fault == "hang":
            closing.wait()
            return
        body = answer.body
        if not isinstance(body, bytes):
            body = (body if isinstance(body, str) else json.dumps(body)).encode()
        self.send_response(answer.status)
        promised = len(body) + (100_000 if answer.fault else 0)
        for name, value in {"Content-Length": str(promised), **answer.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
        while answer.fault == "drip" and not closing.wait(0.02):
            self.wfile.write(b" ")

    def log_message(self, *_):
        """Keep the tests' output clear."""

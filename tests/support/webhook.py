"""A webhook on loopback that keeps what it is sent."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.calls.append((self.path, self.headers["Authorization"], body))
        self.send_response(self.server.statuses.pop(0) if self.server.statuses else 204)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        """Keep the tests' output clear."""


@contextmanager
def receiving(plant, monkeypatch):
    """With the plant configured to call it."""
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.calls, server.statuses = [], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}/s3cret-path")
        monkeypatch.setenv("HOOK_TOKEN", "s3cret-token")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        plant.configure(
            '[alerts]\nwebhook_url = "${HOOK}"\n'
            'webhook_headers = {Authorization = "Bearer ${HOOK_TOKEN}"}'
        )
        yield server
        server.shutdown()

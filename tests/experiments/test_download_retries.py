"""A download survives transient failures, and has a size limit."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from kdehpd.experiments.datasets import download
from kdehpd.experiments.errors import DataUnavailable

CONTENT = b"x,y\n" * 100
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        response = self.server.responses.pop(0)
        if isinstance(response, bytes):  # the connection drops after these bytes
            self.wfile.write(response)
            return
        self.send_response(response if isinstance(response, int) else 200)
        if response == 429:
            self.send_header("Retry-After", 7)
        if response != "no length":
            self.send_header("Content-Length", 10**12 if response == "huge" else len(CONTENT))
        self.end_headers()
        self.wfile.write(CONTENT)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.delenv("KDEHPD_DATA_DIR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "user_cache_path", lambda _: tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.waits = f"http://127.0.0.1:{server.server_port}/table.csv", []
        monkeypatch.setattr(download._download.retry, "sleep", server.waits.append)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


RESPONSE = b"HTTP/1.1 200 OK\r\nContent-Length: 400\r\n\r\n" + CONTENT


@pytest.mark.parametrize("failure", [503, 429, *(RESPONSE[:size] for size in (0, 6, 22, 50))])
def test_transient_failure_is_retried(server, failure):
    server.responses = [failure, failure, 200]
    assert download.fetch(server.url, SHA256) == CONTENT
    assert server.waits == ([7, 7] if failure == 429 else [0.5, 1])


@pytest.mark.parametrize(
    ("response", "request_count", "cause"),
    [(503, 4, "Service Unavailable"), (404, 1, "Not Found"), ("huge", 1, "limit of 250 MB")],
)
def test_lasting_failure_names_its_cause(server, response, request_count, cause):
    server.responses = [response] * 9
    with pytest.raises(DataUnavailable, match=cause):
        download.fetch(server.url, SHA256)
    assert len(server.responses) == 9 - request_count


def test_size_limit_holds_without_a_declared_length(server, monkeypatch):
    server.responses = ["no length"]
    monkeypatch.setattr(download, "_MAX_BYTES", len(CONTENT) - 1)
    with pytest.raises(DataUnavailable, match="exceeds the limit"):
        download.fetch(server.url, SHA256)

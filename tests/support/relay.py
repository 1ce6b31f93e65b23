"""An HTTP relay before an S3 server, which refuses, throttles and cuts requests."""

import http.client
import random
import socket
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit

# A fault is one of these, or a status and an S3 error code.
DROPPED = "the request never arrives"
UNANSWERED = "the request is carried out, and its answer is lost"
CUT = "the answer breaks off halfway"
ROTTEN = "the answer never gets past the object's fifth byte"
THROTTLED, DENIED, ARCHIVED = (503, "SlowDown"), (403, "AccessDenied"), (403, "InvalidObjectState")


class Request(NamedTuple):
    method: str
    bucket: str
    key: str
    query: dict
    headers: http.client.HTTPMessage

    @property
    def permission(self):
        """The one that Amazon S3 asks for."""
        if "uploadId" in self.query and self.method in ("GET", "DELETE"):
            return "ListMultipartUploadParts" if self.method == "GET" else "AbortMultipartUpload"
        if not self.key:
            special = {"uploads": "ListBucketMultipartUploads", "versions": "ListBucketVersions"}
            return next((special[x] for x in self.query if x in special), "ListBucket")
        if self.method == "DELETE":
            return "DeleteObjectVersion" if "versionId" in self.query else "DeleteObject"
        return "PutObject" if self.method in ("PUT", "POST") else "GetObject"


def flaky(throttled=0.1, broken=0.03):
    chance = random.Random(1951)

    def fault(_):
        if (draw := chance.random()) < throttled:
            return THROTTLED
        return chance.choice([DROPPED, UNANSWERED, CUT]) if draw < throttled + broken else None

    return fault


class Relay:
    def __init__(self, upstream, *rules):
        self._rules = list(rules)
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.upstream, self._server.fault = upstream, self._fault
        self.port = self._server.server_port

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def _fault(self, request):
        return next(filter(None, (rule(request) for rule in self._rules[::-1])), None)

    @contextmanager
    def applying(self, rule):
        """`rule` sees each request first, and gives its fault or None."""
        self._rules.append(rule)
        try:
            yield
        finally:
            self._rules.remove(rule)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def _relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        parts = urlsplit(self.path)
        bucket, _, key = unquote(parts.path[1:]).partition("/")
        query = parse_qs(parts.query, keep_blank_values=True)
        fault = self.server.fault(Request(self.command, bucket, key, query, self.headers))
        if isinstance(fault, tuple):
            error = f"<Error><Code>{fault[1]}</Code><Message>By the relay</Message></Error>"
            return self._answer(fault[0], {"Content-Length": len(error)}, error.encode())
        if fault == DROPPED:
            return self._hang_up()
        status, headers, data = self._forward(body)
        if fault == UNANSWERED:
            return self._hang_up()
        start = int(headers.get("Content-Range", "bytes 0-").split()[1].partition("-")[0] or 0)
        length = {CUT: len(data) // 2, ROTTEN: max(0, 5 - start)}.get(fault, len(data))
        self._answer(status, headers, data[:length])
        return self._hang_up() if length < len(data) else None

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = _relay

    def _forward(self, body):
        upstream = http.client.HTTPConnection("127.0.0.1", self.server.upstream, timeout=120)
        try:
            headers = {x: y for x, y in self.headers.items() if x.lower() != "expect"}
            upstream.request(self.command, self.path, body, headers)
            answer = upstream.getresponse()
            data = answer.read()
        finally:
            upstream.close()
        hop_by_hop = ("connection", "transfer-encoding")
        headers = {x.title(): y for x, y in answer.getheaders() if x.lower() not in hop_by_hop}
        return answer.status, {"Content-Length": len(data)} | headers, data

    def _answer(self, status, headers, data):
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else data)

    def _hang_up(self):
        self.close_connection = True
        self.connection.shutdown(socket.SHUT_RDWR)

    def log_message(self, *_):
        pass

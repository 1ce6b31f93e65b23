"""Nobody can make the API hold much of a request in memory."""

import socket
from contextlib import suppress
from urllib.parse import urlsplit

import pytest

from sago.server.request_limits import MAX_HEAD_BYTES, MAX_JSON_BYTES


def status_after(archive, request):
    """The answer to a request that is never finished."""
    with socket.create_connection(("127.0.0.1", urlsplit(archive.url).port), 10) as connection:
        with suppress(ConnectionError):
            connection.sendall(request)
        return int(connection.recv(100).split()[1])


@pytest.mark.parametrize(("role", "status"), [(None, 401), ("depositor", 403), ("archivist", 413)])
def test_a_large_json_body_is_refused_before_it_has_come(served, role, status):
    lines = ["POST /api/v1/records HTTP/1.1", "Host: x", "Content-Type: application/json"]
    lines += [f"Authorization: Bearer {served.token(role)}"] if role else []
    head = "\r\n".join([*lines, "Content-Length: 200000000", "", "["])
    assert status_after(served, head.encode()) == status


def test_a_json_body_of_unstated_length_is_cut_off_at_the_limit(served):
    chunks = [b" " * (1 << 20)] * ((MAX_JSON_BYTES >> 20) + 1)
    answer = served.http().post("/records", content=iter(chunks))
    assert (answer.status_code, answer.json()["detail"]) == (413, "A JSON body may have 8 MiB.")


def test_a_deposit_may_be_larger_than_that_whatever_type_it_claims(served):
    body, kind = b"[" * (MAX_JSON_BYTES + 1), {"Content-Type": "application/json"}
    assert served.post(body, headers=kind, params={"filename": "a.json"}).state == "stored"


@pytest.mark.parametrize("start", [b"GET /?q=", b"GET / HTTP/1.1\r\nCookie: "])
def test_an_endless_address_or_header_is_refused(served, start):
    assert status_after(served, start + b"x" * (MAX_HEAD_BYTES + 10)) == 400

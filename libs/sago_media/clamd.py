"""Virus scans by a ClamAV daemon. Files are streamed to it, so it needs no access to them."""

import socket
from contextlib import suppress
from typing import NamedTuple

from sago_standards.fixity import read_chunks

_SECONDS = 600


class ScannerDown(Exception):
    pass


class Verdict(NamedTuple):
    """Both are None for a clean file."""

    virus: str | None = None
    # Why the daemon did not scan it.
    skipped: str | None = None


class Clamd:
    def __init__(self, address: str) -> None:
        """`address` is the path of a socket, or `host:port`."""
        self._address = address

    def version(self) -> str:
        """The engine, and the signature database where the daemon names it."""
        return self._ask("VERSION").removeprefix("ClamAV ")

    def scan(self, path: str) -> Verdict:
        answer = self._ask("INSTREAM", path).removeprefix("stream: ")
        if answer == "OK":
            return Verdict()
        if "size limit exceeded" in answer or answer.startswith("Heuristics.Limits.Exceeded"):
            return Verdict(skipped=answer)
        if answer.endswith(" FOUND"):
            return Verdict(virus=answer.removesuffix(" FOUND"))
        raise ScannerDown(f"clamd answered {answer!r}")

    def _connect(self) -> socket.socket:
        if "/" not in self._address:
            host, _, port = self._address.partition(":")
            return socket.create_connection((host, int(port or 3310)), _SECONDS)
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(_SECONDS)
        try:
            connection.connect(self._address)
        except OSError:
            connection.close()
            raise
        return connection

    def _ask(self, command: str, path: str | None = None) -> str:
        try:
            with self._connect() as connection:
                connection.sendall(f"z{command}\0".encode())
                if path is not None:
                    # Past its size limit the daemon answers and hangs up.
                    with suppress(BrokenPipeError, ConnectionResetError):
                        for chunk in read_chunks(path):
                            connection.sendall(len(chunk).to_bytes(4) + chunk)
                        connection.sendall(bytes(4))
                answer = connection.recv(4096).split(b"\0")[0].decode(errors="replace")
        except OSError as cause:
            raise ScannerDown(f"clamd at {self._address} does not answer: {cause}") from cause
        if not answer:
            raise ScannerDown(f"clamd at {self._address} hung up")
        return answer

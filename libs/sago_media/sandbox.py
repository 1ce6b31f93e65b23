"""Runs the decoders in a child process, so that a crash or a hang costs one file.

It also keeps siegfried, which holds the GIL and does not survive a fork, out of the workers.
"""

import pickle
import select
import subprocess
import sys
from collections.abc import Iterator, Sequence

from sago_media.findings import Findings

BATCH = 64

_CHILD = (sys.executable, "-P", "-X", "utf8", "-m", "sago_media.inspection")


class SandboxBroken(Exception):
    """The child cannot start. That is the installation's fault, and not a file's."""


class _ChildLost(Exception):
    pass


class Inspector:
    """Keeps its child warm between deposits. Not for sharing between threads."""

    def __init__(self, engines: str, seconds: float, command: Sequence[str] = _CHILD) -> None:
        self._command = [*command, engines]
        self._seconds = seconds
        self._child: subprocess.Popen[bytes] | None = None

    def inspect(self, paths: Sequence[str]) -> Iterator[Findings]:
        """The findings for each path, in order. A path's extension counts as evidence."""
        for start in range(0, len(paths), BATCH):
            batch = list(paths[start : start + BATCH])
            try:
                yield from self._ask(batch, measure=True)
            except _ChildLost:
                yield from map(self._inspect_alone, batch)

    def _inspect_alone(self, path: str) -> Findings:
        try:
            return self._ask([path], measure=True)[0]
        except _ChildLost as lost:
            try:
                findings = self._ask([path], measure=False)[0]
            except _ChildLost:
                findings = Findings()
            findings.failure = str(lost)
            return findings

    def _ask(self, paths: list[str], measure: bool) -> list[Findings]:
        if self._child is None or self._child.poll() is not None:
            self._start()
        assert self._child and self._child.stdin
        try:
            pickle.dump((paths, measure), self._child.stdin)
            self._child.stdin.flush()
        except BrokenPipeError:
            pass  # Reading will tell.
        return self._answer(self._seconds)

    def _start(self) -> None:
        self.close()
        self._child = subprocess.Popen(self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        try:
            self._answer(seconds=120)
        except _ChildLost as lost:
            raise SandboxBroken("The format tools did not start; see the log.") from lost

    def _answer(self, seconds: float) -> list[Findings]:
        assert self._child and self._child.stdout
        waiting = select.poll()
        waiting.register(self._child.stdout, select.POLLIN)
        try:
            if not waiting.poll(seconds * 1000):
                raise _ChildLost(f"the decoder took more than {seconds:g} seconds")
            try:
                answer: list[Findings] = pickle.load(self._child.stdout)
            except (EOFError, pickle.UnpicklingError) as cause:
                raise _ChildLost("the decoder crashed") from cause
        except _ChildLost:
            self.close()
            raise
        return answer

    def close(self) -> None:
        if child := self._child:
            self._child = None
            child.kill()
            child.communicate()

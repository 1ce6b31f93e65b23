"""Keeps child processes running, and leaves none behind.

Children are forked, so the code is loaded once. Each leads a process group, and kills that group
if the supervisor vanishes, even by SIGKILL.
"""

import gc
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NoReturn, Self

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
# All work survives a kill, so there is no reason to wait long for it.
_GRACE_SECONDS = 3

log = logging.getLogger(__name__)


class Supervisor:
    def __init__(self, on_change: Callable[[Mapping[str, int]], None] | None = None) -> None:
        self.is_stopping = False
        self._on_change = on_change
        self._work: dict[str, Callable[[], None]] = {}
        self._pids: dict[str, int] = {}
        self._started: dict[str, float] = {}
        self._lifeline, self._held_end = os.pipe()
        self._handlers = {number: signal.getsignal(number) for number in _STOP_SIGNALS}
        for number, handler in self._handlers.items():
            if handler != signal.SIG_IGN or number == signal.SIGTERM:
                signal.signal(number, lambda *_: setattr(self, "is_stopping", True))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def start(self, name: str, work: Callable[[], None]) -> None:
        self._work[name], self._started[name] = work, time.monotonic()
        gc.freeze()  # Or the collector would make each child copy the memory that they share.
        if (pid := os.fork()) == 0:
            self._be_child(work)
        with suppress(OSError):
            os.setpgid(pid, pid)  # The child does so too; either may come first.
        self._pids[name] = pid
        if self._on_change:
            self._on_change(self._pids)

    def _be_child(self, work: Callable[[], None]) -> NoReturn:
        def die_with_supervisor() -> None:
            os.read(self._lifeline, 1)
            os.killpg(0, signal.SIGKILL)

        status = 1
        try:
            os.setpgid(0, 0)
            os.close(self._held_end)
            for number in _STOP_SIGNALS:
                signal.signal(number, signal.SIG_DFL)
            signal.signal(signal.SIGTTOU, signal.SIG_IGN)
            threading.Thread(target=die_with_supervisor, daemon=True).start()
            work()
            status = 0
        except SystemExit:
            status = 0
        except BaseException:
            log.exception("A child process failed.")
        finally:
            os._exit(status)

    def _has_ended(self, name: str) -> bool:
        if name in self._pids and os.waitpid(self._pids[name], os.WNOHANG)[0]:
            _signal_group(self._pids.pop(name), signal.SIGKILL)
            if not self.is_stopping:
                log.warning("The process %s ended, and is being started again.", name)
        return name not in self._pids

    def tend(self) -> None:
        for name, work in self._work.items():
            if self._has_ended(name) and time.monotonic() - self._started[name] > 1:
                self.start(name, work)

    def run(self) -> None:
        while not self.is_stopping:
            self.tend()
            time.sleep(0.1)

    def stop(self, last: str = "") -> None:
        """`last` names a child that the others need until they have ended."""
        self.is_stopping = True
        others = [name for name in self._pids if name != last]
        for name in others:
            os.kill(self._pids[name], signal.SIGTERM)
        deadline = time.monotonic() + _GRACE_SECONDS
        while time.monotonic() < deadline and not all(map(self._has_ended, others)):
            time.sleep(0.02)
        for pid in self._pids.values():
            _signal_group(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
        self._pids.clear()


def _signal_group(pid: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, number)

"""A fresh `sago serve` to measure, and a watch on its memory."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

from sago.client import Client

SAGO = str(Path(sys.executable).with_name("sago"))


@dataclass
class Server:
    folder: Path
    client: Client
    env: dict[str, str]
    seconds_to_ready: float

    def sago(self, *arguments: object) -> dict:
        done = subprocess.run(
            [SAGO, *map(str, arguments), "--json"], env=self.env, stdout=subprocess.PIPE
        )
        return json.loads(done.stdout)


@contextmanager
def server() -> Iterator[Server]:
    """In a new home under TMPDIR, with one location."""
    with tempfile.TemporaryDirectory(prefix="sago-bench-") as name:
        home, started = Path(name, "home"), time.monotonic()
        env = os.environ | {"SAGO_LOG_LEVEL": "warning", "SAGO_HOME": str(home)}
        process = subprocess.Popen(
            [SAGO, "serve", "--port", "0"], env=env, stdout=subprocess.PIPE, text=True
        )
        try:
            url = process.stdout.readline().split()[-1]
            httpx.get(f"{url}/healthz", timeout=60).raise_for_status()
            ready = time.monotonic() - started
            create = [SAGO, "token", "create", "bench", "--role", "admin"]
            token = subprocess.check_output(create, env=env, text=True).strip()
            env |= {"SAGO_URL": url, "SAGO_TOKEN": token}
            yield Server(Path(name), Client(url, token), env, ready)
        finally:
            process.terminate()
            process.wait()


@contextmanager
def peak_memory() -> Iterator[dict[str, int]]:
    """The peak resident size of each descendant of this process, by Linux's own high-water mark."""
    peaks: dict[str, int] = {}
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            for child in psutil.Process().children(recursive=True):
                with suppress(OSError, IndexError, psutil.Error):
                    status = Path(f"/proc/{child.pid}/status").read_text()
                    command = " ".join(Path(word).name for word in child.cmdline()[1:6])
                    peaks[f"{child.pid} {command}"] = (
                        int(status.split("VmHWM:")[1].split()[0]) * 1024
                    )

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peaks
    finally:
        done.set()
        watcher.join()


@contextmanager
def timed(what: str) -> Iterator[None]:
    started = time.monotonic()
    yield
    print(f"{what}: {time.monotonic() - started:.1f} s", flush=True)


def say_largest(peaks: dict[str, int]) -> None:
    for name in sorted(peaks, key=peaks.__getitem__, reverse=True)[:3]:
        print(f"peak memory: {peaks[name] / 1e6:.0f} MB, process {name}")

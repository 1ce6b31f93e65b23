"""A fresh `sago serve` to measure, a watch on its memory, and how figures are told."""

import http.client
import json
import math
import os
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import httpx
import psutil

from bench.workloads import pictures, save_jpeg
from sago.client import Client
from sago_ingest.resources import Sip

SAGO = str(Path(sys.executable).with_name("sago"))


@dataclass(frozen=True)
class Options:
    workloads: Path
    runs: int
    a3m: Path | None


def until(is_done: Callable[[], object]) -> None:
    """Asks often at first, and later seldom enough to leave the server its cores."""
    started = time.monotonic()
    while not is_done():
        time.sleep(min(0.02 + (time.monotonic() - started) / 50, 0.5))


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

    def _ask(self, method: str, path: str, file: Path | None = None) -> dict:
        connection = http.client.HTTPConnection(self.env["SAGO_URL"].removeprefix("http://"))
        headers = {"Authorization": f"Bearer {self.env['SAGO_TOKEN']}"}
        if file:
            headers["Content-Length"] = str(file.stat().st_size)
        with closing(connection):
            connection.request(method, f"/api/v1{path}", headers=headers)
            if file:
                with file.open("rb") as stream:
                    connection.sock.sendfile(stream)
            answer = connection.getresponse()
            assert answer.status < 300, answer.read()
            return json.load(answer)

    def store(self, file: Path) -> tuple[Sip, float]:
        """POST a file. The seconds are from its first byte to when the SIP says that it ended."""
        started = time.time()
        sip = Sip.model_validate(self._ask("POST", f"/sips?filename={file.name}", file))
        sip = self.client.wait_for_sip(sip.id)
        assert sip.state == "stored", sip
        return sip, sip.ended_at.timestamp() - started

    def jobs(self) -> list[dict]:
        return self._ask("GET", "/jobs?limit=1")["items"]

    def drain(self) -> None:
        until(lambda: not self.jobs())

    def warm_up(self) -> None:
        """Deposits at once in both lanes, so that the workers have loaded their format tools."""
        save_jpeg(next(pictures(1, 640, 480, seed=0)), small := self.folder / "small.jpg", 0)
        next(pictures(1, 4000, 3000, seed=0)).save(large := self.folder / "large.tif")
        (note := self.folder / "note.xml").write_text('<?xml version="1.0"?><note/>')
        with tarfile.open(bulky := self.folder / "bulky.tar", "w") as tar:
            tar.add(small, "small.jpg")
            tar.add(large, "large.tif")
            for number in range(250):
                tar.add(note, f"{number}.xml")
        with ThreadPoolExecutor(6) as pool:
            for file, count in ((small, 6), (bulky, 2)):
                list(pool.map(self.store, [file] * count))
                self.drain()


@contextmanager
def server(home: Path | None = None, **settings: object) -> Iterator[Server]:
    """With one location, by default in a new home under TMPDIR."""
    with tempfile.TemporaryDirectory(prefix="sago-bench-") as name:
        home, started = home or Path(name, "home"), time.monotonic()
        env = os.environ | {"SAGO_LOG_LEVEL": "warning", "SAGO_HOME": str(home)}
        env |= {f"SAGO_{key.upper()}": str(value) for key, value in settings.items()}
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
        while not done.wait(0.5):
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


def spread(seconds: Sequence[float]) -> str:
    extremes = f"{min(seconds):.2f} to {max(seconds):.2f} in {len(seconds)}"
    return f"{median(seconds):.2f} s ({extremes})"


def judge(what: str, value: float, *, at_most: float = math.inf, at_least: float = 0) -> bool:
    is_met = at_least <= value <= at_most
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    print(f"{what}: {value:.2f}; target {target}: {'met' if is_met else 'MISSED'}")
    return is_met

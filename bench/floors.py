"""What the machine can do with no archive in the way. Each gives seconds."""

import hashlib
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sago_platform.durable import read_from_medium
from sago_standards.fixity import read_chunks, sha512_of


def settle(*files: Path) -> None:
    """Leave the disk nothing to write, and these files in the page cache."""
    os.sync()
    for file in files:
        for _ in read_chunks(file):
            pass


def on_two_threads(work: Callable[[Path], object], files: Sequence[Path]) -> float:
    started = time.monotonic()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(work, files))
    return time.monotonic() - started


def copying(files: Sequence[Path]) -> float:
    """Each file copied once, with SHA-512 and an fsync."""

    def copy(file: Path) -> None:
        digest = hashlib.sha512()
        with open(Path(folder, file.name), "xb") as target:
            for chunk in read_chunks(file):
                digest.update(chunk)
                target.write(chunk)
            target.flush()
            os.fsync(target.fileno())

    settle(*files)
    with tempfile.TemporaryDirectory(prefix="sago-floor-") as folder:
        return on_two_threads(copy, files)


def hashing(files: Sequence[Path], from_disk: bool) -> float:
    settle(*files)
    read = read_from_medium if from_disk else read_chunks
    return on_two_threads(lambda file: sha512_of(read(file)), files)

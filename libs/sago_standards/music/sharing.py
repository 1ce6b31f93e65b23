"""Reads a large file's records in several processes."""

import gc
import os
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path

from sago_standards.marc.files import read_records
from sago_standards.music.grouping import Reading, reading_of
from sago_standards.problems import Problem
from sago_standards.text import printable

_LARGE, _MOST_PROCESSES = 4 << 20, 4


def _share(path: Path, first: int, step: int) -> tuple[list[Reading], list[Problem]]:
    """Each process parses the whole file, which costs less than sending it the records."""
    problems: list[Problem] = []
    records = read_records(path.read_bytes(), printable(path.name), problems)
    return list(map(reading_of, islice(records, first, None, step))), problems


def read_file(path: Path, problems: list[Problem]) -> list[Reading]:
    step = min(os.cpu_count() or 1, _MOST_PROCESSES) if path.stat().st_size > _LARGE else 1
    if step == 1:
        readings, found = _share(path, 0, 1)
        problems += found
        return readings
    with ProcessPoolExecutor(step - 1, initializer=gc.disable) as pool:
        others = [pool.submit(_share, path, first, step) for first in range(1, step)]
        own, found = _share(path, 0, step)
        shares = [own, *(x.result()[0] for x in others)]
    problems += found
    return [shares[n % step][n // step] for n in range(sum(map(len, shares)))]

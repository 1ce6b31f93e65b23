"""Reads a large file's records in several processes."""

import gc
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from sago_standards.marc.files import read_records
from sago_standards.marc.record import Share
from sago_standards.music.grouping import Reading, reading_of
from sago_standards.problems import Problem
from sago_standards.text import printable

_LARGE, _MOST_PROCESSES = 4 << 20, 4


def _read(path: Path, share: Share) -> tuple[dict[int, Reading], list[Problem]]:
    problems: list[Problem] = []
    records = read_records(path.read_bytes(), printable(path.name), problems, share)
    return {record.position: reading_of(record) for record in records}, problems


def read_file(path: Path, problems: list[Problem]) -> list[Reading]:
    step = min(os.cpu_count() or 1, _MOST_PROCESSES) if path.stat().st_size > _LARGE else 1
    shares = []
    if step > 1:
        with ProcessPoolExecutor(step - 1, initializer=gc.disable) as pool:
            others = [pool.submit(_read, path, Share(x, step)) for x in range(1, step)]
            shares = [_read(path, Share(0, step)), *(x.result() for x in others)]
    if not (shares and all(readings for readings, _ in shares)):
        # Only the whole file can be said to have no record.
        shares = [_read(path, Share(0, 1))]
    found = [x for n, (_, said) in enumerate(shares) for x in said if x.row or n == 0]
    problems += sorted(found, key=lambda x: x.row or 0)
    readings = {x: y for some, _ in shares for x, y in some.items()}
    return [readings[position] for position in sorted(readings)]

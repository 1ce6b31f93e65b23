"""python -m bench [NAME…]: takes the measures, and exits 1 if a target is missed."""

import argparse
import os
import sys
import tempfile
from functools import partial
from pathlib import Path

from bench import (
    catalogue,
    grouping,
    holdings,
    ingest,
    limits,
    photograph,
    searching,
    serving,
    workers,
)
from bench.running import Options

# Each prints its figures, and says whether its targets were met.
MEASURES = {
    "photos": partial(ingest.against_the_floor, "photos", 5),
    "scans": partial(ingest.against_the_floor, "scans", 2.5),
    "film": partial(ingest.against_the_floor, "film", 2.5),
    "archive": ingest.archive,
    "rebuild": ingest.rebuild,
    "photograph": photograph.main,
    "audit": holdings.audit,
    "copies": holdings.access_copies,
    "import": catalogue.main,
    "grouping": grouping.main,
    "serving": serving.main,
    "search": searching.hundred_thousand,
    "search-million": searching.million,
    "workers": workers.main,
    "limits": limits.main,
}


def main() -> bool:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(MEASURES)}")
    parser.add_argument("--runs", type=int, default=3, help="how often to repeat a short measure")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the workloads for next time")
    parser.add_argument("--a3m", type=Path, help="a3m's executable, to time on photos and scans")
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in MEASURES]:
        parser.error(f"{unknown[0]} is not one of {', '.join(MEASURES)}")
    if given.runs < 1:
        parser.error("--runs must be 1 or more")
    if given.a3m and not os.access(given.a3m, os.X_OK):
        parser.error(f"{given.a3m} is not an executable")
    sys.stdout.reconfigure(line_buffering=True)
    missed = []
    with tempfile.TemporaryDirectory(prefix="sago-workloads-") as scratch:
        options = Options((given.keep or Path(scratch)).resolve(), given.runs, given.a3m)
        for name in given.names or MEASURES:
            print(f"== {name}")
            if not MEASURES[name](options):
                missed.append(name)
    print(f"Missed: {', '.join(missed)}" if missed else "Every target was met.")
    return not missed


if __name__ == "__main__":
    sys.exit(0 if main() else 1)

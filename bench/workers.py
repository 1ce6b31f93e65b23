"""The gain from a second bulk worker, when deposits wait in line. It has no target."""

import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from bench import floors
from bench.running import Options, server, spread
from bench.workloads import workload

DEPOSITS = 4


def main(options: Options) -> bool:
    for name in ("photos", "scans"):
        tar, times = workload(name, options.workloads).tar, {1: [], 2: []}
        for count in [*times] * options.runs:
            with server(bulk_workers=count, access_copies=False) as running:
                running.warm_up()
                floors.settle(tar)
                started = time.monotonic()
                with ThreadPoolExecutor(DEPOSITS) as pool:
                    list(pool.map(running.store, [tar] * DEPOSITS))
                times[count].append(time.monotonic() - started)
        print(f"{DEPOSITS} × {name}: one worker {spread(times[1])}; two {spread(times[2])}")
        print(f"gain: {median(times[1]) / median(times[2]):.2f}")
    return True

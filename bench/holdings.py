"""Work on what is stored already: the audit, and access copies."""

import tempfile
import time
from pathlib import Path
from statistics import median

from bench import floors
from bench.running import Options, judge, server, spread, until
from bench.workloads import workload

LEAST_FOR_AUDIT, LEAST_FOR_COPIES = 0.8, 0.7


def audit(options: Options) -> bool:
    scans = workload("scans", options.workloads)
    cold, cached, times = [], [], []
    with server(access_copies=False) as running:
        running.warm_up()
        aip_id = running.store(scans.tar)[0].aip_id
        running.drain()
        for _ in range(options.runs):
            cached.append(floors.hashing(scans.files(), from_disk=False))
            cold.append(floors.hashing(scans.files(), from_disk=True))
            run = running.client.wait_for_run(running.client.audit(aip_id=aip_id).id)
            assert run.checked > len(scans.files()) and not run.damaged, run
            times.append((run.ended_at - run.started_at).total_seconds())
    print(f"SHA-512 from the disk: {spread(cold)}; from the page cache: {spread(cached)}")
    print(f"audit, which reads from the disk: {spread(times)}")
    return judge("speed, over SHA-512's", median(cold) / median(times), at_least=LEAST_FOR_AUDIT)


def _bare_libvips(files: list[Path]) -> float:
    import pyvips

    def make(file: Path) -> None:
        image = pyvips.Image.thumbnail(str(file), 2048, size="down").copy_memory()
        options = {"keep": "none", "optimize_coding": True}
        image.jpegsave(f"{folder}/{file.stem}.jpg", Q=85, **options)
        image.thumbnail_image(200).jpegsave(f"{folder}/{file.stem}-small.jpg", Q=80, **options)

    pyvips.cache_set_max(0)
    floors.settle(*files)
    with tempfile.TemporaryDirectory(prefix="sago-vips-") as folder:
        return floors.on_two_threads(make, files)


def access_copies(options: Options) -> bool:
    met = []
    with server() as running:
        running.warm_up()
        client = running.client
        for name in ("photos", "scans"):
            deposit, bare, times = workload(name, options.workloads), [], []
            aip_id = running.store(deposit.tar)[0].aip_id
            running.drain()
            for _ in range(options.runs):
                bare.append(_bare_libvips(deposit.files()))
                started = time.monotonic()
                client.make_access_copies(aip_id, afresh=True)
                until(lambda: not running.jobs())
                times.append(time.monotonic() - started)
                made = [len(file.copies) for file in client.access_copies(aip_id)]
                assert made == [2] * len(deposit.files())
            print(f"{name}: libvips {spread(bare)}; Sago {spread(times)}")
            ratio = median(bare) / median(times)
            met.append(judge(f"{name}, speed over libvips's", ratio, at_least=LEAST_FOR_COPIES))
    return all(met)

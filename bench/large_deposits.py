"""Start-up time, a 5 GB file there and back, and archives that expand past the limit.

It needs 25 GB free under TMPDIR, and exits 1 if a target is missed.
"""

import filecmp
import gzip
import random
import struct
import sys
import tarfile
import zipfile
from pathlib import Path

from running import peak_memory, say_largest, server, timed

SIZE, MOST_MEMORY, MOST_SECONDS_TO_READY = 5 * 10**9, 300 * 10**6, 5


def write_film(path: Path) -> None:
    """Noise, under the header of an AVI file."""
    block = random.Random(0).randbytes(10**6)
    with path.open("wb") as stream:
        for number in range(SIZE // len(block)):
            stream.write(struct.pack("<Q", number) + block[8:])
        stream.seek(0)
        stream.write(b"RIFF\xff\xff\xff\x3fAVI LIST")


def write_bombs(folder: Path) -> list[Path]:
    """10 GB of zeros in 10 MB: as one member of a zip, and as many small members of a tar.gz."""
    zeros = bytes(10**7)
    with (
        zipfile.ZipFile(folder / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("zeros", "w", force_zip64=True) as member,
    ):
        for _ in range(1000):
            member.write(zeros)
    packed = gzip.compress(zeros + bytes(-len(zeros) % 512))
    with (folder / "bomb.tar.gz").open("wb") as stream:
        for number in range(1000):
            header = tarfile.TarInfo(f"{number}.bin")
            header.size = len(zeros)
            stream.write(gzip.compress(header.tobuf()) + packed)
    return [folder / "bomb.zip", folder / "bomb.tar.gz"]


def main() -> bool:
    with peak_memory() as peaks, server() as running:
        print(f"ready: {running.seconds_to_ready:.1f} s")
        for bomb in write_bombs(running.folder):
            with timed(f"{bomb.name} refused"):
                sip = running.client.wait_for_sip(running.client.deposit(bomb).id)
            assert [problem.code for problem in sip.problems] == ["limit_expansion"], sip
        (running.folder / "reel").mkdir()
        write_film(film := running.folder / "reel" / "film.avi")
        with timed("5 GB, `sago deposit --wait` of its folder"):
            aip_id = running.sago("deposit", film.parent, "--wait")["aip_id"]
        with timed("5 GB, `sago audit --wait`"):
            assert running.sago("audit", "--wait")["damaged"] == 0
        with timed("5 GB, `sago fetch --dip originals`"):
            running.sago("fetch", aip_id, "--dip", "originals", "--out", running.folder / "dip")
        assert filecmp.cmp(film, running.folder / "dip/data/originals/film.avi", shallow=False)
    say_largest(peaks)
    return max(peaks.values()) <= MOST_MEMORY and running.seconds_to_ready <= MOST_SECONDS_TO_READY


if __name__ == "__main__":
    sys.exit(0 if main() else 1)

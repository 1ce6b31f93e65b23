"""What all work on masters shares: a checked working copy, and a converter with its limits."""

import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import select

from sago_catalog.public.selecting import HeldFile
from sago_media.converter import Converter, converter
from sago_media.kinds import Kind, kind_of
from sago_media.results import Refused
from sago_platform.archive import Archive
from sago_platform.jobs import Job, Postpone
from sago_platform.ledger import JobRow
from sago_standards.names import extension
from sago_standards.premis.records import new_id
from sago_standards.problems import Code
from sago_storage.public import NoGoodCopy, StoredAip

# After this long a job goes to the back of its queue, so that other work gets its turn.
TURN_SECONDS = 10
THREADS = 2

# A file gets `conversion_seconds` once, and once more for each of these.
_BYTES_A_SHARE, _PLAYING_SECONDS_A_SHARE, _PAGES_A_SHARE = 50 << 20, 10, 50
_ABANDONED_SECONDS = 3600


def kind_of_file(file: HeldFile) -> Kind | None:
    return kind_of(file.format_name, file.media_type, file.properties) if file.size else None


def number_in(file: HeldFile, name: str) -> float:
    with suppress(ValueError):
        return max(0, float(file.properties.get(name, 0)))
    return 0


def seconds_for(archive: Archive, file: HeldFile) -> float:
    # A small file that claims to be very long gets no more than its bytes could hold.
    playing = min(number_in(file, "duration"), file.size / 500)
    pages = min(number_in(file, "pages"), file.size / 200)
    shares = file.size / _BYTES_A_SHARE + playing / _PLAYING_SECONDS_A_SHARE
    return archive.settings.limits.conversion_seconds * (1 + shares + pages / _PAGES_A_SHARE)


@contextmanager
def at_work_on(
    archive: Archive,
    aip: StoredAip,
    file: HeldFile,
    job: Job | None,
    stop: threading.Event | None = None,
) -> Iterator[tuple[Converter, Path]]:
    """A converter, and a copy of the file alone in a folder. No decoder sees a stored master."""
    limits = archive.settings.limits
    if archive.exchange.free_bytes() - file.size < limits.free_disk:
        raise Postpone("The exchange area has too little room for a working copy.", seconds=60)
    folder = archive.exchange.conversions() / f"{job.lease if job else 'request'}.{new_id()}"
    folder.mkdir(parents=True)
    try:
        # Its own name could mean something to a converter.
        source = folder / f"source{extension(file.path)}"
        try:
            aip.copy(file.path, source)
        except NoGoodCopy as loss:
            raise Refused(Code.FILE_LOST, str(loss)) from loss
        with converter(limits.conversion_memory, seconds_for(archive, file), stop) as taken:
            yield taken, source
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def clear_working_copies(archive: Archive) -> None:
    """Those of processes that were killed."""
    folders = list(archive.exchange.conversions().glob("*"))
    with archive.read() as session:
        leases = set(session.scalars(select(JobRow.lease).filter_by(state="running")))
    for folder in folders:
        owner = folder.name.partition(".")[0]
        with suppress(FileNotFoundError):
            is_old = time.time() - folder.stat().st_mtime > _ABANDONED_SECONDS
            if is_old if owner == "request" else owner not in leases:
                shutil.rmtree(folder, ignore_errors=True)

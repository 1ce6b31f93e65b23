"""Writes a DIP: a BagIt bag in an uncompressed zip."""

import stat
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO

from sago_access.tables import DipRow
from sago_standards.aip.description import METADATA, ORIGINALS
from sago_standards.aip.seal import SOFTWARE_TAG, write_premis
from sago_standards.bags.write import write_tag_files
from sago_standards.fixity import Entry, new_digest
from sago_standards.premis.records import Document, Event, FileObject, PackageObject
from sago_storage.public import StoredAip

# Gives a file of the AIP, and raises after its last chunk if it is not what was stored.
Read = Callable[[str], Iterable[bytes]]


class _ZippedBag:
    def __init__(self, archive: zipfile.ZipFile, dip: DipRow) -> None:
        self._archive, self._top = archive, dip.id
        self._time = dip.created_at.timetuple()[:6]

    def _member(self, path: str, mode: int) -> zipfile.ZipInfo:
        member = zipfile.ZipInfo(f"{self._top}/{path}", self._time)
        member.external_attr = mode << 16
        return member

    def add_folder(self, path: str) -> None:
        self._archive.writestr(self._member(f"{path}/", stat.S_IFDIR | 0o755), b"")

    def add(self, path: str, chunks: Iterable[bytes], size: int = 0) -> int:
        """`size` only tells whether the member needs Zip64."""
        member = self._member(path, stat.S_IFREG | 0o644)
        member.file_size = size
        with self._archive.open(member, "w") as stream:
            for chunk in chunks:
                stream.write(chunk)
        return member.file_size

    def write(self, path: str, chunks: Iterable[bytes]) -> Entry:
        digest = new_digest("sha512")

        def digested() -> Iterator[bytes]:
            for chunk in chunks:
                digest.update(chunk)
                yield chunk

        return Entry(path, self.add(path, digested()), digest.hexdigest())


def pack(
    stream: IO[bytes],
    dip: DipRow,
    aip: StoredAip,
    files: Sequence[FileObject],
    event: Event,
    read: Read,
) -> None:
    with zipfile.ZipFile(stream, "w") as archive:
        bag = _ZippedBag(archive, dip)
        for folder in aip.description.empty_folders:
            bag.add_folder(folder)
        if dip.kind == "aip":
            sizes = {file.path: file.size for file in files}
            for path in sorted(aip.digests):
                bag.add(path, read(path), sizes.get(path, 0))
        else:
            originals = [file for file in files if file.path.startswith(ORIGINALS)]
            for file in originals:
                bag.add(file.path, read(file.path), file.size)
            _close(bag, dip, aip, originals, event)


def _close(
    bag: _ZippedBag, dip: DipRow, aip: StoredAip, files: list[FileObject], event: Event
) -> None:
    title = aip.description.title
    packages = [
        PackageObject(
            dip.id, "representation", title, relations=[("derivation", "has source", aip.id)]
        ),
        PackageObject(aip.id, "representation", title, properties=[("version", str(aip.version))]),
    ]
    premis = write_premis(
        Document(dip.id, packages, files, [event]), f"{METADATA}premis", bag.write
    )
    payload = [Entry(file.path, file.size, aip.digests[file.path]) for file in files]
    info = [
        ("External-Identifier", f"urn:uuid:{dip.id}"),
        ("External-Description", title),
        ("Bagging-Date", dip.created_at.date().isoformat()),
        SOFTWARE_TAG,
        ("Sago-Source-AIP", f"urn:uuid:{aip.id}"),
        ("Sago-Source-Version", str(aip.version)),
    ]
    write_tag_files(payload + premis, info, bag.write)

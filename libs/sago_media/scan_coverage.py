"""Whether clamd's "OK" covered a file.

The daemon says OK of whatever lies past its limits, unless `AlertExceedsMax` is on, and even then
of a zip's member that is past `MaxFileSize`. It cannot be asked for its settings. So it is sent
harmless files that it must object to if it looks at them, whatever signatures it has.
"""

import gzip
import struct
import zipfile
import zlib
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from typing import IO, NamedTuple

from sago_media.clamd import Clamd
from sago_standards.fixity import CHUNK

# The engine scans nothing larger, whatever its settings.
ENGINE_MAX_BYTES = (2 << 30) - 2
# By default the daemon gives up on a file after two minutes.
_SLOW_SECONDS = 100
# The daemon's limit on nesting can be raised to 100.
_NESTING = 110
_ZIP_NESTING = 4
_ZIP = b"PK\x03\x04"
# What the daemon unpacks, by offset and signature: archives, disc images, PDF, Office and HWP.
_PACKED = {
    0: (
        *(_ZIP, b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"MSCF", b"EGGA", b"ALZ"),
        *(b"xar!", b"\x60\xea", b"0707", b"%PDF", b"\xd0\xcf\x11\xe0", b"HWP Document", b"{\\rtf"),
    ),
    2: (b"-lh",),
    257: (b"ustar",),
    32769: (b"CD001", b"BEA01"),
}

TOO_LARGE = "it is not known to read a file of this size"
MEMBER_TOO_LARGE = "it is not known to read all that is packed in the file"
SILENT_LIMITS = "AlertExceedsMax is off, so it may have stopped short inside the file"


class Scanned(NamedTuple):
    """A file of which the daemon said OK."""

    source: str
    size: int
    seconds: float


class Coverage:
    def __init__(self, clamd: Clamd) -> None:
        self._clamd = clamd

    @cached_property
    def reports_limits(self) -> bool:
        """Whether `AlertExceedsMax` is on."""
        return "Limits.Exceeded" in (self._clamd.scan([_deeply_nested()]).skipped or "")

    def reads(self, size: int) -> bool:
        """Whether the daemon is seen to look into a file of this size."""
        if size > ENGINE_MAX_BYTES:
            return False
        verdict = self._clamd.scan(_overlapping_zip(size))
        return bool(verdict.virus) or (self.reports_limits and not verdict.skipped)

    def largest_read(self, sizes: Iterable[int]) -> int:
        """The largest of these sizes that it reads, or 0."""
        ordered = sorted(set(sizes))
        if not ordered or self.reads(ordered[-1]):
            return max(ordered, default=0)
        first_unread = bisect_left(ordered[:-1], True, key=lambda size: not self.reads(size))
        return ordered[first_unread - 1] if first_unread else 0

    def doubts(self, files: Mapping[str, Scanned]) -> dict[str, str]:
        """For each file that is not known to have been covered, why."""
        if not self.reports_limits:
            reach = self.largest_read(file.size for file in files.values())
            return {
                name: TOO_LARGE if file.size > reach else SILENT_LIMITS
                for name, file in files.items()
                if file.size > reach or file.seconds > _SLOW_SECONDS or _is_packed(file.source)
            }
        # Any file that got an OK is within the limits, and so is a member of no greater size.
        within = {x: y.size for x, y in files.items() if y.size <= ENGINE_MAX_BYTES}
        members = {name: _largest_member(files[name].source) for name in within}
        reach = max(within.values(), default=0)
        reach = max(reach, self.largest_read(size for size in members.values() if size > reach))
        doubts = dict.fromkeys(files.keys() - within.keys(), TOO_LARGE)
        return doubts | {name: MEMBER_TOO_LARGE for name, size in members.items() if size > reach}


def _is_packed(source: str) -> bool:
    with open(source, "rb") as stream:
        head = stream.read(max(_PACKED) + 8)
    return any(head.startswith(signatures, offset) for offset, signatures in _PACKED.items())


def _largest_member(source: str) -> int:
    """0 for a file that is no zip. One that cannot be read, such as an encrypted one, is vast."""
    with open(source, "rb") as stream:
        try:
            return _largest_within(stream, _ZIP_NESTING)
        except Exception:  # A damaged zip raises anything.
            return ENGINE_MAX_BYTES + 1


def _largest_within(stream: IO[bytes], depth: int) -> int:
    if stream.read(len(_ZIP)) != _ZIP:
        return 0
    if not depth:
        raise RecursionError
    largest = 0
    with zipfile.ZipFile(stream) as package:
        for member in package.infolist():
            with package.open(member) as inner:
                largest = max(largest, member.file_size, _largest_within(inner, depth - 1))
    return largest


@cache
def _deeply_nested() -> bytes:
    data = b"Sago asks whether the scanner reports its limits."
    for _ in range(_NESTING):
        data = gzip.compress(data, mtime=0)
    return data


def _overlapping_zip(size: int) -> Iterator[bytes]:
    """Twenty tiny members that overlap, padded to at least `size`. ClamAV flags that by default."""
    count, name, text = 20, b"a", b"Sago asks whether the scanner reads a file of this size."
    members = directory = b""
    for number in range(count):
        length = (count - 1 - number) * (30 + len(name)) + len(text)
        entry = struct.pack("<5H3I2H", 20, 0, 0, 0, 33, zlib.crc32(text), length, length, 1, 0)
        directory += b"PK\1\2\x14\0" + entry + struct.pack("<3H2I", 0, 0, 0, 0, len(members)) + name
        members += _ZIP + entry + name
    yield (members := members + text)
    padding = max(0, size - len(members) - len(directory) - 22)
    for start in range(0, padding, CHUNK):
        yield bytes(min(CHUNK, padding - start))
    place = len(members) + padding
    yield (
        directory + b"PK\5\6" + struct.pack("<4H2IH", 0, 0, count, count, len(directory), place, 0)
    )

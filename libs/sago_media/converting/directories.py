"""TIFF directories as raw entries. A library would decode Korean text in them as ASCII."""

import struct
from typing import NamedTuple

import numpy as np

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED = 1, 2, 3, 4, 5, 7
EXIF, GPS = 34665, 34853

# For each type, the bytes of a value and of the words that make it up.
_SIZES = {1: (1, 1), 2: (1, 1), 3: (2, 2), 4: (4, 4), 5: (8, 4), 6: (1, 1), 7: (1, 1), 8: (2, 2)}
_SIZES |= {9: (4, 4), 10: (8, 4), 11: (4, 4), 12: (8, 8), 13: (4, 4)}


class Value(NamedTuple):
    type: int
    # Little-endian.
    data: bytes

    @classmethod
    def of(cls, type: int, *numbers: int) -> "Value":
        return cls(type, struct.pack(f"<{len(numbers)}{'H' if type == SHORT else 'I'}", *numbers))

    @property
    def first(self) -> int:
        return int.from_bytes(self.data[: _SIZES[self.type][1]], "little")


Directory = dict[int, Value]


def read_directory(tiff: bytes, offset: int | None = None) -> tuple[Directory, int]:
    """By default the first, with the offset of the next. What points past the end is left out."""
    order = "<" if tiff[:2] == b"II" else ">"

    def number(kind: str, at: int) -> int:
        is_there = at + struct.calcsize(kind) <= len(tiff)
        return int(struct.unpack_from(order + kind, tiff, at)[0]) if is_there else 0

    start = number("I", 4) if offset is None else offset
    end, entries, budget = start + 2 + 12 * number("H", start), {}, len(tiff)
    for at in range(start + 2, min(end, len(tiff) - 11), 12):
        if (type := number("H", at + 2)) in _SIZES:
            each, word = _SIZES[type]
            size = each * number("I", at + 4)
            place = at + 8 if size <= 4 else number("I", at + 8)
            if size and place + size <= len(tiff) and (budget := budget - size) >= 0:
                words = np.frombuffer(tiff[place : place + size], f"{order}u{word}")
                entries[number("H", at)] = Value(type, words.astype(f"<u{word}").tobytes())
    return entries, number("I", end)


def write_directory(entries: Directory, offset: int) -> tuple[bytes, int]:
    """Its bytes if it is to lie at `offset`, and where in the file it points to the next."""
    link = offset + 2 + 12 * len(entries)
    table, values = struct.pack("<H", len(entries)), b""
    for tag, (type, data) in sorted(entries.items()):
        place = data if len(data) <= 4 else struct.pack("<I", link + 4 + len(values))
        table += struct.pack("<HHI4s", tag, type, len(data) // _SIZES[type][0], place)
        if len(data) > 4:
            values += data + bytes(len(data) % 2)
    return table + bytes(4) + values, link

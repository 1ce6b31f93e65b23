"""What a picture says of itself: profile, resolution, Exif, XMP, IPTC and comments."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from PIL import Image

from sago_media.converting.directories import EXIF, GPS, RATIONAL, Directory, read_directory
from sago_media.converting.pixels import PLAIN_FORMATS

ORIENTATION = 274
# Of a first directory, the tags that describe the picture and not how it is stored.
DESCRIPTIVE = {269, 270, 271, 272, ORIENTATION, 305, 306, 315, 316, 18246, 33432}
DESCRIPTIVE |= set(range(40091, 40096))

_INTEROPERABILITY = 40965
_XMP_BOX = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")


@dataclass
class Embedded:
    profile: bytes | None = None
    dpi: tuple[float, float] | None = None
    tags: Directory = field(default_factory=dict)
    # The Exif and GPS directories, by the tag that points to each.
    below: dict[int, Directory] = field(default_factory=dict)
    xmp: bytes | None = None
    iptc: bytes | None = None
    comments: list[bytes] = field(default_factory=list)
    # What it has that a TIFF has no place for.
    left_behind: list[str] = field(default_factory=list)

    def take_exif(self, block: bytes | None, offset: int | None = None) -> None:
        block = (block or b"").removeprefix(b"Exif\0\0")
        if block[:2] not in (b"II", b"MM"):
            return
        first = read_directory(block, offset)[0]
        self.tags = {tag: value for tag, value in first.items() if tag in DESCRIPTIVE}
        for pointer in first.keys() & {EXIF, GPS}:
            entries = read_directory(block, first[pointer].first)[0]
            entries.pop(_INTEROPERABILITY, None)
            if entries:
                self.below[pointer] = entries
        if not self.dpi and all(tag in first and first[tag].type == RATIONAL for tag in (282, 283)):
            unit = {2: 1, 3: 2.54}.get(first[296].first if 296 in first else 2, 0)
            (a, b), (c, d) = (struct.unpack_from("<2I", first[tag].data) for tag in (282, 283))
            self.take_dpi((unit * a / b, unit * c / d) if b and d else None)

    def take_dpi(self, dpi: Any) -> None:
        if dpi and all(0.01 <= value < 4e6 for value in dpi):
            self.dpi = (round(float(dpi[0]), 3), round(float(dpi[1]), 3))


def embedded_in(path: Path, format: str) -> Embedded:
    found = Embedded()
    if format == "raw":
        found.take_exif(path.read_bytes())
        found.dpi = None
    elif format == "psd":
        _photoshop(path, found)
    elif format == "jp2":
        _jp2(path, found)
    elif format == "dpx":
        found.left_behind.append("the DPX header, with any timecode and transfer curve")
    elif format in ("heif", "avif"):
        _heif(path, format, found)
    else:
        with Image.open(path, formats=PLAIN_FORMATS) as image:
            _plain(image, found)
    return found


def _take_info(info: Any, found: Embedded) -> None:
    found.profile = info.get("icc_profile") or None
    xmp = info.get("xmp")
    found.xmp = (xmp.encode() if isinstance(xmp, str) else xmp) or None
    found.take_exif(info.get("exif"))


def _plain(image: Any, found: Embedded) -> None:
    texts = image.text if image.format == "PNG" else {}  # This reads the late chunks too.
    info = image.info
    # Pillow makes up a resolution for an Exif JPEG that states none.
    if image.format not in ("JPEG", "MPO") or info.get("jfif_unit"):
        found.take_dpi(info.get("dpi"))
    _take_info(info, found)
    found.iptc = info.get("photoshop", {}).get(1028) or None
    found.comments = [data for name, data in getattr(image, "applist", ()) if name == "COM"]
    if image.format == "GIF" and info.get("comment"):
        found.comments = [info["comment"]]
    found.comments += [f"{x}: {y}".encode() for x, y in texts.items() if x != "XML:com.adobe.xmp"]
    if not found.profile and "srgb" not in info and info.keys() & {"gamma", "chromaticity"}:
        found.left_behind.append("its gamma and primaries, which it states without a profile")


def _heif(path: Path, format: str, found: Embedded) -> None:
    if format == "avif":
        with Image.open(path, formats=["AVIF"]) as image:
            _take_info(image.info, found)
        return
    import pillow_heif

    info = pillow_heif.open_heif(path).info
    _take_info(info, found)
    if info.get("depth_images") or info.get("aux"):
        found.left_behind.append("its depth or gain maps")
    if not found.profile and info.get("nclx_profile", {}).get("color_primaries", 1) > 2:
        found.left_behind.append("its primaries and transfer curve, stated without a profile")


def _photoshop(path: Path, found: Embedded) -> None:
    with path.open("rb") as stream:
        head = stream.read(26)
        stream.read(int.from_bytes(stream.read(4)))
        block, at, resources = stream.read(int.from_bytes(stream.read(4))), 0, {}
        lengths = stream.read(10)
    while block.startswith(b"8BIM", at) and at + 12 <= len(block):
        start = at + 6 + (block[at + 6] + 2 & ~1) + 4
        size = int.from_bytes(block[start - 4 : start])
        resources[int.from_bytes(block[at + 4 : at + 6])] = block[start : start + size]
        at = start + size + size % 2
    if len(resolution := resources.get(1005, b"")) >= 12:
        found.take_dpi([int.from_bytes(resolution[x : x + 4]) / 65536 for x in (0, 8)])
    found.profile, found.xmp, found.iptc = (resources.get(x) or None for x in (1039, 1060, 1028))
    found.take_exif(resources.get(1058))
    if int.from_bytes(lengths[:4]) > 8:
        found.left_behind.append("its layers; only the merged picture is carried over")
    colours = {3: 3, 4: 4, 9: 3}.get(head[25], 1)
    if int.from_bytes(head[12:14]) > (4 if head[25] == 3 else colours):
        found.left_behind.append("its extra channels")


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at + 8 <= len(data):
        size, name, start = int.from_bytes(data[at : at + 4]), data[at + 4 : at + 8], at + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        if size < 8:
            return
        if name != b"jp2c":
            yield name, data[start : at + size]
        at += size


def _jp2(path: Path, found: Embedded) -> None:
    boxes = list(_boxes(path.read_bytes()))
    for outer in (b"jp2h", b"res "):
        boxes += [box for name, data in boxes if name == outer for box in _boxes(data)]
    for name, data in boxes:
        if name == b"colr" and data[:1] in (b"\2", b"\3"):
            found.profile = found.profile or data[3:]
        elif name == b"resc" or (name == b"resd" and not found.dpi):
            with suppress(struct.error, ZeroDivisionError):
                a, b, c, d, down, across = struct.unpack("!4H2b", data)
                found.take_dpi((c / d * 10**across * 0.0254, a / b * 10**down * 0.0254))
        elif name == b"uuid" and data.startswith(_XMP_BOX):
            found.xmp = data[16:]
        elif name == b"uuid" and data.startswith(b"JpgTiffExif->JP2"):
            found.take_exif(data[16:])
        elif name == b"xml ":
            found.comments.append(data)

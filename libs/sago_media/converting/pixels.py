"""Decoding pictures, each format by a library that keeps all its bits."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import PIL
import pyvips
from PIL import Image, ImageSequence, UnidentifiedImageError

from sago_media.endings import truncation_of
from sago_media.findings import Tool
from sago_media.identify import CAMERA_RAW
from sago_media.results import Refused
from sago_standards.problems import Code

# A cached operation would answer for another file of the same name.
pyvips.cache_set_max(0)
Image.MAX_IMAGE_PIXELS = None

MOST_PIXELS = 2_000_000_000
VIPS = Tool("libvips", ".".join(str(pyvips.version(part)) for part in range(3)))
PILLOW = Tool("Pillow", PIL.__version__)

_SIGNATURES = {
    "jpeg": (b"\xff\xd8\xff",),
    "png": (b"\x89PNG",),
    "gif": (b"GIF8",),
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "psd": (b"8BPS",),
    "jp2": (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"),
    "dpx": (b"SDPX", b"XPDS"),
}
# Pillow's readers that run no other program and open no other file.
PLAIN_FORMATS = [
    "BMP",
    "GIF",
    "JPEG",
    "JPEG2000",
    "PNG",
    "PSD",
    "TIFF",
    "WEBP",
    "PCD",
    "PCX",
    "PPM",
    "SGI",
    "SUN",
    "ICO",
    "TGA",
]
_FFMPEG_READERS = {"psd": "psd_pipe", "jp2": "j2k_pipe", "dpx": "dpx_pipe"}


@dataclass
class Page:
    image: Any
    decoder: Tool
    # For a frame of an animation.
    milliseconds: int | None = None
    # The decoder has turned it already.
    is_upright: bool = False


def field_of(image: Any, name: str) -> Any:
    return image.get(name) if image.get_typeof(name) else None


def format_of(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(4096)
    named = next((name for name, starts in _SIGNATURES.items() if head.startswith(starts)), "")
    is_unknown_or_tiff = named in ("", "tiff")
    if is_unknown_or_tiff and (path.suffix.lower() in CAMERA_RAW or _is_raw(head)):
        return "raw"
    if head[4:8] == b"ftyp":
        return "avif" if b"avif" in head[8:32] else "heif"
    if head[8:12] == b"WEBP":
        return "webp"
    return named or ("svg" if b"<svg" in head else "other")


def _is_raw(head: bytes) -> bool:
    """Those that say so themselves. The rest look like any TIFF, but for their names."""
    marks = ((8, b"CR\2"), (6, b"HEAPCCDR"), (8, b"crx "), (0, b"FUJIFILM"), (0, b"IIRO"))
    return any(head.startswith(mark, at) for at, mark in (*marks, (0, b"IIU\0")))


def refuse_if_cut_short(path: Path) -> None:
    with path.open("rb") as stream:
        head = stream.read(32)
    if not head:
        raise Refused(Code.FILE_DAMAGED, "The file is empty.")
    if evidence := truncation_of(str(path), head):
        raise Refused(Code.FILE_DAMAGED, f"It is cut short: {evidence}.")


@contextmanager
def decoding() -> Iterator[None]:
    """libvips reads lazily, so this goes round the use of a page too."""
    try:
        yield
    except pyvips.Error as cause:
        detail = " ".join(dict.fromkeys(str(cause.detail or cause.message).split("\n")))
        raise Refused(Code.FILE_DAMAGED, f"It cannot be decoded: {detail}") from cause
    except UnidentifiedImageError as cause:
        raise Refused(Code.FORMAT_UNSUPPORTED, "No decoder here reads this picture.") from cause
    except (OSError, SyntaxError, EOFError) as cause:
        raise Refused(Code.FILE_DAMAGED, f"It cannot be decoded: {cause}") from cause


def pages_of(path: Path, at_least: int | None = None) -> Iterator[Page]:
    """Every page or frame. With `at_least` it is for viewing, and may shrink to that size."""
    format = format_of(path)
    if format != "raw":
        refuse_if_cut_short(path)
    for page in _pages(path, format, at_least):
        refuse_if_vast(page.image.width, page.image.height)
        yield page


def pages_of_tiff(path: Path) -> Iterator[Page]:
    """For a result, whose faults are not to be blamed on its source."""
    return _by_vips(path, "tiff")


def refuse_if_vast(width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        reason = f"It has {width:,} × {height:,} pixels, and the limit is {MOST_PIXELS:,}."
        raise Refused(Code.LIMIT_CONVERSION, reason)


def _pages(path: Path, format: str, at_least: int | None) -> Iterator[Page]:
    if format == "raw":
        yield _developed(path, at_least)
    elif format == "heif":
        yield from _heif(path)
    elif format == "svg":
        yield _drawn(path, at_least or 2048)
    elif format == "dpx" or (format in _FFMPEG_READERS and declared_bits(path, format) > 8):
        yield _by_ffmpeg(path, format)
    elif format == "jpeg" and (at_least or not _has_frames(path)):
        yield _jpeg(path, at_least)
    elif format == "tiff" and _is_beyond_vips(path):
        yield from _by_pillow(path)
    elif format in ("tiff", "avif") or (format in ("png", "webp") and not _has_frames(path)):
        yield from _by_vips(path, format)
    else:
        yield from _by_pillow(path)


def _has_frames(path: Path) -> bool:
    with Image.open(path, formats=PLAIN_FORMATS) as image:
        return getattr(image, "n_frames", 1) > 1


def _is_beyond_vips(path: Path) -> bool:
    """JPEG in the old style, and tiles in separate planes. It would fail only on reading them."""
    with suppress(Exception), Image.open(path, formats=["TIFF"]) as image:
        tags = getattr(image, "tag_v2", {})
        return bool(tags.get(259) == 6 or (tags.get(284) == 2 and 322 in tags))
    return False


def declared_bits(path: Path, format: str) -> int:
    """The bits of a sample, by the header. Pillow would cut 16 to 8 without a word."""
    with path.open("rb") as stream:
        head = stream.read(1 << 20)
    if format == "jp2" and (at := head.find(b"ihdr")) >= 0 and head[at + 14] != 0xFF:
        return (head[at + 14] & 0x7F) + 1
    if format == "jp2" and (at := head.find(b"\xff\x4f\xff\x51")) >= 0:
        return (head[at + 42] & 0x7F) + 1
    if format in ("heif", "avif") and (at := head.find(b"pixi")) >= 0:
        return head[at + 9]
    place = {"png": 24, "psd": 23, "dpx": 803}.get(format)
    return head[place] if place else 8


def from_array(samples: Any, space: str | None = None, profile: Any = None) -> Any:
    samples = np.ascontiguousarray(samples, samples.dtype.newbyteorder("="))
    image = pyvips.Image.new_from_array(samples if samples.ndim == 3 else samples[..., None])
    usual = ("grey16", "rgb16") if samples.dtype == np.uint16 else ("b-w", "srgb")
    image = image.copy(interpretation=space or usual[image.bands > 2], xres=1, yres=1)
    if space == "labq":
        image = image.bandjoin(0).copy(coding="labq")
    if profile:
        image.set_type(pyvips.GValue.blob_type, "icc-profile-data", profile)
    return image


def _jpeg(path: Path, at_least: int | None) -> Page:
    def load(shrink: int) -> Any:
        # libjpeg only warns of corrupt data. That may be looked at, but not made a master.
        strictness = "error" if at_least else "warning"
        return pyvips.Image.jpegload(
            str(path), shrink=shrink, access="sequential", fail_on=strictness
        )

    image = load(1)
    times = max(image.width, image.height) / at_least if at_least else 1
    shrink = next((x for x in (8, 4, 2) if times >= 2 * x), 1)
    return Page(image if shrink == 1 else load(shrink), VIPS)


def _by_vips(path: Path, format: str) -> Iterator[Page]:
    load = getattr(pyvips.Image, "heifload" if format == "avif" else f"{format}load")
    options = {"access": "sequential", "fail_on": "error"}
    try:
        first = load(str(path), **options)
    except pyvips.Error:
        if format != "tiff":
            raise
        yield from _by_pillow(path)  # Such as 12 bits to a sample, or Lab in 8.
        return
    if format == "tiff":
        first = _mapped(path, first)
    for number in range(field_of(first, "n-pages") or 1):
        image = load(str(path), page=number, **options) if number else first
        yield Page(image, VIPS, is_upright=format == "avif")


def _mapped(path: Path, page: Any) -> Any:
    """A scan's pixels mostly lie in the file as they would in memory, and need no decoding."""
    with suppress(Exception), Image.open(path, formats=["TIFF"]) as image:
        tags = getattr(image, "tag_v2", {})
        starts, sizes = tags[273], tags[279]
        is_plain = all(tags.get(tag, 1) == 1 for tag in (259, 266, 284)) and page.format == "uchar"
        if (
            is_plain
            and (tags[262], tags[258], page.bands) in ((1, (8,), 1), (2, (8, 8, 8), 3))
            and starts == tuple(accumulate(sizes[:-1], initial=starts[0]))
            and sum(sizes) == page.width * page.height * page.bands
        ):
            layout = (page.width, page.height, page.bands)
            mapped = pyvips.Image.rawload(str(path), *layout, offset=starts[0])
            mapped = mapped.copy(interpretation=page.interpretation, xres=page.xres, yres=page.yres)
            for name in filter(page.get_typeof, ("icc-profile-data", "orientation", "n-pages")):
                mapped.set_type(page.get_typeof(name), name, page.get(name))
            return mapped
    return page


def _by_pillow(path: Path) -> Iterator[Page]:
    with Image.open(path, formats=PLAIN_FORMATS) as opened:
        # A Photoshop file's frames are its layers.
        is_single = opened.format == "PSD" or getattr(opened, "n_frames", 1) == 1
        for frame in [opened] if is_single else ImageSequence.Iterator(opened):
            refuse_if_vast(*frame.size)
            frame.load()
            plain = frame
            if frame.mode in ("1", "P", "PA", "YCbCr") or "transparency" in frame.info:
                colours = "L" if frame.mode in ("1", "L") else "RGB"
                plain = frame.convert(f"{colours}A" if frame.has_transparency_data else colours)
            space = {"CMYK": "cmyk", "LAB": "labq"}.get(plain.mode)
            image = from_array(np.asarray(plain), space, frame.info.get("icc_profile"))
            shown = None if is_single else frame.info.get("duration")
            yield Page(image, PILLOW, shown and round(shown))


def _heif(path: Path) -> Iterator[Page]:
    import pillow_heif

    tool = Tool("libheif", pillow_heif.libheif_version())
    try:
        container = pillow_heif.open_heif(path, convert_hdr_to_8bit=False)
        for item in sorted(container, key=lambda item: not item.info.get("primary")):
            refuse_if_vast(*item.size)
            samples = np.asarray(item)[:, : item.size[0]]
            image = from_array(samples, profile=item.info.get("icc_profile"))
            yield Page(image, tool, is_upright=True)
    except (ValueError, RuntimeError) as cause:
        raise Refused(Code.FILE_DAMAGED, f"It cannot be decoded: {cause}") from cause


def _by_ffmpeg(path: Path, format: str) -> Page:
    from sago_media.converting.deep_pictures import read_samples
    from sago_media.converting.ffmpeg import tool

    return Page(from_array(read_samples(path, _FFMPEG_READERS[format])), tool())


def _developed(path: Path, at_least: int | None) -> Page:
    from sago_media.converting.camera_raw import LIBRAW, develop

    profile = bytes(pyvips.Image.profile_load("srgb"))
    return Page(from_array(develop(path, at_least), profile=profile), LIBRAW, is_upright=True)


def _drawn(path: Path, pixels: int) -> Page:
    # From memory it has no folder, so librsvg follows none of its links.
    data = path.read_bytes()
    image = pyvips.Image.svgload_buffer(data)
    with suppress(pyvips.Error):
        image = pyvips.Image.svgload_buffer(data, scale=pixels / max(image.width, image.height))
    return Page(image, VIPS)

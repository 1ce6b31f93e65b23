"""The properties of a picture, from its headers. No pixel is decoded."""

import io
import re
from contextlib import suppress
from importlib.metadata import version
from typing import Any

import PIL
import pillow_heif
from lxml import etree
from PIL import ExifTags, Image, ImageCms, IptcImagePlugin, UnidentifiedImageError

from sago_media.findings import Findings, Tool
from sago_media.identify import CAMERA_RAW
from sago_media.recordings import measure_by_mediainfo
from sago_standards.names import extension
from sago_standards.text import decode_text

pillow_heif.register_heif_opener()
Image.MAX_IMAGE_PIXELS = None

_SPACES = {
    "1": "bilevel",
    "L": "grey",
    "I": "grey",
    "F": "grey",
    "P": "palette",
    "RGB": "RGB",
    "CMYK": "CMYK",
    "YCbCr": "YCbCr",
    "LAB": "Lab",
}
_BITS_PER_SAMPLE, _X_RESOLUTION = 258, 282
_XMP = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "exif": "http://ns.adobe.com/exif/1.0/",
    "photoshop": "http://ns.adobe.com/photoshop/1.0/",
}


def is_image(findings: Findings, family: str, head: bytes) -> bool:
    media_type = findings.format.media_type or ""
    if findings.format.key is None:
        return head.startswith((b"\xff\xd8\xff", b"\x89PNG"))  # Too damaged for a signature.
    return "Raster" in family or (media_type.startswith("image/") and "svg" not in media_type)


def measure_image(path: str, findings: Findings) -> None:
    is_raw = extension(path).lower() in CAMERA_RAW and _measure_raw(path, findings)
    try:
        image = Image.open(path)
    except UnidentifiedImageError:
        if not is_raw:
            measure_by_mediainfo(path, findings)
        return
    with image:
        if not is_raw:  # Of a RAW file Pillow sees only the preview.
            findings.measured_by = Tool("Pillow", PIL.__version__)
            _note_pixels(image, path, findings)
        # The first source to give a property wins. XMP is Unicode, and the most often edited.
        for read in (_note_camera, _note_xmp, _note_iptc, _note_exif):
            with suppress(Exception):  # A malformed block must not cost the others.
                read(image, findings)


def _measure_raw(path: str, findings: Findings) -> bool:
    import rawpy

    try:
        with rawpy.RawPy() as raw:
            raw.open_file(path)
            width, height, white = raw.sizes.width, raw.sizes.height, raw.white_level
    except rawpy.LibRawError:
        return False
    findings.measured_by = Tool("rawpy", version("rawpy"))
    findings.note("width", width)
    findings.note("height", height)
    findings.note("bit_depth", white.bit_length())
    findings.note("colour_space", "camera raw")
    findings.note("pages", 1)
    return True


def _note_pixels(image: Image.Image, path: str, findings: Findings) -> None:
    # As stored: Pillow's size is already turned for some formats.
    tags = getattr(image, "tag_v2", {})
    findings.note("width", tags.get(256, image.width))
    findings.note("height", tags.get(257, image.height))
    findings.note("bit_depth", _bit_depth(image, path))
    mode = image.mode.split(";")[0]
    findings.note("colour_space", _SPACES.get(mode) or _SPACES.get(mode[:-1], mode))
    findings.note("channels", len(image.getbands()))
    if profile := image.info.get("icc_profile"):
        with suppress(OSError, TypeError):
            described = ImageCms.ImageCmsProfile(io.BytesIO(profile)).profile.profile_description
            findings.note("colour_profile", described)
        findings.note("colour_profile", "unnamed")
    if image.format == "TIFF":
        findings.note("compression", image.info.get("compression"))
    findings.note("dpi", _dpi(image))
    # A Photoshop file's frames are its layers.
    findings.note("pages", 1 if image.format == "PSD" else getattr(image, "n_frames", 1))


def _bit_depth(image: Image.Image, path: str) -> object:
    """Bits per sample in the file. Pillow's mode often says 8 where the file has 16."""
    if image.format == "TIFF":
        return max(getattr(image, "tag_v2", {}).get(_BITS_PER_SAMPLE, (1,)))
    if image.format in ("PNG", "PSD", "JPEG2000"):
        with open(path, "rb") as stream:
            head = stream.read(4096)
        if image.format != "JPEG2000":
            return head[24 if image.format == "PNG" else 23]
        if (header := head.find(b"ihdr")) >= 0:
            return (head[header + 14] & 0x7F) + 1
    by_mode = 1 if image.mode == "1" else 16 if "16" in image.mode else 8
    return image.info.get("bit_depth") or getattr(image, "bits", by_mode)


def _dpi(image: Image.Image) -> str | None:
    # Pillow makes up a resolution for a TIFF or an Exif JPEG that states none.
    makes_up = image.format in ("TIFF", "JPEG", "MPO") and not image.info.get("jfif_unit")
    if "dpi" not in image.info or (makes_up and _X_RESOLUTION not in image.getexif()):
        return None
    across, down = (float(value) for value in image.info["dpi"])
    if not (across > 0 and down > 0):
        return None
    return "x".join(dict.fromkeys(f"{round(value, 1):g}" for value in (across, down)))


def _text(value: Any) -> str:
    """Exif and IPTC text is declared ASCII, and is UTF-8 or CP949 in practice."""
    if isinstance(value, list):
        return "; ".join(map(_text, value))
    data = value.encode("latin-1") if isinstance(value, str) else bytes(value or b"")
    return decode_text(data.rstrip(b"\0"))


def _date(text: str) -> str | None:
    match = re.match(r"(\d{4})[:-]?(\d\d)[:-]?(\d\d)(?:[ T](\d\d:\d\d(?::\d\d)?))?", text)
    if not match or match[1] == "0000":
        return None
    return f"{match[1]}-{match[2]}-{match[3]}" + (f"T{match[4]}" if match[4] else "")


def _note_xmp(image: Image.Image, findings: Findings) -> None:
    if not (packet := image.info.get("xmp")):
        return
    parser = etree.XMLParser(resolve_entities=False, no_network=True, recover=True)
    root = etree.fromstring(packet.encode() if isinstance(packet, str) else packet, parser)

    def texts(query: str) -> list[str]:
        return [str(text) for text in root.xpath(query, namespaces=_XMP)]

    findings.note("caption", next(iter(texts("//dc:description//rdf:li/text()")), None))
    findings.note("creator", "; ".join(texts("//dc:creator//rdf:li/text()")))
    for name in ("exif:DateTimeOriginal", "photoshop:DateCreated"):
        for text in texts(f"//{name}/text() | //@{name}"):
            findings.note("capture_date", _date(text))


def _note_iptc(image: Any, findings: Findings) -> None:
    record = IptcImagePlugin.getiptcinfo(image) or {}
    findings.note("caption", _text(record.get((2, 120))))
    findings.note("creator", _text(record.get((2, 80))))
    findings.note("capture_date", _date(_text(record.get((2, 55)))))


def _exif(image: Image.Image) -> Image.Exif:
    # Pillow would decode a whole PNG to look for a late block.
    return Image.Exif() if image.format == "PNG" and "exif" not in image.info else image.getexif()


def _note_camera(image: Image.Image, findings: Findings) -> None:
    exif = _exif(image)
    findings.note("orientation", exif.get(ExifTags.Base.Orientation))
    taken = exif.get_ifd(ExifTags.IFD.Exif).get(ExifTags.Base.DateTimeOriginal)
    findings.note("capture_date", _date(_text(taken)))


def _note_exif(image: Image.Image, findings: Findings) -> None:
    exif, tag = _exif(image), ExifTags.Base
    for name, plain, from_windows in (
        ("caption", tag.ImageDescription, tag.XPTitle),
        ("creator", tag.Artist, tag.XPAuthor),
    ):
        findings.note(name, bytes(exif.get(from_windows, b"")).decode("utf-16-le", "ignore"))
        findings.note(name, _text(exif.get(plain)))

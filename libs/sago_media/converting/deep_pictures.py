"""DPX, and PSD and JPEG 2000 of more than eight bits, which only FFmpeg decodes in full."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sago_media.converting.ffmpeg import exit_code
from sago_media.converting.programs import LOG, last_words
from sago_media.converting.streams import read_summary
from sago_media.results import Refused
from sago_standards.problems import Code

# FFmpeg's names for whole-number samples of grey or RGB, such as `gbrp10le` and `rgba64be`.
_LAYOUT = re.compile(
    r"(?P<channels>gray|ya|gbra?|rgba?|abgr)(?P<planar>p?)(?P<bits>\d*)(?P<order>[bl]e)?"
)
# These names count the bits of a whole pixel.
_BITS_OF_A_SAMPLE = {"": 8, "24": 8, "48": 16, "64": 16}


def read_samples(path: Path, reader: str) -> NDArray[Any]:
    """Rows of pixels, in the order grey or RGB and then alpha, with the bits at the top."""
    # The planes are taken as they are: FFmpeg's scaler may round.
    raw = path.with_name("samples.raw")
    reading = ["-f", reader, "-noautorotate"]
    if exit_code(path, ["-frames:v", "1", "-f", "rawvideo", raw.name], reading, formats=reader):
        reason = f"No decoder here reads it: {last_words(path.parent)}"
        raise Refused(Code.FORMAT_UNSUPPORTED, reason)
    exit_code(path, [], reading, "repeat+info", reader)
    [picture] = read_summary(path.with_name(LOG)).streams
    if (layout := _LAYOUT.fullmatch(picture.format)) is None:
        reason = f"Its samples ({picture.format}) cannot be kept exactly."
        raise Refused(Code.FORMAT_UNSUPPORTED, reason)
    channels = layout["channels"].replace("gray", "y")
    bits = _BITS_OF_A_SAMPLE.get(layout["bits"]) or int(layout["bits"])
    kind = np.dtype("u1" if bits <= 8 else ">u2" if layout["order"] == "be" else "<u2")
    flat = np.fromfile(raw, kind)
    raw.unlink()
    if layout["planar"]:
        samples = flat.reshape(len(channels), picture.height, picture.width).transpose(1, 2, 0)
    else:
        samples = flat.reshape(picture.height, picture.width, len(channels))
    order = [channels.index(name) for name in "yrgba" if name in channels]
    return np.ascontiguousarray(samples[:, :, order] << (kind.itemsize * 8 - bits))

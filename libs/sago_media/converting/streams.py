"""What FFmpeg finds in a file: its container, streams, tags and chapters.

The build has no ffprobe. Streams are read from the summary that FFmpeg prints of its input. That
summary cuts tags short, so those are read from its `ffmetadata` files.
"""

import re
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from sago_media.converting.ffmpeg import exit_code, ffmpeg, program
from sago_media.converting.programs import LOG
from sago_media.results import Refused
from sago_standards.problems import Code

_INPUT = re.compile(r"^Input #0, (\S+), from ", re.M)
_DURATION = re.compile(r"^  Duration: (\d+):(\d\d):([\d.]+),", re.M)
_STREAM = re.compile(r"^ +Stream #0:(\d+).*?: (Video|Audio|Subtitle|Data|Attachment|Unknown): (.*)")
_BRACKETED = re.compile(r"\([^()]*\)")
_SAMPLE_FORMAT = re.compile("(u8|s16|s32|s64|flt|dbl)p?")
# What a container that must have a date holds when it has none.
_NO_DATE = "1970-01-01T00:00:00"
# A line of ffmetadata, in which a backslash protects any character, a line break too.
_TAG_LINE = re.compile(r"((?:[^\\=\n]|\\.)*+)(?:=((?:[^\\\n]|\\.)*+))?\n", re.S)


@dataclass
class Stream:
    index: int
    kind: str
    codec: str
    # Of pixels or of samples. Empty if no decoder reads the stream.
    format: str = ""
    width: int = 0
    height: int = 0
    channels: int = 0
    layout: str = ""
    rate: int = 0
    is_cover: bool = False
    tags: dict[str, str] = field(default_factory=dict)


@dataclass
class Recording:
    container: str
    duration: float | None
    streams: list[Stream]
    tags: dict[str, str] = field(default_factory=dict)
    chapters: int = 0

    def of_kind(self, kind: str) -> list[Stream]:
        return [x for x in self.streams if x.kind == kind and not x.is_cover]


def probe(path: Path) -> Recording:
    """Without tags and chapters."""
    # Given no output, FFmpeg prints its summary and exits 1.
    exit_code(path, [], ["-guess_layout_max", "0"], level="repeat+info")
    found = read_summary(path.with_name(LOG))
    if not (found.of_kind("video") or found.of_kind("audio")):
        raise Refused(Code.FILE_DAMAGED, "It holds neither pictures nor sound.")
    return found


def probe_with_tags(path: Path) -> Recording:
    found = probe(path)
    places = ["0", *(f"0:s:{stream.index}" for stream in found.streams)]
    listings = [path.with_name(f"tags-{number}.txt") for number in range(len(places))]
    arguments = []
    for place, listing in zip(places, listings, strict=True):
        arguments += ["-map_metadata:g", place, "-f", "ffmetadata", listing.name]
    ffmpeg(path, arguments)
    found.tags, found.chapters = _read_tags(listings[0])
    for stream, listing in zip(found.streams, listings[1:], strict=True):
        stream.tags = _read_tags(listing)[0]
    return found


def read_summary(log: Path) -> Recording:
    """The input, from the log of a run at the level `info`."""
    text = log.read_bytes().decode(errors="replace")
    if (head := _INPUT.search(text)) is None:
        raise _not_opened(text)
    seconds = None
    if clock := _DURATION.search(text, head.end()):
        seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3])
    return Recording(head[1], seconds or None, _streams(text[head.end() :]))


def _not_opened(text: str) -> Refused:
    if "not on whitelist" in text:
        reason = "It is not in a container that Sago opens. Playlists are never followed."
        return Refused(Code.FORMAT_UNSUPPORTED, reason)
    if why := re.search(r"Error opening input: (.*)", text):
        return Refused(Code.FILE_DAMAGED, f"It cannot be opened: {why[1]}.")
    return Refused(Code.CONVERSION_FAILED, f"FFmpeg gave up: {text[-300:] or 'it said nothing'}")


def _streams(summary: str) -> list[Stream]:
    """A stream is printed once for each programme or group that has it."""
    found: dict[int, Stream] = {}
    is_consistent = True
    for line in filter(None, map(_STREAM.match, summary.split("\n"))):
        stream = _stream(int(line[1]), line[2].lower(), line[3])
        is_consistent &= found.setdefault(stream.index, stream) == stream
    # A tag's name is printed as it is, so it can pose as a stream; but it cannot hide the true one.
    if not is_consistent or found.keys() != set(range(len(found))):
        raise Refused(Code.FILE_DAMAGED, "Its streams cannot be told apart from its tags.")
    return [found[index] for index in sorted(found)]


def _stream(index: int, kind: str, description: str) -> Stream:
    bare, removed = description, 1
    while removed:
        bare, removed = _BRACKETED.subn("", bare)
    codec, *details = (part.strip() for part in bare.split(", "))
    stream = Stream(index, kind, "" if codec == "none" else codec.partition(" ")[0])
    stream.is_cover = "(attached pic)" in description
    if kind == "video":
        _note_picture(stream, details)
    elif kind == "audio":
        _note_sound(stream, details, description)
    return stream


def _note_picture(stream: Stream, details: list[str]) -> None:
    if details and details[0] != "none" and stream.codec:
        stream.format = details[0]
    if size := next(filter(None, (re.match(r"(\d+)x(\d+)", x) for x in details)), None):
        stream.width, stream.height = int(size[1]), int(size[2])


def _note_sound(stream: Stream, details: list[str], description: str) -> None:
    for detail in details:
        if rate := re.fullmatch(r"(\d+) Hz", detail):
            stream.rate = int(rate[1])
        elif _SAMPLE_FORMAT.fullmatch(detail) and stream.codec:
            stream.format = detail
    # Here the brackets count: `5.1(side)`, or `3 channels (FL+FR+LFE2)`.
    if layout := re.search(r" Hz, ([^,]+)", description):
        stream.layout = layout[1].strip()
        stream.channels = _channels_in(stream.layout)


def _channels_in(layout: str) -> int:
    if counted := re.match(r"(\d+) channels", layout):
        return int(counted[1])
    if sphere := re.fullmatch(r"ambisonic (\d+)(?:\+(.*))?", layout):
        return (int(sphere[1]) + 1) ** 2 + _channels_in(sphere[2] or "")
    usual = {"mono": 1, "stereo": 2, "": 0}
    return usual[layout] if layout in usual else _named_layouts().get(layout.split()[0], 0)


@cache
def _named_layouts() -> dict[str, int]:
    listing = subprocess.check_output([program(), "-v", "error", "-layouts"], text=True)
    rows = re.findall(r"(?m)^(\S+) +(\S+)$", listing.partition("DECOMPOSITION")[2])
    return {name: loudspeakers.count("+") + 1 for name, loudspeakers in rows}


def _read_tags(listing: Path) -> tuple[dict[str, str], int]:
    """The tags at its top, and the number of its chapters."""
    tags, chapters = {}, 0
    for name, value in _tag_lines(listing.read_bytes().decode(errors="surrogateescape")):
        if value is None:
            chapters += name == "[CHAPTER]"
        elif not chapters and value.strip():
            tags[name.lower()] = value.strip()
    tags.pop("encoder", None)  # FFmpeg writes its own name there.
    if tags.get("creation_time", "").startswith(_NO_DATE):
        del tags["creation_time"]
    return tags, chapters


def _tag_lines(text: str) -> Iterator[tuple[str, str | None]]:
    def plain(escaped: str) -> str:
        return re.sub(r"(?s)\\(.)", r"\1", escaped)

    for line in _TAG_LINE.finditer(text):
        yield plain(line[1]), None if line[2] is None else plain(line[2])

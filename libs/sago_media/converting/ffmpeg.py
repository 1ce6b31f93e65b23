"""FFmpeg, held to the one file that it is given, and what that file's streams are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import av
import imageio_ffmpeg

from sago_media.converting.programs import last_words, run
from sago_media.findings import Tool
from sago_media.results import Refused
from sago_standards.problems import Code

# Containers that hold their own data. Playlists and scripts, which name other files, are not here.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dv,eac3,flac,flv,h263,h264,hevc,m4v,matroska,"
    "mov,mp3,mpeg,mpegts,mpegvideo,mxf,ogg,rm,tta,voc,w64,wav,wtv,wv,yuv4mpegpipe"
)


@dataclass
class Stream:
    index: int
    kind: str
    codec: str
    tags: dict[str, str]
    # Of pixels or of samples.
    format: str = ""
    channels: int = 0
    layout: str = ""
    rate: int = 0
    is_cover: bool = False


@dataclass
class Recording:
    container: str
    duration: float | None
    tags: dict[str, str]
    chapters: int
    streams: list[Stream] = field(default_factory=list)

    def of_kind(self, kind: str) -> list[Stream]:
        return [x for x in self.streams if x.kind == kind and not x.is_cover]


@cache
def tool() -> Tool:
    return Tool("FFmpeg", imageio_ffmpeg.get_ffmpeg_version())


def _tags(metadata: Any) -> dict[str, str]:
    return {name.lower(): value.strip() for name, value in metadata.items() if value.strip()}


def probe(path: Path) -> Recording:
    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
    try:
        with (
            path.open("rb") as file,
            av.open(
                file, "r", container_options=options, metadata_errors="surrogateescape"
            ) as opened,
        ):
            seconds = opened.duration / av.time_base if opened.duration else None
            chapters = len(opened.chapters())
            found = Recording(opened.format.name, seconds, _tags(opened.metadata), chapters)
            found.streams = list(map(_stream, opened.streams))
    except av.FFmpegError as cause:
        if isinstance(cause, av.error.ArgumentError):
            reason = "It is not in a container that Sago opens. Playlists are never followed."
            raise Refused(Code.FORMAT_UNSUPPORTED, reason) from cause
        raise Refused(Code.FILE_DAMAGED, f"It cannot be opened: {cause.strerror}.") from cause
    if not (found.of_kind("video") or found.of_kind("audio")):
        raise Refused(Code.FILE_DAMAGED, "It holds neither pictures nor sound.")
    return found


def _stream(stream: Any) -> Stream:
    codec = stream.codec_context
    found = Stream(stream.index, stream.type, codec.name if codec else "", _tags(stream.metadata))
    found.is_cover = bool(stream.disposition & av.stream.Disposition.attached_pic)
    if codec and stream.type in ("video", "audio"):
        found.format = codec.format.name if codec.format else ""
    if codec and stream.type == "audio":
        found.channels, found.layout, found.rate = codec.channels, codec.layout.name, codec.rate
    return found


def ffmpeg(
    source: Path, arguments: Sequence[str], reading: Sequence[str] = (), level: str = "error"
) -> str:
    """Run it in the source's folder. Returns what it complained of without giving up."""
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-hide_banner", "-nostats", "-y"]
    command += ["-v", level, "-protocol_whitelist", "file", "-format_whitelist", _CONTAINERS]
    code = run([*command, *reading, "-i", f"file:{source.name}", *arguments], source.parent)
    said = re.sub(r" @ 0x[0-9a-f]+", "", last_words(source.parent))
    if code:
        is_the_files = re.search(
            "Invalid data|corrupt|rror while decoding|Decod(e|ing) error", said
        )
        cause = Code.FILE_DAMAGED if is_the_files else Code.CONVERSION_FAILED
        raise Refused(cause, f"FFmpeg gave up: {said or f'exit code {code}'}")
    return said

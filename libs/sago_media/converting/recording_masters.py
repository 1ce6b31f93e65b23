"""Recordings to FLAC or Broadcast WAVE, and video to FFV1 in Matroska."""

from pathlib import Path

from sago_media.converting import riff
from sago_media.converting.ffmpeg import ffmpeg, tool
from sago_media.converting.pixels import refuse_if_cut_short
from sago_media.converting.recording_proof import prove
from sago_media.converting.streams import Recording, Stream, probe
from sago_media.results import Converted, Refused
from sago_standards.problems import Code

__all__ = ["convert", "convert_start", "prove"]

_FFV1 = ("-c:v", "ffv1", "-level", "3", "-g", "1", "-coder", "1", "-context", "1", "-slicecrc", "1")
# Each frame once, at its own time and size.
_AS_IT_IS = ("-fps_mode", "passthrough", "-enc_time_base:v", "demux", "-noautoscale")
# FLAC gives each channel a loudspeaker, which separate tracks must not be taken for.
_FLAC_LAYOUTS = ("3.0", "quad", "5.0", "5.0(side)", "5.1", "5.1(side)")


def _pcm(stream: Stream) -> str:
    """The narrowest PCM that holds what the decoder gives."""
    if (format := stream.format.removesuffix("p")) == "s32":
        return "pcm_s32le" if "32" in stream.codec else "pcm_s24le"
    wide = {"flt": "pcm_f32le", "dbl": "pcm_f64le", "s64": "pcm_s64le"}
    return "pcm_u8" if format == "u8" else wide.get(format, "pcm_s16le")


def _fits_flac(stream: Stream) -> bool:
    has_places = stream.channels <= 2 or stream.layout in _FLAC_LAYOUTS
    return has_places and _pcm(stream) in ("pcm_u8", "pcm_s16le", "pcm_s24le")


def convert(source: Path, target: str, _soffice: str | None) -> Converted:
    return convert_start(source, target, None)


def convert_start(source: Path, target: str, seconds: float | None) -> Converted:
    refuse_if_cut_short(source)
    limit = ["-t", str(seconds)] if seconds else []
    found = probe(source)
    video, audio = found.of_kind("video"), found.of_kind("audio")
    if unread := [x for x in video + audio if not x.format]:
        what = f"its {unread[0].kind} stream {unread[0].index} ({unread[0].codec or 'unknown'})"
        raise Refused(Code.FORMAT_UNSUPPORTED, f"No decoder here reads {what}.")
    if video and target != "ffv1":
        raise Refused(Code.FORMAT_UNSUPPORTED, "It holds video, which a sound file would lose.")
    if target == "ffv1" or audio[1:]:
        name, arguments = "result.mkv" if video else "result.mka", _matroska(found)
        settings = _run(source, limit + arguments, name)
    elif target == "flac" and _fits_flac(audio[0]):
        name, settings = "result.flac", _flac(source, found, limit)
    else:
        name, settings = "result.wav", _broadcast_wave(source, audio[0], limit)
        if target == "flac":
            settings += "; not FLAC, which could not hold these samples or channels"
    return Converted(name, [tool()], settings)


def _run(source: Path, arguments: list[str], name: str) -> str:
    # A decoder hides damage as best it can. That must not be made a master without a word.
    if said := ffmpeg(source, [*arguments, name], ["-noautorotate"]):
        raise Refused(Code.FILE_DAMAGED, f"It does not decode without errors: {said}")
    return f"ffmpeg -noautorotate -i SOURCE {' '.join(arguments)}"


def _matroska(found: Recording) -> list[str]:
    video, arguments = found.of_kind("video"), []
    for stream in (x for kind in ("video", "audio", "subtitle") for x in found.of_kind(kind)):
        arguments += ["-map", f"0:{stream.index}"]
    arguments += ["-map", "0:t?", "-c:t", "copy", *(_FFV1 + _AS_IT_IS if video else ())]
    for number, stream in enumerate(video):
        if stream.format.startswith("yuvj"):
            plain = stream.format.replace("yuvj", "yuv")
            arguments += [f"-pix_fmt:v:{number}", plain, f"-color_range:v:{number}", "pc"]
    for number, stream in enumerate(found.of_kind("audio")):
        arguments += [f"-c:a:{number}", "flac" if _fits_flac(stream) else _pcm(stream)]
    for number, stream in enumerate(found.of_kind("subtitle")):
        arguments += [f"-c:s:{number}", "ass" if stream.codec == "mov_text" else "copy"]
    return [*arguments, "-f", "matroska"]


def _sound(stream: Stream) -> list[str]:
    # Ogg keeps its tags with the stream, and these two formats keep them with the file.
    tags = ["-map_metadata", "0", "-map_metadata", f"0:s:{stream.index}"]
    return ["-map", f"0:{stream.index}", *tags]


def _flac(source: Path, found: Recording, limit: list[str]) -> str:
    covers = [
        x for stream in found.streams if stream.is_cover for x in ("-map", f"0:{stream.index}")
    ]
    arguments = [
        *_sound(found.of_kind("audio")[0]),
        *limit,
        *covers,
        "-c:v",
        "copy",
        "-c:a",
        "flac",
    ]
    wave = riff.read_wave(source)
    if not (wave and wave.chunks):
        return _run(source, arguments, "result.flac")
    settings = _run(source, arguments, "plain.flac")
    riff.write_flac_with(source.with_name("plain.flac"), wave, source.with_name("result.flac"))
    return f"{settings}; the WAVE chunks copied into application blocks"


def _broadcast_wave(source: Path, stream: Stream, limit: list[str]) -> str:
    plain = source.with_name("plain.wav")
    settings = _run(
        source, [*_sound(stream), *limit, "-c:a", _pcm(stream), "-rf64", "auto"], plain.name
    )
    chunks = riff.chunks_in(source) or riff.chunks_in(plain)
    riff.write_broadcast_wave(plain, chunks, source.with_name("result.wav"))
    return f"{settings}; the source's chunks copied, and a bext chunk added if it had none"

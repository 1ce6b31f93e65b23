"""Text that came with no trustworthy word of its encoding."""

import codecs
import re
from collections.abc import Iterable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_END = re.compile(r"\r\n|\r|\n")


def decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def is_korean(samples: Iterable[bytes]) -> bool:
    """Whether CP949 is the likely encoding of all the samples.

    Much Western text also decodes as CP949, but into syllables that Korean hardly uses. So at
    least half of the characters must come from the everyday set, KS X 1001.
    """
    everyday = rare = 0
    for sample in samples:
        text = decoded(sample, "cp949")
        if text is None:
            return False
        for character in text:
            if not character.isascii():
                if min(character.encode("cp949")) >= 0xA1:
                    everyday += 1
                else:
                    rare += 1
    return everyday >= rare


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:256]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def decode_text(data: bytes) -> str:
    """Read UTF-8, UTF-16, UTF-32 or CP949, and anything else as Windows-1252."""
    if encoding := marked_encoding(data):
        return data.decode(encoding, "replace")
    if (text := decoded(data, "utf-8")) is not None:
        return text
    return data.decode("cp949" if is_korean([data]) else "cp1252", "replace")


def lines_of(text: str) -> list[str]:
    """Split at CR and LF only: `str.splitlines` also splits at characters that names may hold."""
    return _LINE_END.split(text)


def one_line(text: str) -> str:
    """Text fit for a title or a tag: no control characters, no runs of white space."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", text).split())


def printable(name: str) -> str:
    """A file's name may be any bytes. Those that are not UTF-8 are shown as escapes."""
    return name.encode(errors="backslashreplace").decode()


def decode_damaged(data: bytes) -> tuple[str, bool]:
    """As `decode_text`, but a few bad bytes cost only their own characters, which become U+FFFD.

    Also says whether Windows-1252 had to be guessed.
    """
    if marked_encoding(data):
        return decode_text(data), False
    as_utf8 = data.decode("utf-8", "replace")
    bad = as_utf8.count("\ufffd")
    if bad * 4 <= len(as_utf8) - len(as_utf8.encode("ascii", "ignore")):
        return as_utf8, False
    as_korean = data.decode("cp949", "replace")
    syllables = len(re.findall("[가-힣]", as_korean))
    sound = as_korean.replace("\ufffd", "").encode("cp949")[:200_000].rpartition(b"\n")[0]
    if as_korean.count("\ufffd") * 4 <= syllables and is_korean([sound or data]):
        return as_korean, False
    return data.decode("cp1252", "replace"), True

"""Which encoding a record is in. The leader is often wrong, so only the bytes count."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Literal

from sago_standards.marc import marc8
from sago_standards.text import decoded, is_korean

Encoding = Literal["utf-8", "cp949", "marc-8"]

_HIGH_RUN = re.compile(rb"[\x80-\xff]+[\x00-\x7f]?")
_HANGUL = re.compile("[가-힣]")
_WORD_OF_HANGUL = re.compile("[가-힣]{2}")
# Halves of ligatures, and the marks of romanised text, have no composed forms.
_LOOSE_MARKS = re.compile("[\ufe20-\ufe23\u0310\u0313\u0315\u031c\u0323-\u0326\u032e\u0332\u0333]")


def encoding_of(raw: bytes, usual: str | None = None) -> str:
    """`usual` is that of the file's other records, which settles a short or damaged one."""
    if raw.isascii():
        return "marc-8" if b"\x1b" in raw or (b"&#x" in raw and raw[9:10] != b"a") else "utf-8"
    if (text := decoded(raw, "utf-8")) is not None:
        # A few Korean syllables, such as 치 and 홍, are valid UTF-8 by chance.
        is_chance = usual == "cp949" and max(text) < "\u0800" and is_korean([raw])
        return "cp949" if is_chance else "utf-8"
    if b"\x1b" in raw:
        return "marc-8"
    korean = raw.decode("cp949", "replace")
    is_sound = "\ufffd" not in korean
    if is_sound and is_korean([raw]) and (usual == "cp949" or _is_more_than_chance(korean)):
        return "cp949"
    as_utf8 = raw.decode("utf-8", "replace")
    if _is_mostly_sound(as_utf8):
        return "utf-8"
    is_likely = usual == "cp949" or len(_WORD_OF_HANGUL.findall(korean)) > 2
    if is_likely and _HANGUL.search(korean) and _is_mostly_sound(korean):
        return "cp949"
    return "marc-8" if _is_marc8(raw, usual == "marc-8") else "cp1252"


def _is_more_than_chance(korean: str) -> bool:
    """Two of MARC-8's marks on one letter read as one Hanja."""
    everyday = "".join(x if min(x.encode("cp949")) >= 0xA1 else " " for x in korean)
    return bool(re.search("[가-힣]|[^ ]{2}", everyday))


def _is_mostly_sound(text: str) -> bool:
    return text.count("\ufffd") * 3 <= sum(x > "\x7f" for x in text)


def _is_marc8(raw: bytes, is_usual: bool) -> bool:
    """Windows-1252 read as MARC-8 puts marks on spaces, and on letters that never have them."""
    runs = [marc8.decode(run) for run in _HIGH_RUN.findall(raw)]
    odd = sum(
        "\ufffd" in x or any(map(unicodedata.combining, _LOOSE_MARKS.sub("", x))) for x in runs
    )
    return odd * 2 < len(runs) or is_usual


def usual_encoding(records: Iterable[bytes]) -> str | None:
    counts = Counter(encoding_of(raw) for raw in records if not raw.isascii())
    return counts.most_common(1)[0][0] if counts else None


def decode(data: bytes, encoding: str) -> str:
    return marc8.decode(data) if encoding == "marc-8" else data.decode(encoding, "replace")


def encode(text: str, encoding: Encoding) -> bytes:
    """Raises UnicodeEncodeError for what CP949 lacks."""
    if encoding == "marc-8":
        return marc8.encode(text)
    return (
        unicodedata.normalize("NFC", text) if _needs_composing(text, encoding) else text
    ).encode(encoding)


def _needs_composing(text: str, encoding: str) -> bool:
    # Only where there is need: composing also replaces the Hanja that CP949 has twice.
    return encoding == "cp949" and bool(re.search("[\u1100-\u11ff]", text))

"""MARC-8, on pymarc's tables. Its own converter drops what it cannot read, and cannot write."""

import re
import unicodedata
from functools import cache

_LATIN, _ANSEL, _EAST_ASIAN = 0x42, 0x45, 0x31
_SHORT_SETS = b"gbp"
_ESCAPE = re.compile(rb"\x1b(?:(\$?[(,]|\$)|(\$?[)-]))?!?([\x31-\x7e])")
_REFERENCE = re.compile(r"&#x([0-9A-Fa-f]{4,5});")


@cache
def _sets() -> dict[int, dict[int, tuple[int, int]]]:
    from pymarc.marc8_mapping import CODESETS, ODD_MAP  # Slow to load.

    sets = {name: dict(codes) for name, codes in CODESETS.items()}
    sets[_EAST_ASIAN] |= {code: (letter, 0) for code, letter in ODD_MAP.items()}
    return sets


def decode(data: bytes) -> str:
    """One field. A byte that is no character becomes U+FFFD."""
    if data.isascii() and b"\x1b" not in data and b"&#x" not in data:
        return data.decode()
    sets, low, high = _sets(), _LATIN, _ANSEL
    letters: list[str] = []
    marks: list[str] = []
    at = 0
    while at < len(data):
        if data[at] == 0x1B and (escape := _ESCAPE.match(data, at)):
            chosen = _LATIN if escape[0] == b"\x1bs" else escape[3][0]
            low, high = (low, chosen) if escape[2] else (chosen, high)
            at = escape.end()
            continue
        code, width = data[at], 1
        table = sets.get(high if code > 0x7F else low, {})
        if code == 0x1F:
            # A subfield's code is ASCII whatever the set, and no mark reaches over to it.
            letters += [*marks, data[at : at + 2].decode("ascii", "replace")]
            marks, at, low = [], at + 2, _LATIN
            continue
        if low == _EAST_ASIAN and 0x20 < code <= 0x7F:
            code, width = int.from_bytes(data[at : at + 3]), 3
        # A set may be invoked in either half.
        found = (code, 0) if code <= 0x20 else table.get(code) or table.get(code ^ 0x80)
        letter, is_mark = found or (0xFFFD, 0)
        if is_mark:
            marks.append(chr(letter))
        else:
            letters += [chr(letter), *marks]
            marks = []
        at += width
    text = _REFERENCE.sub(_referred, "".join(letters + marks))
    # The code is kept apart, so that it takes up no mark that begins its subfield.
    first, *rest = text.split("\x1f")
    return "\x1f".join([_composed(first), *(x[:1] + _composed(x[1:]) for x in rest)])


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _referred(match: re.Match[str]) -> str:
    letter = chr(int(match[1], 16))
    return match[0] if letter < " " or "\ud800" <= letter <= "\udfff" else letter


def reference(letter: str) -> bytes:
    """MARC 21's lossless way to write a character that the set lacks."""
    return b"&#x%04X;" % ord(letter)


@cache
def _spellings() -> dict[str, tuple[bytes, bool]]:
    found: dict[str, tuple[bytes, bool]] = {}
    for name in dict.fromkeys([_LATIN, _ANSEL, *_sets()]):
        for code, (letter, is_mark) in _sets()[name].items():
            if name in (_LATIN, _ANSEL):
                spelt = bytes([code])
            elif name == _EAST_ASIAN:
                if code >= 0x7F0000 or 0x20 in code.to_bytes(3):
                    continue
                spelt = b"\x1b$1" + code.to_bytes(3) + b"\x1b(B"
            elif name in _SHORT_SETS:
                spelt = bytes([0x1B, name, code]) + b"\x1bs"
            elif code > 0x7F:
                spelt = b"\x1b)" + bytes([name, code]) + b"\x1b)E"
            else:
                spelt = b"\x1b(" + bytes([name, code]) + b"\x1b(B"
            found.setdefault(chr(letter), (spelt, bool(is_mark)))
    return found


def encode(text: str) -> bytes:
    """One subfield."""
    text = text.replace("&#x", "&#x0026;#x")
    if text.isascii():
        return text.encode()
    known = _spellings()
    pieces: list[bytes] = []
    base = None
    for letter in text:
        apart = unicodedata.normalize("NFD", letter)
        parts = apart if letter not in known and all(x in known for x in apart) else letter
        for part in parts:
            spelt, is_mark = known.get(part, (b"", False))
            if is_mark and base is not None:
                pieces.insert(base, spelt)  # A mark goes before its letter.
                base += 1
            elif spelt and not is_mark:
                base = len(pieces)
                pieces.append(spelt)
            else:
                base = None
                pieces.append(part.encode() if part.isascii() else reference(part))
    return (
        b"".join(pieces).replace(b"\x1b(B\x1b$1", b"") if _is_one_script(text) else b"".join(pieces)
    )


def _is_one_script(text: str) -> bool:
    """Whether every escape in it is to the East Asian set, so that runs can share one."""
    known = _spellings()
    escaped = (known.get(x, (b"",))[0] for x in unicodedata.normalize("NFD", text))
    return all(x.startswith(b"\x1b$1") for x in escaped if x.startswith(b"\x1b"))

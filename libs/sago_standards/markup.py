"""XML written as text, so that a document of any size can be streamed."""

import re
from functools import lru_cache
from urllib.parse import quote

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

_NEEDS_CARE = re.compile('[&<>"\x00-\x1f\ud800-\udfff\ufffe\uffff]')
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}

_quoted_folder = lru_cache(64)(quote)


def _spell(match: re.Match[str]) -> str:
    character = match[0]
    if character in "\t\n\r":
        return f"&#{ord(character)};"
    if character < " ":
        # XML 1.0 cannot hold these at all; Unicode has a picture for each.
        return chr(0x2400 + ord(character))
    return _ENTITIES.get(character, "\ufffd")


def escape(text: object) -> str:
    return _NEEDS_CARE.sub(_spell, str(text))


def attributes(values: dict[str, object]) -> str:
    """Attributes with a leading space; one whose value is None is left out."""
    return "".join(
        f' {name}="{escape(value)}"' for name, value in values.items() if value is not None
    )


def leaf(name: str, text: object) -> str:
    """An element that holds text, or nothing at all if there is no text."""
    return "" if text is None or text == "" else f"<{name}>{escape(text)}</{name}>"


def branch(name: str, *children: str) -> str:
    return f"<{name}>{''.join(children)}</{name}>"


def as_uri(path: str) -> str:
    """A relative reference that gives back any name exactly, control characters included."""
    folder, slash, name = path.rpartition("/")
    return _quoted_folder(folder) + slash + quote(name)

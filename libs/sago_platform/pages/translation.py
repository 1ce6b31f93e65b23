"""Pages are written in English. Each package's `pages/ko.toml` says the same in Korean."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any, Literal

from fastapi import Request

Language = Literal["ko", "en"]
SHELL = "sago_platform"
LANGUAGE_COOKIE = "sago_language"


def N_(text: str) -> str:
    """Marks a text that is translated where it is shown."""
    return text


def language_of(request: Request) -> Language:
    for chosen in (request.query_params.get("lang"), request.cookies.get(LANGUAGE_COOKIE)):
        if chosen in ("ko", "en"):
            return "ko" if chosen == "ko" else "en"
    # Browsers list the languages in order of preference.
    for tag in request.headers.get("accept-language", "").lower().split(","):
        if tag.strip().startswith(("ko", "en")):
            return "ko" if tag.strip().startswith("ko") else "en"
    return "en"


@cache
def catalogue(package: str, name: str = "ko") -> dict[str, Any]:
    return tomllib.loads((files(package) / "pages" / f"{name}.toml").read_text("utf-8"))


class Translator:
    """One package's texts in one language. What its catalogue lacks is sought in the shell's."""

    def __init__(self, package: str, language: Language) -> None:
        self.language = language
        self._texts: dict[str, str] = {}
        self._terms: dict[str, str] = {}
        if language == "ko":
            self._texts = catalogue(SHELL) | catalogue(package)
            self._terms = catalogue(SHELL)["terms"] | catalogue(package).get("terms", {})

    def pattern(self, text: str) -> str:
        return self._texts.get(text, text)

    def counted(self, one: str, several: str, n: int) -> str:
        """Korean has no plural, so the catalogue lists `one` alone."""
        return self._texts.get(one, one if n == 1 else several)

    def term(self, value: object) -> str:
        """A word of the data, such as a state or a role."""
        word = "" if value is None else str(value)
        return self._terms.get(word) or word[:1].upper() + word[1:].replace("_", " ")

"""What a converter answers."""

from dataclasses import dataclass, field

from sago_media.findings import Tool
from sago_standards.problems import Code


class Refused(Exception):
    """This file cannot be converted, or its result is not what it should be."""

    def __init__(self, code: Code, reason: str) -> None:
        super().__init__(reason)
        self.code = code


@dataclass
class Copy:
    """An access copy, which lies beside its source under `name`."""

    name: str
    role: str
    media_type: str
    page: int = 0
    width: int | None = None
    height: int | None = None
    duration: float | None = None


@dataclass
class Copies:
    copies: list[Copy]
    # What they leave out.
    note: str | None = None


@dataclass
class Converted:
    """A new master, not yet proved, which lies beside its source under `name`."""

    name: str
    tools: list[Tool]
    settings: str


@dataclass
class Proof:
    # True only if every pixel, sample and frame was decoded on both sides and found equal.
    is_exact: bool = False
    checks: list[str] = field(default_factory=list)
    # What the source has and the result lacks, and what could not be checked.
    limits: list[str] = field(default_factory=list)
    tools: list[Tool] = field(default_factory=list)

    def require(self, holds: bool, otherwise: str) -> None:
        if not holds:
            raise Refused(Code.PROOF_FAILED, f"The result is not like its source: {otherwise}.")

    def same(self, what: str, source: object, result: object, shown: object = None) -> None:
        """Fail unless the two are equal. What neither side has is not worth a line."""
        before, after = (("none" if x is None else str(x)[:200]) for x in (source, result))
        differs = f"{what} differs" if shown else f"{what} was {before}, and is {after}"
        self.require(source == result, differs)
        if source or source is False:
            self.checks.append(f"{what}: {shown or before}")

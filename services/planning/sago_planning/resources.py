"""Planning's JSON documents."""

from pydantic import BaseModel


class FormatHolding(BaseModel):
    """The originals of one format. `puid` is null for those that were not identified."""

    puid: str | None
    name: str
    version: str | None
    files: int
    size: int
    aips: int

"""What Sago records in PREMIS."""

import uuid
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Literal
from urllib.parse import quote

from pydantic import BaseModel, ConfigDict, Field

NAMESPACE = "http://www.loc.gov/premis/v3"
MOST_NOTES = 10_000

Outcome = Literal["success", "warning", "fail"]


def new_id() -> str:
    return str(uuid.uuid4())


def now() -> datetime:
    return datetime.now(UTC)


class Agent(BaseModel):
    """A person or program, with the part it played in an event."""

    model_config = ConfigDict(frozen=True)

    id: str
    name: str
    type: str
    version: str | None = None
    role: str


def person(name: str, role: str) -> Agent:
    return Agent(id=f"urn:sago:account:{quote(name, safe='')}", name=name, type="person", role=role)


def software(name: str, release: str) -> Agent:
    return Agent(
        id=f"urn:sago:software:{quote(name, safe='')}:{quote(release, safe='')}",
        name=name,
        type="software",
        version=release,
        role="executing program",
    )


SAGO = software("Sago", version("sago-archive"))


class Event(BaseModel):
    """Something done to a package. One event covers all its files; `notes` name exceptions."""

    id: str = Field(default_factory=new_id)
    type: str
    time: datetime = Field(default_factory=now)
    detail: str
    outcome: Outcome = "success"
    notes: list[str] = []
    agents: list[Agent] = [SAGO]
    # For an event that concerns single files: the id of each, and its role.
    objects: list[tuple[str, str]] = []


@dataclass(frozen=True, slots=True)
class Format:
    """A format, and who says so on what evidence. `key` is None for an unknown format."""

    name: str = "Unknown"
    version: str | None = None
    registry: str | None = None
    key: str | None = None
    media_type: str | None = None
    engine: str | None = None
    basis: str | None = None


@dataclass(slots=True)
class FileObject:
    id: str
    path: str
    original_name: str
    size: int
    digests: dict[str, str]
    format: Format = field(default_factory=Format)
    properties: dict[str, str] = field(default_factory=dict)
    encrypted: bool = False
    # The file that this one was derived from, and the event that did it.
    source_id: str | None = None
    event_id: str | None = None


@dataclass
class PackageObject:
    """A SIP, AIP or DIP as a representation, or what they represent as an intellectual entity."""

    id: str
    category: Literal["representation", "intellectualEntity"]
    name: str | None = None
    properties: list[tuple[str, str]] = field(default_factory=list)
    other_ids: list[tuple[str, str]] = field(default_factory=list)
    # Type, subtype and the other object's id.
    relations: list[tuple[str, str, str]] = field(default_factory=list)


@dataclass
class Rights:
    """What the archive's policy allows: each act, with its restriction if it has one."""

    id: str
    note: str
    acts: dict[str, str | None]
    granted_by: Agent | None = None
    # The ids that it is about, if not the document's subject.
    objects: list[str] = field(default_factory=list)
    # The first and last day of the restrictions.
    restricted: tuple[str, str] | None = None


@dataclass
class Document:
    """One PREMIS file. Its files, events and rights all belong to the package `subject`."""

    subject: str
    packages: list[PackageObject] = field(default_factory=list)
    files: list[FileObject] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    rights: list[Rights] = field(default_factory=list)

"""One change to the catalogue: any number of records, saved all together or not at all."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from sago_catalog.library.points import assign_points
from sago_catalog.records.entries import Entries, affected_by
from sago_catalog.records.record import STAND_IN, Record
from sago_catalog.records.shelf import Shelf, batches
from sago_catalog.records.tables import ChangeRow, RecordRow, RevisionRow, SerialRow, StaleRow
from sago_platform.archive import Archive
from sago_platform.database import insert_new
from sago_platform.durable import locked
from sago_platform.ledger import send
from sago_platform.messages import PackChange, is_bulky
from sago_standards.description.codes import code_key, highest_numbers
from sago_standards.description.elements import KINDS, LEVELS
from sago_standards.premis.records import new_id, now
from sago_standards.problems import Code
from sago_storage.public import current_hold

_FIRST_FILE = 100_001


class Invalid(Exception):
    """The change cannot be made. `key` names the element at fault, if one is."""

    def __init__(self, code: Code, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.code, self.key = code, key


@contextmanager
def sole_writer(archive: Archive) -> Iterator[Shelf]:
    """Changes take turns, so each may work out all that it will write before it writes any."""
    with locked(archive.exchange.root / "catalogue.lock"), archive.read() as session:
        yield Shelf(session)


@contextmanager
def editing(
    archive: Archive, by: str, reason: str, change_id: str | None = None
) -> Iterator["Edit"]:
    """It waits while the index may lack a revision, or a code, that storage has."""
    if hold := current_hold(archive):
        raise hold
    with sole_writer(archive) as shelf:
        yield Edit(archive, shelf, by, reason, change_id or new_id())


class Edit:
    def __init__(self, archive: Archive, shelf: Shelf, by: str, reason: str, id: str) -> None:
        self.settings, self.shelf = archive.settings, shelf
        self.id, self.by, self.reason, self.time = id, by, reason, now()
        self.created: dict[str, Record] = {}
        self._touched: dict[str, tuple[Record, Record]] = {}
        self._serials: dict[str, int] = {}
        self._position = shelf.session.scalar(select(func.max(RecordRow.position))) or 0
        self._entries = Entries(shelf)
        today = str(self.time.astimezone().date())
        self._filled_in: dict[str, Any] = {
            "described_on": dict.fromkeys(("text", "edtf", "earliest", "latest"), today),
            "described_by": by,
            "archivist_note": f"{by}: {reason}",
        }

    def reserve(self, codes: Iterable[str]) -> None:
        """Keep new codes clear of these."""
        for stem, number in highest_numbers(codes).items():
            self._serials[stem] = max(self._highest(stem), number)

    def _highest(self, stem: str) -> int:
        if stem not in self._serials:
            row = self.shelf.session.get(SerialRow, stem)
            self._serials[stem] = row.highest if row else 0
        return self._serials[stem]

    def new_code(self, kind: str, parent: Record | None) -> str:
        country, institution, letter = (
            self.settings.country,
            self.settings.institution,
            KINDS[kind].letter,
        )
        stem, first = f"{country}/{institution}/{letter}/", 1
        if kind in LEVELS:
            stem, first = f"{institution} {letter}", 1 if letter else _FIRST_FILE
            if parent and kind in ("photo", "document"):
                stem, first = f"{parent.code}-", 1
        number = self._serials[code_key(stem)] = max(self._highest(code_key(stem)) + 1, first)
        return f"{stem}{number}"

    def check_code(self, code: str, record: Record | None = None) -> None:
        if len(code) > 100 or re.search(r"[{}\n;|]", code):
            raise Invalid(Code.VALUE_INVALID, "A code has up to 100 characters, and none of {};|.")
        if any(other is not record for other in self.shelf.find(code_key(code))):
            raise Invalid(Code.CODE_TAKEN, f"Another record has the code {code}.")
        self.reserve([code])

    def create(self, kind: str, elements: dict[str, Any], code: str | None = None) -> Record:
        if code:
            self.check_code(code)
        self._position += 1
        known = KINDS[kind].elements
        filled = {x: y for x, y in self._filled_in.items() if x in known and known[x].need == "M"}
        record = Record(new_id(), kind, "", self._position, elements=filled | elements)
        record.code = code or self.new_code(kind, self.shelf.get(record.parent_id))
        self.created[record.id] = record
        self.shelf.put(record, is_new=True)
        return record

    @contextmanager
    def changing(self, record: Record) -> Iterator[None]:
        if record.id not in self.created and record.id not in self._touched:
            before = replace(record, elements=dict(record.elements), extra=dict(record.extra))
            self._touched[record.id] = (record, before)
            if record.revised_by == STAND_IN:  # Even to leave it as it is must be stored.
                record.revised_by = self.by
        yield
        self.shelf.put(record)

    @property
    def updated(self) -> list[Record]:
        """Having been read from another row is, alone, no change."""
        touched = self._touched.values()
        return [x for x, before in touched if replace(x, sources=before.sources) != before]

    def prepare(self) -> bool:
        """Work out what to write. False if nothing has changed."""
        assign_points(self, [*self.created.values(), *self.updated])
        self._changed = [*self.created.values(), *self.updated]
        for record, before in self._touched.values():
            if replace(record, sources=before.sources) == before:
                record.sources = before.sources
        for record in self._changed:
            record.revision += 1
            record.revised_at, record.revised_by = self.time.isoformat(), self.by
        self._entries.add(affected_by(self.shelf, self._changed))
        return bool(self._changed)

    def write(self, session: Session, ages_aips: bool = True) -> None:
        """After `prepare`. The change goes to storage by a job that this transaction adds."""
        if not self._changed:
            return
        self._entries.write(session)
        change = ChangeRow(id=self.id, made_at=self.time, made_by=self.by, reason=self.reason)
        write_change(session, change, self._changed, self._entries)
        if ages_aips:
            insert_new(
                session, StaleRow, [{"aip_id": x, "since": self.time} for x in self._entries.aips]
            )
        send(session, PackChange(change_id=self.id, bulk=is_bulky(0, len(self._changed) // 10)))


def write_change(
    session: Session, change: ChangeRow, records: list[Record], entries: Entries
) -> None:
    session.merge(change)
    written = {row["id"]: row for row in entries.rows[RecordRow]}
    revisions = [
        {
            "change_id": change.id,
            "position": record.position,
            "record_id": record.id,
            "revision": record.revision,
            "data": row["data"]
            if (row := written.get(record.id)) and row["revision"] == record.revision
            else record.to_json(),
        }
        for record in records
    ]
    insert_new(session, RevisionRow, revisions)
    raise_serials(session, highest_numbers(record.code for record in records))


def raise_serials(session: Session, highest: Mapping[str, int]) -> None:
    insert_new(session, SerialRow, [{"stem": stem, "highest": x} for stem, x in highest.items()])
    for batch in batches(highest):
        for serial in session.scalars(select(SerialRow).where(SerialRow.stem.in_(batch))):
            serial.highest = max(serial.highest, highest[serial.stem])

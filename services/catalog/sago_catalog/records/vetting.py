"""Only an archivist opens a record. A deposit's sheet must not, however indirectly."""

from sago_catalog.records.context import Context
from sago_catalog.records.editing import Edit
from sago_catalog.records.shelf import Shelf
from sago_standards.rights import CLOSED, strictest

_ASKED_DAY = "공개 요청일 (lifting date asked for)"
_REASON = "Deposited below an open record, and not yet reviewed."


def keep_closed(edit: Edit) -> None:
    """A lifting date would open a record in time, and an open parent at once."""
    as_it_was = Shelf(edit.shelf.session)
    for record in (*edit.updated, *edit.created.values()):
        before = None if record.id in edit.created else as_it_was.get(record.id)
        asked = record.elements.get("access_until")
        if asked and not (before and "access_until" in before.elements):
            with edit.changing(record):
                del record.elements["access_until"]
                record.extra[_ASKED_DAY] = asked["text"]
        earlier = Context(as_it_was, before).terms if before else CLOSED
        terms = Context(edit.shelf, record).terms
        # A record that is open already must not bring a new file into the open either.
        location = record.elements.get("electronic_location")
        is_new_claim = before and location != before.elements.get("electronic_location")
        if strictest([terms, CLOSED if is_new_claim else earlier]) != terms:
            with edit.changing(record):
                record.elements.pop("access_until", None)
                record.elements |= {"access_conditions": "closed", "access_reason": _REASON}
                record.supplied = sorted({*record.supplied, "access_conditions", "access_reason"})

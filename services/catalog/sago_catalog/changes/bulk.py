"""One change to many records: all of them or none."""

from collections.abc import Callable, Iterable
from typing import Any

from sago_catalog.changes.requests import Done
from sago_catalog.records.editing import Edit, Invalid
from sago_catalog.records.record import Record
from sago_catalog.records.resources import Change
from sago_catalog.records.revising import Reviser, delete_records
from sago_catalog.records.shelf import Shelf
from sago_catalog.records.showing import record_at
from sago_platform.web import ApiError
from sago_standards.problems import Refusal, error, report

ElementsFor = Callable[[Shelf, Record], dict[str, Any]]


def selection(shelf: Shelf, ids_or_codes: Iterable[str], with_below: bool = False) -> list[Record]:
    shelf.load(wanted := list(ids_or_codes))
    found = {x.id: x for x in (record_at(shelf, id) for id in wanted) if not x.is_deleted}
    found |= {x.id: x for x in shelf.descendants(found.keys())} if with_below else {}
    return list(found.values())


def revise_all(edit: Edit, records: list[Record], elements_for: ElementsFor) -> Done:
    reviser, errors = Reviser(edit), []
    for record in records:
        try:
            reviser.revise(record, Change(elements=elements_for(edit.shelf, record)))
        except Invalid as cause:
            errors.append(error(cause.code, record.code, str(cause)))
        except Refusal as cause:
            errors += [x.model_copy(update={"path": record.code}) for x in cause.problems]
    if errors:
        raise ApiError(422, "Nothing was changed.", report(errors))
    return Done(reviser.warnings)


def delete_all(edit: Edit, records: list[Record]) -> Done:
    delete_records(edit, records)
    return Done([])

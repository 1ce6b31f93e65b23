"""Records as the API gives them."""

from typing import Any

from sqlalchemy import select

from sago_catalog.library.points import point_of
from sago_catalog.records import resources
from sago_catalog.records.access_reasons import visibility_of
from sago_catalog.records.context import Context
from sago_catalog.records.file_claims import is_deaccessioned
from sago_catalog.records.record import Record
from sago_catalog.records.shelf import Shelf
from sago_catalog.records.tables import ChangeRow, RecordRow, RevisionRow
from sago_catalog.tables import EventRow, FileRow
from sago_platform.web import not_found
from sago_standards.aip.description import id_within
from sago_standards.description.codes import code_key
from sago_standards.description.credits import Link
from sago_standards.description.drafts import located
from sago_standards.description.elements import Element, level_of
from sago_standards.premis.records import Event


def record_at(shelf: Shelf, id_or_code: str) -> Record:
    found = shelf.get(id_or_code) or next(iter(shelf.find(code_key(id_or_code))), None)
    if found is None:
        raise not_found("record", id_or_code)
    return found


def value_shown(shelf: Shelf, element: Element, value: Any) -> Any:
    return [_link_shown(shelf, link, element) for link in value] if element.is_link else value


def _link_shown(shelf: Shelf, link: Link, element: Element) -> dict[str, Any]:
    shown: dict[str, Any] = {"id": None, **link, "as_written": link["name"] or None}
    if target := shelf.current(link.get("id")):
        name = Context(shelf, target).title
        shown |= {"id": target.id, "kind": target.kind, "code": target.code, "name": name}
    return shown | ({"relation": element.relation} if element.relation else {})


def elements_shown(shelf: Shelf, record: Record) -> dict[str, Any]:
    values = record.elements | {
        record.definition.code_key: record.code,
        "level": level_of(record.kind),
    }
    elements = record.definition.elements.items()
    return {
        key: value_shown(shelf, element, values[key]) for key, element in elements if key in values
    }


def _file_of(shelf: Shelf, record: Record) -> resources.StoredFile | None:
    where = located(record.elements.get("electronic_location", ""))
    file = shelf.session.get(FileRow, id_within(*where)) if where else None
    return resources.StoredFile(aip_id=file.aip_id, id=file.id, path=file.path) if file else None


def show(shelf: Shelf, record: Record) -> resources.Record:
    context, session = Context(shelf, record), shelf.session
    above = select(RecordRow).where(RecordRow.id.in_([x.id for x in context.ancestors]))
    summaries = {row.id: resources.Summary.model_validate(row) for row in session.scalars(above)}
    changes = select(ChangeRow).join(RevisionRow, RevisionRow.change_id == ChangeRow.id)
    change = session.scalar(
        changes.where(RevisionRow.record_id == record.id, RevisionRow.revision == record.revision)
    )
    return resources.Record(
        id=record.id,
        kind=record.kind,
        code=record.code,
        title=context.title,
        revision=record.revision,
        revised_at=record.revised_at,
        revised_by=record.revised_by,
        elements=elements_shown(shelf, record),
        inherited={key: value_shown(shelf, *said) for key, said in context.inherited.items()},
        extra=record.extra,
        supplied=record.supplied,
        missing=context.missing(),
        access=context.access if record.definition.inherits_access else None,
        access_point=point.text if (point := point_of(record)) else None,
        ancestors=[summaries[ancestor.id] for ancestor in context.ancestors],
        file=_file_of(shelf, record),
        merged_into=record.merged_into,
        is_deleted=record.is_deleted,
        is_stored=bool(change and change.is_stored),
        change_id=change and change.id,
        visibility=visibility_of(shelf, record),
        is_deaccessioned=is_deaccessioned(shelf, record),
    )


def history(shelf: Shelf, record: Record) -> list[tuple[Record, ChangeRow]]:
    """Each revision with the change that made it, the first first."""
    query = select(RevisionRow.data, ChangeRow).join(
        ChangeRow, ChangeRow.id == RevisionRow.change_id
    )
    rows = shelf.session.execute(
        query.where(RevisionRow.record_id == record.id).order_by(RevisionRow.revision)
    )
    return [(Record.parse(data), change) for data, change in rows]


def events_of(shelf: Shelf, record: resources.Record) -> list[Event]:
    """An item's management history includes what has happened to its file."""
    if record.file is None:
        return []
    query = (
        select(EventRow)
        .filter_by(aip_id=record.file.aip_id)
        .order_by(EventRow.time.desc(), EventRow.id.desc())
    )
    latest = shelf.session.scalars(query.limit(200)).all()
    return [Event.model_validate(row, from_attributes=True) for row in reversed(latest)]

"""Groupings and access points, as the API gives them."""

from collections.abc import Iterator

from sqlalchemy import select

from sago_catalog.library import kept, resources
from sago_catalog.library.points import point_of
from sago_catalog.records.record import Record
from sago_catalog.records.resources import Summary
from sago_catalog.records.shelf import Shelf
from sago_catalog.records.tables import RecordRow
from sago_standards.music.traits import Heading


def _summary(shelf: Shelf, record: Record) -> Summary:
    return Summary.model_validate(shelf.session.scalar(select(RecordRow).filter_by(id=record.id)))


def _text(record: Record) -> str | None:
    return point.text if (point := point_of(record)) else None


def _as_named(heading: Heading) -> str:
    title = ", ".join(filter(None, (heading.title, heading.medium, *heading.numbers, heading.key)))
    return ". ".join(filter(None, (heading.composer, title, heading.part)))


def _members(shelf: Shelf, target: Record) -> Iterator[resources.Member]:
    for record in kept.linking(shelf, target):
        if record.kind == "manifestation":
            found = next((x for x in kept.placements_of(record) if x.target == target.id), None)
            yield resources.Member(
                record=_summary(shelf, record),
                heading=_as_named(found.heading) if found else record.own_title,
                evidence=list(found.evidence) if found else ["linked by an edit"],
                decided_by=(found.by or None) if found else record.revised_by,
            )


def doubts_of(shelf: Shelf, work: Record) -> Iterator[resources.Doubt]:
    seen = {work.id}
    for doubt in work.library.get("doubts", ()):
        other = shelf.current(doubt["work"])
        if other and not other.is_deleted and other.id not in seen:
            seen.add(other.id)
            yield resources.Doubt(
                one=_summary(shelf, work),
                other=_summary(shelf, other),
                one_access_point=_text(work),
                other_access_point=_text(other),
                evidence=doubt["evidence"],
            )


def grouping_of(shelf: Shelf, work: Record) -> resources.Grouping:
    doubting = shelf.find(f"{kept.DOUBTFUL}:{work.id}")
    theirs = (y for x in doubting for y in doubts_of(shelf, x) if y.other.id == work.id)
    expressions = [x for x in kept.linking(shelf, work) if x.kind == "expression"]
    merged = [y for x in (work, *expressions) for y in shelf.family(x) if y.merged_into == x.id]
    # These went with their work, and come back with it.
    twins = {id for x in merged for id in x.library.get("merge", {}).get("twins", ())}
    return resources.Grouping(
        work=_summary(shelf, work),
        access_point=_text(work),
        expressions=[
            resources.ExpressionGroup(
                expression=_summary(shelf, x),
                type=x.elements.get("expression_type"),
                access_point=_text(x),
                members=list(_members(shelf, x)),
            )
            for x in expressions
        ],
        unplaced=list(_members(shelf, work)),
        doubts=[*doubts_of(shelf, work), *theirs],
        merged=[_summary(shelf, x) for x in merged if x.id not in twins],
    )


def access_point_of(row: RecordRow) -> resources.AccessPoint | None:
    record = Record.parse(row.data)
    if (point := point_of(record)) is None:
        return None
    return resources.AccessPoint(
        record=Summary.model_validate(row),
        text=point.text,
        tag=point.tag,
        subfields=point.subfields(),
        variants=record.elements.get("variant_titles", []),
        institution_forms=record.elements.get("institution_forms", []),
        identifiers=record.elements.get("work_identifiers", []),
    )

"""/marc, /groupings and /access-points."""

import tempfile
from collections.abc import Callable, Iterable
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse
from pydantic import TypeAdapter
from sqlalchemy import Select, select

from sago_catalog.changes.change_set import NO_CONSENT, Consent
from sago_catalog.changes.requests import GivenConsent
from sago_catalog.changes.resources import Source
from sago_catalog.library import kept, outgoing, resources, showing
from sago_catalog.library.deciding import Decision
from sago_catalog.library.points import HAS_POINT
from sago_catalog.records.editing import Edit
from sago_catalog.records.record import Record
from sago_catalog.records.routes import change_records, known_kind
from sago_catalog.records.sheet_routes import file_response
from sago_catalog.records.shelf import Shelf
from sago_catalog.records.showing import record_at
from sago_catalog.records.tables import KeyRow, RecordRow
from sago_platform.accounts import Caller
from sago_platform.archive import Archive
from sago_platform.paging import Paging
from sago_platform.resources import Page
from sago_platform.web import ApiError, Archivist, Filter, Id, Staff, TheArchive, not_found
from sago_standards.marc.encodings import Encoding
from sago_standards.marc.files import MEDIA_TYPES, Form, write_records
from sago_standards.marc.record import Marc
from sago_standards.marc.slots import Profile
from sago_standards.problems import Problem, has_errors, report

router = APIRouter(tags=["Library"])

_PROBLEMS = TypeAdapter(list[Problem])
# Proxies refuse long headers.
_MOST_WARNINGS = 10


def _marc_response(
    records: Iterable[tuple[str, Marc]], name: str, format: Form, encoding: Encoding
) -> Response:
    if encoding != "utf-8" and format != "mrc":
        raise ApiError(
            422, "Only ISO 2709, the format `mrc`, can have an encoding other than UTF-8."
        )
    stream = tempfile.TemporaryFile()  # noqa: SIM115
    problems = report(write_records(stream, records, format, encoding))
    if has_errors(problems):
        stream.close()
        raise ApiError(422, f"{problems[0].path}: {problems[0].message}", problems)
    response = file_response(stream, f"{name}.{format}", MEDIA_TYPES[format])
    if problems:
        listed = _PROBLEMS.dump_json(problems[:_MOST_WARNINGS], ensure_ascii=True)
        response.headers["Sago-Warnings"] = listed.decode()
    return response


@router.get("/marc", response_class=StreamingResponse)
def export_marc(
    archive: TheArchive,
    _: Staff,
    kind: Filter = None,
    format: Form = "xml",
    encoding: Encoding = "utf-8",
    profile: Profile | None = None,
) -> Response:
    """Every source record with its edits, and the records that were described here."""
    with archive.read() as session:
        agency = archive.settings.institution
        records = outgoing.catalogue(session, kind and known_kind(kind), profile, agency)
        return _marc_response(records, kind or "catalogue", format, encoding)


@router.get("/marc/{id}", response_class=StreamingResponse)
def get_marc(
    archive: TheArchive,
    _: Staff,
    id: Id,
    format: Form = "xml",
    encoding: Encoding = "utf-8",
    profile: Profile | None = None,
) -> Response:
    with archive.read() as session:
        record = record_at(shelf := Shelf(session), id)
        found = outgoing.marc_of(shelf, record, profile, archive.settings.institution)
    if not found:
        raise ApiError(422, f"This {record.kind} has no MARC form.")
    return _marc_response(((record.code, x) for x in found), record.id, format, encoding)


def _having(key: str) -> Select[Any]:
    keyed = RecordRow.slot.in_(select(KeyRow.slot).filter_by(key=key))
    return select(RecordRow).where(keyed, RecordRow.is_live)


@router.get("/groupings/doubts")
def list_doubts(archive: TheArchive, _: Staff, paging: Paging) -> Page[resources.Doubt]:
    """Works that the rules left apart. `limit` counts works, and each may have several doubts."""
    with archive.read() as session:
        shelf = Shelf(session)
        page = paging.fetch(session, _having(kept.DOUBTFUL), [RecordRow.position], lambda x: x.data)
        doubts = [y for x in page.items for y in showing.doubts_of(shelf, Record.parse(x))]
    return Page(items=doubts, next=page.next)


def _group(shelf: Shelf, id: str) -> Record:
    record = record_at(shelf, id)
    if record.kind not in ("work", "expression") or record.is_deleted:
        raise not_found("work or expression", id)
    return record


def _grouping(archive: Archive, id: str) -> resources.Grouping:
    with archive.read() as session:
        shelf = Shelf(session)
        if (work := kept.work_of(shelf, _group(shelf, id).id)) is None:
            raise not_found("work of the expression", id)
        return showing.grouping_of(shelf, work)


@router.get("/groupings/{id}")
def get_grouping(archive: TheArchive, _: Staff, id: Id) -> resources.Grouping:
    """A work with its expressions and their editions, and the evidence for each."""
    return _grouping(archive, id)


def _decide(
    archive: Archive,
    caller: Caller,
    reason: str,
    decide: Callable[[Edit], Record],
    consent: Consent,
) -> resources.Grouping:
    done = change_records(
        archive, caller, Source.MERGE, reason, Response(), lambda edit, _: decide(edit), consent
    )
    return _grouping(archive, done.id)


@router.post("/groupings/{id}/merge")
def merge_group(
    archive: TheArchive,
    caller: Archivist,
    id: Id,
    merge: resources.GroupMerge,
    consent: GivenConsent = NO_CONSENT,
) -> resources.Grouping:
    """Merge a work into another, or an expression into another of its work."""

    def decide(edit: Edit) -> Record:
        return Decision(edit).merge(_group(edit.shelf, id), _group(edit.shelf, merge.into))

    return _decide(archive, caller, "Grouped together", decide, consent)


@router.post("/groupings/{id}/unmerge")
def unmerge_group(
    archive: TheArchive, caller: Archivist, id: Id, consent: GivenConsent = NO_CONSENT
) -> resources.Grouping:
    """Undo the merge of this work or expression into another."""
    return _decide(
        archive,
        caller,
        "Merge undone",
        lambda edit: Decision(edit).unmerge(_group(edit.shelf, id)),
        consent,
    )


@router.post("/groupings/{id}/split", status_code=201)
def split_group(
    archive: TheArchive,
    caller: Archivist,
    id: Id,
    split: resources.GroupSplit,
    consent: GivenConsent = NO_CONSENT,
) -> resources.Grouping:
    """Move records out of a work or an expression, into a new one. Gives their work."""

    def decide(edit: Edit) -> Record:
        leaving = [record_at(edit.shelf, x) for x in dict.fromkeys(split.records)]
        return Decision(edit).split(_group(edit.shelf, id), leaving)

    return _decide(archive, caller, "Split from a group", decide, consent)


@router.post("/groupings/{id}/keep-apart")
def keep_apart(
    archive: TheArchive, caller: Archivist, id: Id, apart: resources.KeepApart
) -> resources.Grouping:
    """Settle a doubt: these are two works."""

    def decide(edit: Edit) -> Record:
        return Decision(edit).keep_apart(_group(edit.shelf, id), _group(edit.shelf, apart.other))

    return _decide(archive, caller, "Kept apart", decide, NO_CONSENT)


@router.get("/access-points")
def list_access_points(
    archive: TheArchive, _: Staff, paging: Paging, kind: Filter = None
) -> Page[resources.AccessPoint]:
    query = _having(HAS_POINT).where(*([RecordRow.kind == known_kind(kind)] if kind else []))
    with archive.read() as session:
        page = paging.fetch(session, query, [RecordRow.position], showing.access_point_of)
    return Page(items=list(filter(None, page.items)), next=page.next)


@router.get("/access-points/marc", response_class=StreamingResponse)
def export_access_points(
    archive: TheArchive, _: Staff, format: Form = "xml", encoding: Encoding = "utf-8"
) -> Response:
    """A MARC authority record for each access point."""
    with archive.read() as session:
        records = outgoing.authorities(session, archive.settings.institution)
        return _marc_response(records, "authorities", format, encoding)


@router.get("/access-points/{id}")
def get_access_point(archive: TheArchive, _: Staff, id: Id) -> resources.AccessPoint:
    with archive.read() as session:
        record = _group(shelf := Shelf(session), id)
        query = select(RecordRow).filter_by(id=(shelf.current(record.id) or record).id)
        found = showing.access_point_of(session.scalars(query).one())
    if found is None:
        raise not_found("access point of", id)
    return found

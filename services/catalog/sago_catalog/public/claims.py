"""Files and the records that claim them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, bindparam, exists, func, select
from sqlalchemy.orm import Session

from sago_catalog.public.reader import Reader
from sago_catalog.records.shelf import batches
from sago_catalog.records.tables import LinkRow, RecordRow
from sago_catalog.records.visibility import INTERNAL_LINKS
from sago_catalog.tables import FileRow
from sago_platform.database import as_indexed, indexable
from sago_standards.aip.description import id_within
from sago_standards.rights import CLOSED, Claim, Level, Terms, terms_of_file, today
from sago_storage.public import holdings

_FILES = select(
    FileRow.id,
    FileRow.aip_id,
    FileRow.path,
    FileRow.size,
    FileRow.media_type,
    FileRow.since_version,
).order_by(FileRow.aip_id, FileRow.position)
_BY_ID = _FILES.where(FileRow.id.in_(bindparam("ids", expanding=True)))
_CLAIMS = (
    select(
        RecordRow.id,
        RecordRow.path,
        RecordRow.described_from,
        RecordRow.served_from,
        RecordRow.is_stated,
        RecordRow.is_live,
    )
    .where(RecordRow.aip_id == bindparam("aip_id"))
    .where(indexable(RecordRow.path).in_(bindparam("paths", expanding=True)))
)


class ClaimedFile(NamedTuple):
    id: str
    aip_id: str
    path: str
    size: int
    media_type: str | None
    terms: Terms
    # What the public may have of it today.
    level: Level
    # The records that claim it most nearly.
    record_ids: list[str]


def _places(path: str) -> Iterator[tuple[str, int]]:
    """The file, then each folder above it, with and without the final slash."""
    yield path, 0
    parts = path.split("/")
    for distance in range(1, len(parts)):
        folder = "/".join(parts[:-distance])
        yield from ((folder, distance), (f"{folder}/", distance))


def _within(aip_id: str, folder: str) -> ColumnElement[bool]:
    is_below = func.substr(FileRow.path, 1, len(folder)) == folder
    return (FileRow.aip_id == aip_id) & (FileRow.use == "originals") & is_below


def _claimed(session: Session, rows: Sequence[Any]) -> list[ClaimedFile]:
    """`rows` are in the order of their AIPs. The files of a deaccessioned AIP are left out."""
    found, day = [], today()
    for aip_id, same in groupby(rows, lambda row: row.aip_id):
        held, files = holdings(session, [aip_id]).get(aip_id), list(same)
        if held is None or held.state != "held":
            continue
        at: dict[str, list[Any]] = {}
        born: dict[str, int] = {}
        for paths in batches({place for file in files for place, _ in _places(file.path)}):
            wanted = {"aip_id": aip_id, "paths": as_indexed(session, paths)}
            for row in session.connection().execute(_CLAIMS, wanted):
                at.setdefault(row.path, []).append(row)
        for file in files:
            claims = [(far, x) for place, far in _places(file.path) for x in at.get(place, ())]
            terms = terms_of_file(
                file.path,
                [
                    Claim(far, Terms(x.described_from, x.served_from), x.is_stated, not x.is_live)
                    for far, x in claims
                ],
            )
            nearest = sorted(x.id for far, x in claims if far == claims[0][0] and x.is_live)
            if file.since_version > 1 and claims and claims[0][0]:
                folder = f"{claims[0][1].path.rstrip('/')}/"
                if folder not in born:
                    first = select(func.min(FileRow.since_version)).where(_within(aip_id, folder))
                    born[folder] = session.scalar(first) or 0
                # Whoever opened the folder has not seen what was added to it later.
                terms = terms if file.since_version <= born[folder] else CLOSED
            found.append(ClaimedFile._make((*file[:-1], terms, terms.level(day), nearest)))
    return found


def files_with(session: Session, ids: Iterable[str]) -> list[ClaimedFile]:
    connection = session.connection()
    return [
        file
        for batch in batches(ids)
        for file in _claimed(session, connection.execute(_BY_ID, {"ids": batch}).all())
    ]


def files_in(session: Session, aip_id: str) -> list[ClaimedFile]:
    """The originals, in their order."""
    originals = _FILES.where(FileRow.aip_id == aip_id, FileRow.use == "originals")
    return _claimed(session, session.execute(originals).all())


def files_of(
    session: Session, record_ids: Sequence[str], most: int | None = None
) -> dict[str, list[ClaimedFile]]:
    """Each record's own file, or those in its folder that have no record nearer to them."""
    places: list[Any] = []
    for batch in batches(record_ids):
        query = select(RecordRow.id, RecordRow.aip_id, RecordRow.path)
        places += session.execute(query.where(RecordRow.id.in_(batch), RecordRow.path.is_not(None)))
    ids = {x.id: _file_id(x.aip_id, x.path) for x in places}
    by_id = {file.id: file for file in files_with(session, set(ids.values()))}
    found = {id: [by_id[file_id]] for id, file_id in ids.items() if file_id in by_id}
    for id, aip_id, path in (x for x in places if x.id not in found):
        folder = f"{path.rstrip('/')}/"
        has_own_record = exists().where(
            RecordRow.aip_id == aip_id,
            indexable(RecordRow.path) == indexable(FileRow.path),
            RecordRow.path == FileRow.path,
        )
        within = _FILES.where(_within(aip_id, folder), ~has_own_record)
        files = _claimed(session, session.execute(within.limit(most)).all())
        if own := [file for file in files if id in file.record_ids]:
            found[id] = own
    return found


def _file_id(aip_id: str, path: str) -> str:
    try:
        return id_within(aip_id, path)
    except ValueError:  # Someone typed a location that only looks like one of ours.
        return ""


def linked_to(reader: Reader, ids: Sequence[str]) -> list[str]:
    """Only these can have other illustrators than themselves."""
    query = select(RecordRow.id).where(exists().where(LinkRow.target_id == RecordRow.id))
    return [
        id
        for batch in batches(ids)
        for id in reader.session.scalars(query.where(RecordRow.id.in_(batch)))
    ]


def illustrators(reader: Reader, record_id: str, most: int = 6) -> Iterator[list[str]]:
    """Records whose files could stand for this one: itself, then ever further below or beside."""
    seen, newest = {record_id}, [record_id]
    for _ in range(6):
        yield newest
        linking = select(LinkRow.slot).where(
            LinkRow.target_id.in_(newest), LinkRow.element.not_in([*INTERNAL_LINKS, "based_on"])
        )
        query = reader.ids_where(RecordRow.slot.in_(linking))
        newest = [x for x in reader.session.scalars(query.limit(most)) if x not in seen]
        seen.update(newest)
        if not newest:
            return


def records_in(reader: Reader, aip_id: str, most: int | None = None) -> list[str]:
    """Those that claim a file or folder of the AIP."""
    return list(reader.session.scalars(reader.ids_where(RecordRow.aip_id == aip_id).limit(most)))

"""What other services may read of Planning: the access copies."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from sago_catalog.public.holdings import is_indexed
from sago_planning.copies.orders import is_whole, order_copies
from sago_planning.tables import AccessCopyRow, CopyingRow
from sago_platform.archive import Archive

__all__ = ["AccessCopy", "access_copies", "is_making_copies"]

_AT_ONCE = 1000


class AccessCopy(NamedTuple):
    # The original's.
    file_id: str
    aip_id: str
    # image, thumbnail, video, audio or text
    role: str
    # From 1 for an image, a poster included; otherwise 0.
    page: int
    path: Path
    media_type: str
    size: int
    sha512: str
    width: int | None
    height: int | None
    duration: float | None


# It runs for every tile and thumbnail, so it is built once.
_COLUMNS = AccessCopyRow.__table__.c
_COPIES = (
    select(*(_COLUMNS["name" if x == "path" else x] for x in AccessCopy._fields))
    .where(_COLUMNS.file_id.in_(bindparam("ids", expanding=True)))
    .order_by(_COLUMNS.page, _COLUMNS.role)
)


def access_copies(
    archive: Archive, session: Session, file_ids: Iterable[str]
) -> dict[str, list[AccessCopy]]:
    """By file id, in page order. A file whose copies are lost is left out, and they are ordered."""
    ids, found, lost = list(dict.fromkeys(file_ids)), dict[str, list[AccessCopy]](), {}
    folders, connection = dict[str, Path](), session.connection()
    for start in range(0, len(ids), _AT_ONCE):
        for row in connection.execute(_COPIES, {"ids": ids[start : start + _AT_ONCE]}):
            file_id, aip_id, role, page, name, *rest = row
            if aip_id not in folders:
                folders[aip_id] = archive.exchange.access(aip_id)
            copy = AccessCopy(file_id, aip_id, role, page, folders[aip_id] / name, *rest)
            found.setdefault(file_id, []).append(copy)
            if not is_whole(copy.path, copy.size):
                lost[file_id] = aip_id
    if lost:
        _order_again(archive, session, set(lost.values()))
    return {file_id: copies for file_id, copies in found.items() if file_id not in lost}


def _order_again(archive: Archive, session: Session, aip_ids: set[str]) -> None:
    def order(writing: Session) -> None:
        for aip_id in sorted(aip_ids):
            order_copies(archive, writing, aip_id, unless_making=True)

    # On SQLite a second writer would wait for the caller for ever.
    if session.connection().get_execution_options().get("writes"):
        order(session)
    else:
        with archive.write() as own:
            order(own)


def is_making_copies(session: Session, aip_id: str) -> bool:
    """True from storing until each of the AIP's files has its copies or a recorded refusal."""
    state = session.scalar(select(CopyingRow.state).filter_by(aip_id=aip_id))
    # An AIP that an earlier release stored waits for the next round of chores.
    return state == "making" if state else is_indexed(session, aip_id)

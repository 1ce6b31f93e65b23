"""What the archive holds, by format."""

from collections import Counter
from typing import Any

from fastapi import APIRouter
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from sago_catalog.public.holdings import formats_of_originals
from sago_catalog.public.selecting import HeldFile, derivatives_in, each_original, held_aips
from sago_planning.copies.orders import forget_copies, order_copies
from sago_planning.policy.rules import Traits
from sago_planning.resources import FormatHolding
from sago_planning.tables import CopyingRow, ProfileRow, RunFileRow
from sago_planning.working import is_held
from sago_platform.archive import Archive
from sago_platform.database import Row, insert_new
from sago_platform.durable import erase_tree
from sago_platform.jobs import Job
from sago_platform.ledger import send
from sago_platform.messages import HoldingsChanged
from sago_platform.resources import Page
from sago_platform.web import Staff, TheArchive
from sago_standards.names import extension

router = APIRouter(tags=["Preservation Planning"])


class TallyRow(Row):
    """One AIP's originals of one format."""

    __tablename__ = "planning_tallies"

    aip_id: Mapped[str] = mapped_column(primary_key=True)
    # Empty for files that were not identified.
    puid: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    version: Mapped[str | None]
    files: Mapped[int]
    size: Mapped[int]


def traits_of(file: HeldFile) -> Traits:
    codec = file.properties.get("video.1.codec") or file.properties.get("audio.1.codec", "")
    # PRONOM gives many formats no media type, and one type to a container of any content.
    kind = "video" if "video.1.codec" in file.properties else "audio" if codec else None
    media_type = file.media_type or ""
    if kind and not media_type.startswith(kind):
        media_type = f"{kind}/{media_type.partition('/')[2] or 'unknown'}"
    return Traits(file.puid or "", media_type, extension(file.path).lower()[1:], codec[:200])


def _profile(session: Session, aip_id: str) -> list[dict[str, Any]]:
    migrated = {file.source_id for file in derivatives_in(session, aip_id)}
    names: dict[Traits, dict[str, Any]] = {}
    counts: dict[Traits, Counter[str]] = {}
    for file in each_original(session, aip_id):
        traits = traits_of(file)
        names.setdefault(traits, {"name": file.format_name, "version": file.format_version})
        counts.setdefault(traits, Counter()).update(
            files=1,
            size=file.size,
            migrated=int(file.id in migrated),
            encrypted=int(file.encrypted),
        )
    return [{"aip_id": aip_id, **x._asdict(), **names[x], **counts[x]} for x in names]


def count_again(job: Job, message: HoldingsChanged) -> None:
    aip_id = message.aip_id
    with job.lock(f"tally of {aip_id}"):
        with job.archive.read() as session:
            tallies, profile = formats_of_originals(session, aip_id), _profile(session, aip_id)
            is_gone = not is_held(session, aip_id)
        if is_gone:
            erase_tree(job.archive.exchange.access(aip_id))
        with job.finish() as session:
            for table in (TallyRow, ProfileRow):
                session.execute(delete(table).filter_by(aip_id=aip_id))
            session.add_all(
                TallyRow(aip_id=aip_id, **count._asdict() | {"puid": count.puid or ""})
                for count in tallies
            )
            insert_new(session, ProfileRow, profile)
            if is_gone:
                forget_copies(session, aip_id)
                session.execute(delete(RunFileRow).filter_by(aip_id=aip_id))
            else:
                order_copies(job.archive, session, aip_id)


def take_up_older_aips(archive: Archive) -> None:
    """Those that were stored by a release with no profiles and no access copies."""
    unknown = held_aips().except_(select(CopyingRow.aip_id)).limit(500)
    with archive.read() as session:
        aip_ids = session.scalars(unknown).all()
    if aip_ids:
        with archive.write() as session:
            for aip_id in aip_ids:
                send(session, HoldingsChanged(aip_id=aip_id, bulk=True), key=f"tally:{aip_id}")


@router.get("/formats")
def profile_holdings(archive: TheArchive, _: Staff) -> Page[FormatHolding]:
    """The originals by format, the most numerous first."""
    files = func.sum(TallyRow.files)
    query = select(
        TallyRow.puid,
        func.min(TallyRow.name),
        func.min(TallyRow.version),
        files,
        func.sum(TallyRow.size),
        func.count(),
    )
    with archive.read() as session:
        rows = session.execute(query.group_by(TallyRow.puid).order_by(files.desc(), TallyRow.puid))
        items = [
            FormatHolding(puid=puid or None, name=name, version=v, files=n, size=size, aips=aips)
            for puid, name, v, n, size, aips in rows
        ]
    return Page(items=items, next=None)

"""What the archive holds, by format."""

from fastapi import APIRouter
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Mapped, mapped_column

from sago_catalog.public.holdings import formats_of_originals
from sago_planning.resources import FormatHolding
from sago_platform.database import Row
from sago_platform.jobs import Job
from sago_platform.messages import HoldingsChanged
from sago_platform.resources import Page
from sago_platform.web import Staff, TheArchive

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


def count_again(job: Job, message: HoldingsChanged) -> None:
    with job.lock(f"tally of {message.aip_id}"), job.finish() as session:
        session.execute(delete(TallyRow).filter_by(aip_id=message.aip_id))
        session.add_all(
            TallyRow(aip_id=message.aip_id, **count._asdict() | {"puid": count.puid or ""})
            for count in formats_of_originals(session, message.aip_id)
        )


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

"""Works out again the index rows that time, or an upgrade, has made stale."""

from sqlalchemy import select

from sago_catalog.public.feed import CatalogueChanged
from sago_catalog.records.editing import sole_writer
from sago_catalog.records.entries import Entries
from sago_catalog.records.tables import RecordRow
from sago_platform.archive import Archive
from sago_platform.jobs import Job
from sago_platform.ledger import send
from sago_platform.messages import Message
from sago_standards.premis.records import new_id
from sago_standards.rights import today

_BATCH = 2000


class ReindexRecords(Message):
    to = "catalog"


def look_for_stale_records(archive: Archive) -> None:
    with archive.read() as session:
        is_due = session.scalar(select(RecordRow.id).where(RecordRow.stale_on <= today()).limit(1))
    if is_due:
        with archive.write() as session:
            send(session, ReindexRecords(bulk=True), key="reindex records")


def reindex_records(job: Job, _: ReindexRecords) -> None:
    while True:
        with sole_writer(job.archive) as shelf:
            stale = select(RecordRow.id).where(RecordRow.stale_on <= today()).limit(_BATCH)
            if not (ids := shelf.session.scalars(stale).all()):
                return
            shelf.load(ids)
            entries = Entries(shelf)
            entries.add(list(filter(None, map(shelf.get, ids))))
            with job.step() as session:
                entries.write(session)
                send(session, CatalogueChanged(bulk=True), chain=new_id())

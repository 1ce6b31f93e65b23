"""Change sets: each goes to storage as a package, and comes back from there in a rebuild."""

from functools import partial

from sqlalchemy import select

from sago_catalog.public.feed import CatalogueChanged
from sago_catalog.records.editing import sole_writer, write_change
from sago_catalog.records.entries import Entries, affected_by
from sago_catalog.records.record import STAND_IN, Record
from sago_catalog.records.tables import ChangeRow, RevisionRow
from sago_platform.durable import remove_tree
from sago_platform.exchange import Package
from sago_platform.jobs import Job
from sago_platform.ledger import send
from sago_platform.messages import PackChange, StoreChange
from sago_standards.aip.description import METADATA, RECORDS, Description, id_within
from sago_standards.aip.seal import seal, write_premis
from sago_standards.fixity import write_entry
from sago_standards.premis.records import (
    SAGO,
    Document,
    Event,
    FileObject,
    Format,
    PackageObject,
    new_id,
    person,
)
from sago_standards.premis.statements import statements
from sago_standards.rights import ALWAYS, Terms, is_stated, terms_of
from sago_storage.public import StoredAip

_JSON_LINES = Format("JSON Lines", media_type="application/jsonl")
_OPEN = Terms(ALWAYS, ALWAYS)
_MAY_STATE_ACCESS = RevisionRow.data.contains("access_conditions")


def pack_change(job: Job, message: PackChange) -> None:
    """The package is made from the database, so Storage can ask for it again."""
    workspace = job.archive.exchange.workspace(message.change_id)
    remove_tree(workspace)
    write = partial(write_entry, bag := workspace / job.lease)
    with job.archive.read() as session:
        change = session.get_one(ChangeRow, message.change_id)
        query = (
            select(RevisionRow.data).filter_by(change_id=change.id).order_by(RevisionRow.position)
        )
        entry = write(RECORDS, (f"{data}\n".encode() for data in session.scalars(query)))
        stating = map(Record.parse, session.scalars(query.where(_MAY_STATE_ACCESS)))
        held = [
            (x.id, terms_of([x.elements]), x.elements.get("access_reason", ""))
            for x in stating
            if is_stated(x.elements)
        ]
    digests = {"sha512": entry.sha512}
    file = FileObject(
        id_within(change.id, RECORDS), RECORDS, "records.jsonl", entry.size, digests, _JSON_LINES
    )
    event = Event(
        type="metadata modification",
        time=change.made_at,
        detail=change.reason,
        agents=[person(change.made_by, "implementer"), SAGO],
    )
    rights = statements(change.id, str(change.made_at.astimezone().date()), held)
    records = [PackageObject(id, "intellectualEntity") for id, _, _ in held]
    document = Document(change.id, records, [file], [event], rights)
    premis = write_premis(document, f"{METADATA}premis", write)
    description = Description(
        aip_id=change.id,
        kind="catalogue change",
        title=change.reason,
        depositor=change.made_by,
        created_at=change.made_at,
        updated_at=change.made_at,
        deposits=[],
        premis=[document.path for document in premis],
    )
    digest = seal(description, [file], premis, write)[-1].sha512
    package = Package(path=str(bag.relative_to(job.archive.exchange.root)), digest=digest)
    with job.finish() as session:
        send(
            session,
            StoreChange(
                change_id=change.id, package=package, made_by=change.made_by, bulk=message.bulk
            ),
        )
        send(session, CatalogueChanged(bulk=message.bulk), chain=new_id())


def _replaces(record: Record, held: Record | None) -> bool:
    """Of two with one revision the stricter counts, so that no order of reading opens anything."""
    if held is None or held.revision != record.revision:
        return held is None or held.revision < record.revision

    def rank(one: Record) -> tuple[Terms, str]:
        return terms_of([one.elements]) if is_stated(one.elements) else _OPEN, one.revised_at

    return held.revised_by == STAND_IN or rank(held) <= rank(record)


def take_change(job: Job, stored: StoredAip, afresh: bool) -> None:
    """Each line is a whole record with its revision, so change sets may come in any order."""
    description = stored.description
    change = ChangeRow(
        id=stored.id,
        made_at=description.created_at,
        made_by=description.depositor,
        reason=description.title,
        is_stored=True,
    )
    with job.archive.read() as session:
        lines = select(RevisionRow.position).filter_by(change_id=stored.id)
        is_known = session.scalar(lines.limit(1)) is not None
    remove_tree(job.archive.exchange.workspace(stored.id))
    if is_known and not afresh:
        with job.finish() as session:
            session.merge(change)
        return
    records = list(map(Record.parse, stored.read_whole(RECORDS).splitlines()))
    with sole_writer(job.archive) as shelf:
        shelf.load(record.id for record in records)
        newer = [x for x in records if _replaces(x, shelf.get(x.id))]
        for record in newer:
            shelf.put(record)
        entries = Entries(shelf)
        entries.add(affected_by(shelf, newer, is_replay=True))
        with job.finish() as session:
            entries.write(session)
            write_change(session, change, records, entries)

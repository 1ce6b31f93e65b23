"""Removing an AIP from every location, and leaving a tombstone in its place."""

from collections.abc import Collection, Iterable
from contextlib import suppress

from sqlalchemy import delete

from sago_platform.durable import remove_tree
from sago_platform.jobs import Job
from sago_platform.ledger import send
from sago_platform.messages import IndexAip
from sago_standards.aip.description import METADATA, Description, Tombstone
from sago_standards.aip.seal import seal, write_premis
from sago_standards.fixity import Entry, sha512
from sago_standards.ocfl.inventory import Inventory
from sago_standards.premis.records import SAGO, Document, Event, person
from sago_storage.copies import Copies, digest_of, frame_of, object_id
from sago_storage.locations.base import NoGoodCopy, Wanted
from sago_storage.locations.registry import locations
from sago_storage.messages import EndDeaccession, RemoveAip
from sago_storage.quarantine import quarantine_of
from sago_storage.reading import StoredAip
from sago_storage.retention import erase_removed
from sago_storage.tables import AipRow, DeaccessionRow, LogRow

_MESSAGE = "Tombstone of deaccession"


def is_tombstone(inventory: Inventory) -> bool:
    return bool(inventory.versions[-1]["message"].startswith(_MESSAGE))


def remove_aip(job: Job, message: RemoveAip) -> None:
    """It waits for every location, a retiring one too: no copy may be left."""
    home = job.archive.settings.home
    with job.archive.read() as session:
        order = session.get_one(DeaccessionRow, message.deaccession_id)
    with job.lock(order.aip_id):
        copies = Copies(order.aip_id, locations(home))
        for location in copies.locations:
            location.check()
        if order.description is None:
            order.description = _describe(job, order, copies).model_dump(mode="json")
            with job.step() as session:
                session.merge(order)
        keepers = _keepers(order)
        inventory = _replace_by_tombstone(job, order, copies)
        erase_removed(job, order, copies)
        if _keepers(order) != keepers:  # The tombstone must say so.
            inventory = _replace_by_tombstone(job, order, copies)
        remove_tree(quarantine_of(home, order.aip_id))
        with job.finish() as session:
            aip = session.get_one(AipRow, order.aip_id)
            aip.state, aip.condition, aip.troubled = "deaccessioned", "intact", []
            aip.version, aip.inventory_digest = inventory.head, digest_of(inventory)
            session.execute(delete(LogRow).where(LogRow.aip_id == aip.id))
            send(session, IndexAip(aip_id=aip.id, afresh=True))
            send(session, EndDeaccession(deaccession_id=order.id), last=True)


def _keepers(order: DeaccessionRow) -> list[str]:
    return [x["location"] for x in order.retained]


def _replace_by_tombstone(job: Job, order: DeaccessionRow, copies: Copies) -> Inventory:
    held = _stored_paths(job, copies)
    inventory, content = _tombstone(order, Description.model_validate(order.description))
    frame = frame_of(inventory)
    kept = {file.path for file in (*content, *frame)}
    for location in copies.locations:
        location.discard_drafts(copies.folder)
        # What no listing shows goes while there is still an inventory to name it.
        unlisted = location.listing(copies.folder, held) - location.listing(copies.folder)
        location.remove(copies.folder, unlisted)
        # The tombstone before the rest, so that the object's folder is never empty.
        location.write(copies.folder, content, frame, job.confirm)
        location.remove(copies.folder, location.listing(copies.folder) - kept)
    return inventory


def _stored_paths(job: Job, copies: Copies) -> Collection[str]:
    with job.archive.read() as session:
        aip = session.get_one(AipRow, copies.aip_id)
    with suppress(NoGoodCopy):
        return copies.inventory(aip.version, aip.inventory_digest).content()
    return ()


def end_deaccession(job: Job, message: EndDeaccession) -> None:
    with job.finish() as session:
        session.get_one(DeaccessionRow, message.deaccession_id).state = "done"


def _describe(job: Job, order: DeaccessionRow, copies: Copies) -> Description:
    assert order.approved_by and order.approved_at
    with job.archive.read() as session:
        aip = session.get_one(AipRow, order.aip_id)
    title, created_at = "(title lost)", order.approved_at
    with suppress(NoGoodCopy):
        inventory = copies.inventory(aip.version, aip.inventory_digest)
        held = StoredAip(copies, inventory, aip.version).description
        title, created_at = held.title, held.created_at
    return Description(
        aip_id=aip.id,
        title=title,
        depositor=aip.depositor,
        created_at=created_at,
        updated_at=order.approved_at,
        deposits=[],
        premis=[f"{METADATA}premis.xml"],
        tombstone=Tombstone(
            reason=order.reason,
            requested_by=order.requested_by,
            approved_by=order.approved_by,
            removed_at=order.approved_at,
        ),
    )


def _tombstone(order: DeaccessionRow, description: Description) -> tuple[Inventory, list[Wanted]]:
    """An AIP with no originals. It comes out the same each time, so the work can be resumed."""
    assert description.tombstone
    files: dict[str, bytes] = {}

    def write(path: str, chunks: Iterable[bytes]) -> Entry:
        data = b"".join(chunks)
        files[sha512(data)] = data
        return Entry(path, len(data), sha512(data))

    approver = person(description.tombstone.approved_by, "authorizer")
    what = "Every copy was removed."
    if keepers := ", ".join(_keepers(order)):
        what = f"Every copy was removed, but {keepers} would not yet erase earlier versions."
    event = Event(
        id=order.id,
        type="deaccession",
        time=description.updated_at,
        detail=f"{what} Reason: {order.reason}",
        outcome="warning" if keepers else "success",
        agents=[SAGO, person(order.requested_by, "implementer"), approver],
    )
    premis = write_premis(Document(order.aip_id, events=[event]), f"{METADATA}premis", write)
    state = {entry.path: entry.sha512 for entry in seal(description, [], premis, write)}
    inventory = Inventory(object_id(order.aip_id)).with_version(
        state,
        f"{_MESSAGE} {order.id}",
        person(description.depositor, "depositor"),
        description.updated_at,
    )
    return inventory, [Wanted.of(path, files[x]) for path, x in inventory.content().items()]

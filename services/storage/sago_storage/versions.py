"""Writing a version of an object to every location. All of it needs the AIP's lock.

A version is committed when any location has published its inventory. A writer that dies after
that leaves the version for the next holder of the lock to finish; one that dies before leaves
nothing that counts.
"""

from collections.abc import Container, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from sago_platform.database import insert_new
from sago_platform.durable import remove_tree
from sago_platform.jobs import GiveUp, Job, Postpone
from sago_platform.ledger import UNDER_WAY, JobRow, send
from sago_platform.messages import IndexAip
from sago_standards.ocfl.inventory import SIDECAR, Inventory, version_of
from sago_standards.ocfl.layout import OBJECT_DECLARATION
from sago_standards.premis.records import now
from sago_storage.copies import Copies, digest_of, frame_of, object_id
from sago_storage.locations.base import Location, LocationDown, Source, Wanted
from sago_storage.locations.registry import locations, writable
from sago_storage.tables import AipRow, CopyRow

CHANGES = {"catalogue": "Catalogue change", "policy": "Policy change"}


def new_row(aip_id: str, inventory: Inventory) -> AipRow:
    first = inventory.versions[0]
    is_change = first["message"].startswith(tuple(CHANGES.values()))
    return AipRow(id=aip_id, depositor=first["user"]["name"], is_change=is_change, version=0)


def interrupted_writes(session: Session) -> set[str]:
    """The objects that a job may have begun a version of, and will come back to."""
    begun = select(JobRow.message).where(
        JobRow.queue.startswith("storage"), JobRow.state.in_(UNDER_WAY), JobRow.started.is_not(None)
    )
    named = (x.get("aip_id") or x.get("change_id") for x in session.scalars(begun))
    return set(filter(None, named))


class Writer:
    """Raises LocationDown unless every location that takes writes is up."""

    def __init__(self, job: Job, aip_id: str) -> None:
        self.job, self.aip_id = job, aip_id
        self._home = job.archive.settings.home
        self.targets = writable(self._home)
        retiring = [x for x in locations(self._home, "retiring") if not x.trouble()]
        self.copies = Copies(aip_id, self.targets + retiring)
        for location in self.targets:
            location.check()

    def settle(self) -> Inventory:
        """The latest inventory, once every version that was committed is finished."""
        with self.job.archive.read() as session:
            aip = session.get(AipRow, self.aip_id)
        inventory = Inventory(object_id(self.aip_id))
        if aip:
            inventory = self.copies.inventory(aip.version, aip.inventory_digest)
        while later := self.copies.successor(inventory):
            self._write(later, {})
            inventory = later
        if self.copies.down:
            raise self.copies.failure("")
        return inventory

    def commit(
        self, inventory: Inventory, new_bytes: Mapping[str, Source], bag: Path | None = None
    ) -> None:
        """Write the head version of `inventory`. `new_bytes` gives the source of each digest.

        A `bag` that has the version's files under their logical paths is used up: one location
        may take them for its own, and the bag is then removed.
        """
        self._clear(inventory.head, sparing=inventory.content())
        try:
            self._write(inventory, new_bytes, bag)
        except Postpone:
            raise  # The next try goes on from what a bucket has by now.
        except Exception:
            before = inventory.as_of(inventory.head - 1)
            with suppress(LocationDown):
                if not self.copies.successor(before) and not self.copies.down:
                    self._clear(inventory.head)
                    self._discard_drafts()
            raise
        if bag:
            remove_tree(bag)

    def _discard_drafts(self) -> None:
        for location in self.targets:
            self.job.confirm()
            location.discard_drafts(self.copies.folder)

    def _clear(self, version: int, sparing: Container[str] = ()) -> None:
        """Remove what an uncommitted try at this version left in a bucket."""
        for location in self.targets:
            listing = location.listing(self.copies.folder)
            left = [path for path in listing if version_of(path) == version and path not in sparing]
            if f"v{version}/{SIDECAR}" in left:
                advice = "Run an audit, which moves it to quarantine."
                raise GiveUp(f"{location.name} has a damaged or foreign v{version}. {advice}")
            if version == 1:
                left += listing & {OBJECT_DECLARATION}
            self.job.confirm()
            location.remove(self.copies.folder, left)

    def _write(
        self, inventory: Inventory, new_bytes: Mapping[str, Source], bag: Path | None = None
    ) -> None:
        # One alone, or two copies would be one file.
        heir = next((x for x in self.targets if bag and x.can_adopt_from(bag)), None)
        # All locations have the bytes before any publishes, so a full disk commits nothing.
        with ExitStack() as stack:
            staged = [
                stack.enter_context(
                    location.stage(
                        self.copies.folder,
                        *self._files_for(
                            location, inventory, new_bytes, bag if location is heir else None
                        ),
                        self.job.confirm,
                    )
                )
                for location in self.targets
            ]
            for publish in staged:
                publish()
        self._discard_drafts()
        self._record(inventory)

    def _files_for(
        self,
        location: Location,
        inventory: Inventory,
        new_bytes: Mapping[str, Source],
        bag: Path | None,
    ) -> tuple[list[Wanted], list[Wanted]]:
        # A location that is still being filled may not have the earlier versions.
        is_there = inventory.head > 1 and location.holds(self.copies.folder)
        since = inventory.head if is_there else 1
        top = f"v{inventory.head}/content/"

        def spare(path: str) -> str | None:
            # One that is kept under its digest is not in the bag by that name, and is copied.
            return f"{bag}/{path.removeprefix(top)}" if bag and path.startswith(top) else None

        content = [
            Wanted(path, digest, [new_bytes[digest]], spare(path))
            if digest in new_bytes
            else self.copies.content(inventory, path, digest)
            for path, digest in inventory.content().items()
            if (version_of(path) or 0) >= since
        ]
        return content, frame_of(inventory, since)

    def _record(self, inventory: Inventory) -> None:
        names = [location.name for location in self.targets]
        with self.job.step() as session:
            if {location.name for location in writable(self._home)} - set(names):
                raise Postpone("A location was added meanwhile.", seconds=0)
            aip = session.get(AipRow, self.aip_id) or new_row(self.aip_id, inventory)
            aip.version, aip.inventory_digest = inventory.head, digest_of(inventory)
            session.add(aip)
            rows = [{"aip_id": aip.id, "location": name, "checked_at": now()} for name in names]
            insert_new(session, CopyRow, rows)
            is_large = len(inventory.manifest) > 2000
            send(session, IndexAip(aip_id=self.aip_id, bulk=is_large))


def version_made_by(inventory: Inventory, change_id: str) -> int | None:
    """A version's message ends with the id of its SIP or run, so no change is made twice."""
    for number, version in enumerate(inventory.versions, start=1):
        if version["message"].endswith(change_id):
            return number
    return None

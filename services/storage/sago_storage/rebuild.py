"""Learning again, from storage alone, what the index should say of one AIP."""

import math
import re
from contextlib import suppress
from datetime import datetime

from sago_platform.database import insert_new
from sago_platform.jobs import Job
from sago_platform.ledger import send
from sago_platform.messages import IndexAip
from sago_standards.aip.description import DESCRIPTION
from sago_standards.ocfl.examine import Archived
from sago_standards.ocfl.inventory import SIDECAR, Inventory, version_of
from sago_standards.ocfl.layout import INVENTORY
from sago_standards.premis.read import read_premis
from sago_standards.premis.records import Event
from sago_storage.copies import Copies, digest_of
from sago_storage.deaccession import is_tombstone
from sago_storage.locations.base import Location, NoGoodCopy, OnlyArchived
from sago_storage.locations.registry import locations
from sago_storage.logs import adopt_logs, digest_in
from sago_storage.roots import aip_in
from sago_storage.tables import AipRow, CopyRow, RunRow
from sago_storage.versions import new_row
from sago_storage.visits import Visited

_CREATED = re.compile(rb'"created_at": "([^"]*)"')


def sources_of(job: Job, run: RunRow) -> list[Location]:
    everywhere = locations(job.archive.settings.home)
    return [x for x in everywhere if x.name == run.location or not (run.location or x.trouble())]


def objects_in(sources: list[Location]) -> list[str]:
    """Oldest first. Any order is right, but in this one no record has to be indexed twice."""
    made: dict[str, bytes] = {}
    for source in sources:
        for folder in (folder for folder, is_object in source.walk_root() if is_object):
            if (aip_id := aip_in(folder)) and not made.get(aip_id):
                made[aip_id] = _created_at(source, folder)
    return sorted(made, key=lambda aip_id: (made[aip_id], aip_id))


def _created_at(source: Location, folder: str) -> bytes:
    with suppress(Archived):
        description = source.read_whole(folder, f"v1/content/{DESCRIPTION}")
        if found := _CREATED.search(description or b""):
            return found[1]
    return b""


def rebuild_aip(job: Job, run: RunRow, aip_id: str) -> Visited:
    copies = Copies(aip_id, sources_of(job, run))
    with job.lock(aip_id, patience=math.inf):
        listings = {x.name: x.listing(copies.folder) for x in copies.locations}
        present = {path for listing in listings.values() for path in listing}
        inventory = _latest(copies, present)
        logs = [] if is_tombstone(inventory) else sorted(filter(digest_in, present))
        is_damaged = _last_audit_failed(copies, logs)
        with job.step() as session:
            aip = session.get(AipRow, aip_id)
            if aip is None:
                aip = new_row(aip_id, inventory)
                aip.state, aip.condition = "held", "damaged" if is_damaged else "intact"
                session.add(aip)
            # A location that is behind never takes the index back.
            if aip.state == "held" and (is_tombstone(inventory) or inventory.head > aip.version):
                aip.version, aip.inventory_digest = inventory.head, digest_of(inventory)
                aip.state = "deaccessioned" if is_tombstone(inventory) else "held"
            if aip.state == "held":
                adopt_logs(session, aip_id, logs)
            # The first version was read back when it was written; later checks are not counted.
            checked = datetime.fromisoformat(inventory.versions[0]["created"])
            names = [name for name, listing in listings.items() if listing]
            rows = [{"aip_id": aip_id, "location": x, "checked_at": checked} for x in names]
            insert_new(session, CopyRow, rows)
            send(session, IndexAip(aip_id=aip_id, afresh=True, bulk=True))
    return Visited(written=1)


def _latest(copies: Copies, present: set[str]) -> Inventory:
    found = list(copies.vouched_inventories(""))
    numbers = {number for path in present if (number := version_of(path))}
    for number in sorted(numbers, reverse=True):
        if in_version := list(copies.vouched_inventories(f"v{number}/")):
            found += in_version
            break
        # An earlier version must not pass for the latest because this one is out of reach.
        failure = copies.failure(f"v{number}/{INVENTORY}", [f"v{number}/{SIDECAR}"])
        if isinstance(failure, OnlyArchived) and all(x.head < number for x in found):
            raise failure
    if not found:
        raise copies.failure(INVENTORY)
    return max(found, key=lambda inventory: (is_tombstone(inventory), inventory.head))


def _last_audit_failed(copies: Copies, logs: list[str]) -> bool:
    """If so the AIP is marked, and the scheduler audits it again."""
    checks: list[Event] = []
    for path in reversed(logs):
        # Names give the time only to the second, so a few are compared.
        if len(checks) >= 6:
            break
        try:
            events = read_premis(copies.read_whole([path], digest_in(path) or ""))[1]
        except OnlyArchived:
            continue
        except NoGoodCopy:
            return True
        checks += [event for event in events if event.type in ("fixity check", "recovery")]
    return bool(checks) and max(checks, key=lambda event: event.time).outcome == "fail"

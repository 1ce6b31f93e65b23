"""The audit of one AIP. Replication and refreshment are audits too, with a copy to fill."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from sago_platform.jobs import Job
from sago_platform.ledger import send
from sago_platform.messages import IndexEvents
from sago_standards.fixity import sha512
from sago_standards.ocfl.examine import Fault
from sago_standards.ocfl.inventory import version_of
from sago_standards.ocfl.layout import INVENTORY
from sago_standards.premis.records import Event, now
from sago_storage.alerts import alert_of_loss
from sago_storage.copies import Copies
from sago_storage.locations.base import Location, LocationDown, NoGoodCopy
from sago_storage.locations.registry import listed_locations, locations
from sago_storage.logs import adopt_logs, digest_in, logs_of
from sago_storage.repair import Expectation, Repair
from sago_storage.tables import AipRow, CopyRow, FindingRow, RunRow
from sago_storage.throttle import Throttle
from sago_storage.versions import Writer
from sago_storage.visits import Visited, agents_of, finding_id, note_faults


def audit_aip(job: Job, run: RunRow, aip_id: str) -> Visited:
    """Reading takes no lock, so what it finds is only a suspicion until the lock confirms it."""
    audit = _Audit(job, run, aip_id)
    if audit.aip.state == "removing":
        return Visited()
    if suspects := audit.read_everything():
        with job.lock(aip_id, patience=math.inf):
            audit.confirm_and_repair(suspects)
    if run.kind != "audit" and (trouble := audit.what_to_wait_for()):
        raise trouble
    return audit.conclude()


class _Audit:
    def __init__(self, job: Job, run: RunRow, aip_id: str) -> None:
        self.job, self.run, self.aip_id = job, run, aip_id
        home = job.archive.settings.home
        self.states = {name: listed.state for name, listed in listed_locations(home).items()}
        self.copies = Copies(aip_id, [x for x in locations(home) if x.name in self.states])
        self.subjects = [x for x in self.copies.locations if self._is_subject(x.name)]
        for location in self.copies.locations:
            with self.copies.minding_outages():
                location.check()
        self.checked = 0
        # By the id of its finding, each fault that is not put right.
        self.unresolved: dict[str, str] = {}
        self.troubled: set[str] = set()
        self.places: dict[str, str] = {}
        self._load()

    def _is_subject(self, name: str) -> bool:
        if self.run.kind == "refreshment":
            return self.states[name] != "retiring"
        return name == self.run.location if self.run.location else self.states[name] == "active"

    def _load(self) -> None:
        with self.job.archive.read() as session:
            self.aip = session.get_one(AipRow, self.aip_id)
            self.logs = logs_of(session, self.aip_id)

    def _expectation(self) -> Expectation | None:
        try:
            inventory = self.copies.inventory(self.aip.version, self.aip.inventory_digest)
        except (NoGoodCopy, LocationDown):
            return None
        return Expectation(inventory, self.logs)

    def _up(self, among: Collection[Location]) -> list[Location]:
        return [location for location in self.copies.up() if location in among]

    def read_everything(self) -> set[str]:
        expectation = self._expectation()
        if expectation is None:
            return {INVENTORY}
        throttle = Throttle(self.run.options.get("rate", 0))

        def read(location: Location, path: str) -> Iterator[bytes]:
            return throttle(location.read(self.copies.folder, path))

        suspects = set(self.aip.troubled)
        for location in self._up(self.subjects):
            with self.copies.minding_outages():
                present = location.listing(self.copies.folder)
                faults = expectation.faults(present, partial(read, location), None)
                suspects.update(fault.path for fault in faults)
                self.checked += len(expectation.digests.keys() - (expectation.pending - present))
        return suspects

    def confirm_and_repair(self, suspects: set[str]) -> None:
        self._load()
        if self.aip.state == "held":
            with suppress(LocationDown, NoGoodCopy):
                Writer(self.job, self.aip_id).settle()
            self._load()
        if self.aip.state == "removing":
            return
        expectation = self._expectation()
        if expectation is None:
            unknown = Fault("changed", INVENTORY, "No copy of the inventory can be trusted.")
            faults = {location: [unknown] for location in self._up(self.subjects)}
            self._note(faults)
            self._leave(faults, {INVENTORY})
            return
        # If the inventory could not be had before, nothing has been read yet.
        faults = self._confirmed(expectation, suspects if self.checked else None)
        self._note(faults)
        repair = Repair(self.job, self.run.id, self.copies, expectation, faults)
        mended = set()
        for location in self._up(faults):
            with self.copies.minding_outages():
                repair.mend(location)
                mended.add(location)
        for location, found in faults.items():
            for path in (fault.path for fault in found if fault.kind != "missing"):
                if (self.job.archive.settings.home / repair.place(location, path)).exists():
                    self.places[self._id(location, path)] = str(repair.place(location, path))
        self._leave({x: faults[x] for x in mended}, repair.beyond_repair)
        self._leave({x: faults[x] for x in faults.keys() - mended}, None)

    def _confirmed(
        self, expectation: Expectation, suspects: set[str] | None
    ) -> dict[Location, list[Fault]]:
        """The suspect files are looked at in every copy, so that all are mended together."""
        faults: dict[Location, list[Fault]] = {}
        is_unsettled = self.copies.successor(expectation.inventory) is not None
        for location in self.copies.up():
            if location not in self.subjects and self.states[location.name] != "active":
                continue
            with self.copies.minding_outages():
                present = location.listing(self.copies.folder)
                self._adopt_logs(location, present - expectation.digests.keys(), expectation)
                read = partial(location.read, self.copies.folder)
                faults[location] = [
                    fault
                    for fault in expectation.faults(present, read, suspects)
                    if not (is_unsettled and self._may_be_newer(fault.path))
                ]
        return faults

    def _may_be_newer(self, path: str) -> bool:
        return path.startswith(INVENTORY) or (version_of(path) or 0) > self.aip.version

    def _adopt_logs(self, location: Location, unknown: set[str], expectation: Expectation) -> None:
        """An index restored from a backup lacks the later logs. They are no strays."""
        for path in unknown if self.aip.state == "held" else ():
            digest = digest_in(path)
            if (
                digest
                and sha512(location.read_whole(self.copies.folder, path) or b"")[:32] == digest
            ):
                expectation.digests[path] = digest
                with self.job.step() as session:
                    adopt_logs(session, self.aip_id, [path])
                    send(session, IndexEvents(aip_id=self.aip_id, logs=[path]))

    def _id(self, location: Location, path: str) -> str:
        return finding_id(self.run.id, self.aip_id, location.name, path)

    def _note(self, faults: dict[Location, list[Fault]]) -> None:
        """Before the repair, so that a crash in the middle of it cannot hide the damage."""
        with self.job.step() as session:
            for location, found in faults.items():
                is_filling = self.states[location.name] == "filling"
                damage = [x for x in found if not (is_filling and x.kind == "missing")]
                note_faults(session, self.run, self.aip_id, location.name, damage, "waiting")

    def _leave(self, faults: dict[Location, list[Fault]], lost: set[str] | None) -> None:
        """Remember the faults that remain: those at the paths `lost`, or with None, all."""
        for location, found in faults.items():
            for fault in found:
                if fault.kind == "stray":
                    if self._id(location, fault.path) not in self.places:
                        self.unresolved[self._id(location, fault.path)] = "left"
                elif lost is None or fault.path in lost:
                    outcome = "waiting" if self.copies.down else "lost"
                    self.unresolved[self._id(location, fault.path)] = outcome
                    self.troubled.add(fault.path)

    def what_to_wait_for(self) -> LocationDown | None:
        down = self.copies.down
        needed = [x.name for x in self.subjects if x.name in down]
        if self.troubled:
            needed += [name for name in down if self.states[name] != "retiring"]
        return down[needed[0]] if needed else None

    def conclude(self) -> Visited:
        with self.job.archive.read() as session:
            mine = (FindingRow.run_id == self.run.id, FindingRow.aip_id == self.aip_id)
            findings = list(session.scalars(select(FindingRow).where(*mine)))
        findings.sort(key=lambda finding: (finding.location, finding.path))
        for finding in findings:
            is_unseen = finding.location in self.copies.down
            finding.outcome = self.unresolved.get(
                finding.id, "waiting" if is_unseen else "repaired"
            )
            if place := self.places.get(finding.id):
                finding.detail = f"{finding.detail} Kept in {place}".strip()
        read = [location.name for location in self._up(self.subjects)]
        is_copy = self.run.kind == "replication" and not self.troubled
        return Visited(
            written=int(is_copy),
            failed=int(self.run.kind != "audit" and bool(self.troubled and self.copies.down)),
            checked=self.checked,
            damaged=len(findings),
            repaired=sum(finding.outcome == "repaired" for finding in findings),
            lost=0 if self.copies.down else len(self.troubled),
            down=set(self.copies.down),
            events=self._events(findings, ", ".join(read)) if read else [],
            record=partial(self._record, findings, read),
        )

    def _events(self, findings: list[FindingRow], names: str) -> list[Event]:
        event = partial(Event, agents=agents_of(self.run))
        events = []
        if findings or self.run.kind == "audit":
            events.append(
                event(
                    type="fixity check",
                    detail=f"The SHA-512 of {self.checked:,} files was checked on {names}.",
                    outcome="fail" if findings else "success",
                    notes=[f"{x.location}: {x.path}: {x.kind}" for x in findings],
                )
            )
        if findings:
            events.append(
                event(
                    type="recovery",
                    detail="Files were restored from copies that match their digests, where "
                    "there were any. What they replaced, and stray files, went to quarantine.",
                    outcome="fail" if self.troubled else "success",
                    notes=[f"{x.location}: {x.path}: {x.outcome}. {x.detail}" for x in findings],
                )
            )
        if self.run.kind != "audit":
            what = {
                "replication": f"The AIP was copied to {names} and read back.",
                "refreshment": f"The AIP was verified on {names}, to retire {self.run.location}.",
            }
            outcome = "fail" if self.troubled else "success"
            events.append(event(type=self.run.kind, detail=what[self.run.kind], outcome=outcome))
        return events

    def _record(self, findings: list[FindingRow], read: list[str], session: Session) -> None:
        for finding in findings:
            session.merge(finding)
        for name in read:
            session.merge(CopyRow(aip_id=self.aip_id, location=name, checked_at=now()))
        aip = session.get_one(AipRow, self.aip_id, with_for_update=True)
        if aip.state == "removing":
            return
        if self.copies.down:
            # Nothing is known to be lost, or found, until every copy can be asked.
            if self.troubled and aip.condition == "intact":
                aip.condition = "damaged"
            aip.troubled = sorted({*aip.troubled, *self.troubled})
            return
        if self.troubled and (aip.condition != "lost" or self.troubled - set(aip.troubled)):
            alert_of_loss(self.job.archive, session, self.aip_id, sorted(self.troubled))
        aip.condition, aip.troubled = "lost" if self.troubled else "intact", sorted(self.troubled)

"""A DIP's life: preparing it, releasing it, and removing it."""

import errno
from datetime import timedelta
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from sago_access.messages import PrepareDip, ReleaseDip
from sago_access.packing import Read, pack
from sago_access.tables import DipRow
from sago_platform.archive import Archive
from sago_platform.durable import make_folder, remove_tree, replacing
from sago_platform.jobs import GiveUp, Job
from sago_platform.ledger import send
from sago_platform.messages import RecordEvents, WithdrawDips
from sago_standards.fixity import DigestMismatch
from sago_standards.ocfl.examine import Unreadable
from sago_standards.premis.records import SAGO, Event, now, person
from sago_standards.problems import DEACCESSIONED, Code, Problem, warning
from sago_storage.public import LocationDown, NoGoodCopy, StoredAip, holding, open_aip

_WHAT = {"aip": "The whole package", "originals": "The originals", "access": "The originals"}


def zip_of(archive: Archive, dip_id: str) -> Path:
    return archive.exchange.dip(dip_id) / "dip.zip"


def dissemination(detail: str, recipient: str) -> Event:
    return Event(type="dissemination", detail=detail, agents=[SAGO, person(recipient, "recipient")])


def _is_wanted(session: Session, dip: DipRow) -> bool:
    held = holding(session, dip.aip_id)
    if dip.state == "preparing" and not (held and held.state == "held"):
        dip.state, dip.problems = "failed", [DEACCESSIONED.model_dump()]
    return dip.state == "preparing"


def prepare_dip(job: Job, message: PrepareDip) -> None:
    with job.step() as session:
        dip = session.get_one(DipRow, message.dip_id)
        if not _is_wanted(session, dip):
            return
    event = dissemination(
        f"{_WHAT[dip.kind]} of version {dip.version} went into DIP {dip.id}. Each file was checked "
        "against its stored SHA-512.",
        dip.requested_by,
    )
    target = zip_of(job.archive, dip.id)
    remove_tree(target.parent)
    make_folder(target.parent)
    try:
        with open_aip(job.archive, dip.aip_id, dip.version) as aip:
            _write(job, target, dip, aip, event)
    except NoGoodCopy as loss:
        raise GiveUp(
            f"{loss} The archive's staff will be told.", Code.FILE_LOST, loss.path
        ) from loss
    with job.finish() as session:
        dip = session.get_one(DipRow, dip.id, with_for_update=True)
        if not _is_wanted(session, dip):
            remove_tree(target.parent)
            return
        dip.size = target.stat().st_size
        if dip.kind == "access":
            text = "The AIP has no access copies, so the DIP holds the originals."
            dip.problems = [warning(Code.NO_ACCESS_COPY, "", text).model_dump()]
        send(session, RecordEvents(aip_id=dip.aip_id, events=[event]))
        # Last, so that nothing leaves the archive before its event is recorded.
        send(session, ReleaseDip(dip_id=dip.id), last=True)


def _write(job: Job, target: Path, dip: DipRow, aip: StoredAip, event: Event) -> None:
    files = aip.files()
    needed = sum(file.size for file in files) + job.archive.settings.limits.free_disk
    if job.archive.exchange.free_bytes() < needed:
        raise OSError(errno.ENOSPC, "Too little disk space for the DIP")

    def attempt(read: Read) -> None:
        with replacing(target) as stream:
            pack(stream, dip, aip, files, event, read)

    try:
        attempt(aip.read_hopefully)
    except (DigestMismatch, Unreadable, LocationDown):
        attempt(lambda path: aip.read(path)[1])


def release_dip(job: Job, message: ReleaseDip) -> None:
    with job.finish() as session:
        dip = session.get_one(DipRow, message.dip_id, with_for_update=True)
        if _is_wanted(session, dip):
            dip.state = "ready"
            dip.expires_at = now() + timedelta(days=job.archive.settings.dip_days)


def dip_failed(session: Session, message: PrepareDip, problem: Problem) -> None:
    dip = session.get_one(DipRow, message.dip_id)
    dip.state, dip.problems = "failed", [problem.model_dump()]


def withdraw_dips(job: Job, message: WithdrawDips) -> None:
    with job.step() as session:
        dips = session.scalars(select(DipRow).filter_by(aip_id=message.aip_id)).all()
        for dip in dips:
            dip.state = "expired" if dip.state in ("ready", "expired") else "failed"
            dip.problems = [DEACCESSIONED.model_dump()]
    for dip in dips:
        remove_tree(job.archive.exchange.dip(dip.id))


def expire_dips(archive: Archive) -> None:
    folders = list(archive.exchange.dip("").glob("*"))
    with archive.write() as session:
        due = select(DipRow).where(DipRow.state == "ready", DipRow.expires_at < now())
        for dip in session.scalars(due).all():
            dip.state = "expired"
        kept = set(
            session.scalars(select(DipRow.id).where(DipRow.state.in_(("preparing", "ready"))))
        )
    for folder in folders:
        if folder.name not in kept:
            remove_tree(folder)

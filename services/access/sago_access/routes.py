"""/dips, and the download of one file."""

from typing import Annotated

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse, StreamingResponse
from sqlalchemy.orm import Session

from sago_access.dips import dissemination, zip_of
from sago_access.messages import PrepareDip
from sago_access.resources import Dip, DipRequest
from sago_access.tables import DipRow
from sago_catalog.public.holdings import file_in, is_large
from sago_platform.accounts import Caller
from sago_platform.durable import remove_tree
from sago_platform.ledger import send
from sago_platform.messages import RecordEvents
from sago_platform.resources import Role
from sago_platform.web import (
    API,
    ApiError,
    Id,
    StaffOrDepositor,
    TheArchive,
    allow,
    attachment,
    not_found,
)
from sago_standards.premis.records import new_id, now
from sago_storage.public import Holding, holding, open_aip, refusing_unreadable

router = APIRouter(tags=["Access"])

Anyone = Annotated[Caller, allow(*Role)]


def _held(session: Session, caller: Caller, aip_id: str) -> Holding:
    held = holding(session, aip_id)
    if held is None or not (caller.role is Role.PORTAL or caller.may_see(held.depositor)):
        raise not_found("AIP", aip_id)
    held.refuse_if_deaccessioned()
    return held


def _dip(session: Session, caller: Caller, id: str) -> DipRow:
    dip = session.get(DipRow, id)
    if dip is None or not caller.may_see(dip.requested_by):
        raise not_found("DIP", id)
    return dip


@router.post("/dips", status_code=202)
def order_dip(archive: TheArchive, caller: Anyone, order: DipRequest, response: Response) -> Dip:
    """Poll the DIP until it is `ready`, then download it."""
    if order.kind == "aip" and caller.role is Role.PORTAL:
        raise ApiError(403, "A portal may ask for `access` or `originals`, not for the AIP itself.")
    with archive.write() as session:
        latest = _held(session, caller, order.aip_id).version
        if (order.version or latest) > latest:
            raise ApiError(404, f"The AIP has no version {order.version}; its latest is {latest}.")
        dip = DipRow(
            id=new_id(),
            aip_id=order.aip_id,
            version=order.version or latest,
            kind=order.kind,
            requested_by=caller.name,
            created_at=now(),
        )
        session.add(dip)
        session.flush()
        send(session, PrepareDip(dip_id=dip.id, bulk=is_large(session, dip.aip_id)), chain=dip.id)
    response.headers["Location"] = f"{API}/dips/{dip.id}"
    return Dip.model_validate(dip)


@router.get("/dips/{id}")
def get_dip(archive: TheArchive, caller: Anyone, id: Id) -> Dip:
    with archive.read() as session:
        return Dip.model_validate(_dip(session, caller, id))


@router.get("/dips/{id}/download", response_class=FileResponse)
def download_dip(archive: TheArchive, caller: Anyone, id: Id) -> Response:
    """A zip that holds one BagIt bag. A broken download can go on with `Range`."""
    with archive.read() as session:
        dip = _dip(session, caller, id)
        _held(session, caller, dip.aip_id)
    if dip.state in ("preparing", "failed"):
        raise ApiError(409, f"The DIP is not ready: its state is {dip.state}.")
    has_expired = dip.state == "expired" or (dip.expires_at and dip.expires_at < now())
    if has_expired or not zip_of(archive, id).exists():
        raise ApiError(410, "The DIP has expired. Ask for another.")
    headers = attachment(f"{id}.zip")
    return FileResponse(zip_of(archive, id), media_type="application/zip", headers=headers)


@router.delete("/dips/{id}", status_code=204)
def discard_dip(archive: TheArchive, caller: Anyone, id: Id) -> None:
    """Free the DIP's disk space before it expires."""
    with archive.write() as session:
        dip = _dip(session, caller, id)
        was_ready, dip.state = dip.state == "ready", "expired"
    if was_ready:
        remove_tree(archive.exchange.dip(id))


@router.get("/aips/{id}/files/{file_id}/content", response_class=StreamingResponse)
def download_file(archive: TheArchive, caller: StaffOrDepositor, id: Id, file_id: Id) -> Response:
    """One file, from a copy that has just been checked."""
    with archive.read() as session:
        _held(session, caller, id)
        file = file_in(session, id, file_id)
    if file is None:
        raise not_found("file", file_id)
    with refusing_unreadable(), open_aip(archive, id) as aip:
        size, chunks = aip.read(file.path)
    event = dissemination(f"{file.path} was checked and handed out.", caller.name)
    with archive.write() as session:
        send(session, RecordEvents(aip_id=id, events=[event]))
    headers = attachment(file.original_name.rpartition("/")[2]) | {"Content-Length": str(size)}
    return StreamingResponse(chunks, media_type="application/octet-stream", headers=headers)

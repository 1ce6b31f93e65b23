"""/migrations and /identifications."""

from fastapi import APIRouter
from sqlalchemy import select
from sqlalchemy.orm import Session

from sago_catalog.public.selecting import files_by_id
from sago_planning.derivatives import order_withdrawal
from sago_planning.policy.revisions import policy_in_force
from sago_planning.resources import (
    Identification,
    Migration,
    MigrationOrder,
    Outcome,
    RunFile,
    Selection,
    Withdrawal,
)
from sago_planning.runs.listing import check_selection
from sago_planning.runs.running import UNDER_WAY, start_run
from sago_planning.runs.showing import show_identification, show_migration
from sago_planning.tables import RunFileRow, RunRow
from sago_platform.archive import Archive
from sago_platform.paging import PageRequest, Paging
from sago_platform.resources import Page
from sago_platform.web import ApiError, Id, Officer, Staff, TheArchive, not_found

router = APIRouter(tags=["Preservation Planning"])

_OLDEST_FIRST = [RunRow.started_at, RunRow.id]


def _run(session: Session, kind: str, id: str, to_change: bool = False) -> RunRow:
    run = session.get(RunRow, id, with_for_update=to_change or None)
    if run is None or run.kind != kind:
        raise not_found(kind, id)
    return run


def _cancel(session: Session, kind: str, id: str) -> RunRow:
    run = _run(session, kind, id, to_change=True)
    if run.state not in (*UNDER_WAY, "cancelled"):
        raise ApiError(409, f"The {kind} has ended.")
    if run.state == "running":
        run.state = "cancelling"
    return run


def _files(
    archive: Archive, kind: str, id: str, paging: PageRequest, outcome: Outcome | None
) -> Page[RunFile]:
    with archive.read() as session:
        query = select(RunFileRow).filter_by(run_id=_run(session, kind, id).id)
        query = query.filter_by(outcome=outcome) if outcome else query
        keys = [RunFileRow.aip_id, RunFileRow.position]
        return paging.fetch(session, query, list(keys), RunFile.model_validate)


@router.post("/migrations", status_code=202)
def start_migration(
    archive: TheArchive, caller: Officer, order: MigrationOrder | None = None
) -> Migration:
    """Migrate what the policy says, or with `dry_run` plan it. Naming a format or a target also
    migrates what the policy would keep."""
    order = order or MigrationOrder()
    with archive.write() as session:
        check_selection(session, order)
        rules = policy_in_force(archive, session).rules
        return show_migration(session, start_run(session, "migration", caller.name, order, rules))


@router.get("/migrations")
def list_migrations(archive: TheArchive, _: Staff, paging: Paging) -> Page[Migration]:
    """Oldest first, dry runs included."""
    query = select(RunRow).filter_by(kind="migration")
    with archive.read() as session:
        return paging.fetch(session, query, [*_OLDEST_FIRST], lambda x: show_migration(session, x))


@router.get("/migrations/{id}")
def get_migration(archive: TheArchive, _: Staff, id: Id) -> Migration:
    with archive.read() as session:
        return show_migration(session, _run(session, "migration", id))


@router.get("/migrations/{id}/files")
def list_migration_files(
    archive: TheArchive, _: Staff, id: Id, paging: Paging, outcome: Outcome | None = None
) -> Page[RunFile]:
    return _files(archive, "migration", id, paging, outcome)


@router.post("/migrations/{id}/cancel", status_code=202)
def cancel_migration(archive: TheArchive, _: Officer, id: Id) -> Migration:
    """AIPs that are done keep their new version. The one in hand gets none."""
    with archive.write() as session:
        return show_migration(session, _cancel(session, "migration", id))


@router.post("/migrations/{id}/withdraw", status_code=202)
def withdraw_migration(
    archive: TheArchive, caller: Officer, id: Id, withdrawal: Withdrawal
) -> Migration:
    """Withdraw all its results."""
    with archive.write() as session:
        run = _run(session, "migration", id)
        if run.state in UNDER_WAY:
            raise ApiError(409, "The migration is under way. Cancel it first, or wait for its end.")
        made = select(RunFileRow.derivative_id).filter_by(run_id=id, outcome="migrated")
        results = files_by_id(session, [x for x in session.scalars(made) if x])
        order_withdrawal(session, results.values(), withdrawal.reason, caller.name)
        return show_migration(session, run)


@router.post("/identifications", status_code=202)
def start_identification(
    archive: TheArchive, caller: Officer, order: Selection | None = None
) -> Identification:
    """Identify originals again. An AIP gets a version only if a format comes out differently."""
    order = order or Selection()
    with archive.write() as session:
        check_selection(session, order)
        run = start_run(session, "identification", caller.name, order, [])
        return show_identification(session, run)


@router.get("/identifications")
def list_identifications(archive: TheArchive, _: Staff, paging: Paging) -> Page[Identification]:
    query = select(RunRow).filter_by(kind="identification")
    with archive.read() as session:
        return paging.fetch(
            session, query, [*_OLDEST_FIRST], lambda x: show_identification(session, x)
        )


@router.get("/identifications/{id}")
def get_identification(archive: TheArchive, _: Staff, id: Id) -> Identification:
    with archive.read() as session:
        return show_identification(session, _run(session, "identification", id))


@router.get("/identifications/{id}/files")
def list_identification_files(
    archive: TheArchive, _: Staff, id: Id, paging: Paging, outcome: Outcome | None = None
) -> Page[RunFile]:
    return _files(archive, "identification", id, paging, outcome)


@router.post("/identifications/{id}/cancel", status_code=202)
def cancel_identification(archive: TheArchive, _: Officer, id: Id) -> Identification:
    with archive.write() as session:
        return show_identification(session, _cancel(session, "identification", id))

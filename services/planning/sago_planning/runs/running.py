"""The job of a run. All that it knows is in its list of files, so it resumes where it stopped."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

from sqlalchemy import select, update
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from sago_catalog.public.selecting import files_by_id
from sago_media.converter import Stopped
from sago_media.kinds import Target
from sago_media.results import Refused
from sago_planning.messages import ClearRun, ContinueRun
from sago_planning.resources import Rule, Selection
from sago_planning.runs.estimating import estimate_next
from sago_planning.runs.handing import bag_of, hand_over, messages_for_storage, rows_of, settle
from sago_planning.runs.identifying import identify_some
from sago_planning.runs.listing import list_files
from sago_planning.runs.migrating import Migrator
from sago_planning.tables import RunFileRow, RunRow
from sago_planning.working import is_held, take_a_turn
from sago_platform.archive import Archive
from sago_platform.durable import remove_tree
from sago_platform.jobs import Job, Postpone
from sago_platform.ledger import send
from sago_standards.premis.records import new_id, now
from sago_standards.problems import DEACCESSIONED, Problem
from sago_storage.public import NoGoodCopy, StoredAip, open_aip

UNDER_WAY = ("running", "cancelling")

_UNFINISHED = ("waiting", "ready")
_BATCH = 500

Changes = dict[str, dict[str, Any]]


def start_run(session: Session, kind: str, by: str, order: Selection, rules: list[Rule]) -> RunRow:
    """The same order again joins the run that is under way. A run's id is the chain of its jobs."""
    asked, policy = order.model_dump(), [rule.model_dump() for rule in rules]
    for run in session.scalars(select(RunRow).filter_by(kind=kind, state="running")):
        if (run.order, run.rules) == (asked, policy):
            return run
    run = RunRow(
        id=new_id(),
        kind=kind,
        state="running",
        requested_by=by,
        order=asked,
        rules=policy,
        started_at=now(),
    )
    session.add(run)
    session.flush()
    send(session, ContinueRun(run_id=run.id, bulk=True), chain=run.id)
    return run


def continue_run(job: Job, message: ContinueRun) -> None:
    with job.archive.read() as session:
        run = session.get_one(RunRow, message.run_id)
    settle(job, run)
    has_more = run.state == "running"
    if has_more:
        with suppress(Stopped), _watching_for_cancellation(job.archive, run.id) as stop:
            if not run.is_listed:
                list_files(job, run)
            dry_run = run.order.get("dry_run")
            has_more = estimate_next(job, run, stop) if dry_run else _work(job, run, stop)
    if not has_more:
        remove_tree(job.archive.exchange.workspace(run.id))
    if not job.finished:
        with job.finish() as session:
            if has_more:
                send(session, message)
            else:
                _end(session, run.id, "done" if run.state == "running" else "cancelled")


@contextmanager
def _watching_for_cancellation(archive: Archive, run_id: str) -> Iterator[threading.Event]:
    """A film may take hours, so its converter is stopped and not waited for."""
    stop = threading.Event()

    def watch() -> None:
        while not stop.wait(1):
            with suppress(SQLAlchemyError), archive.read() as session:
                if session.scalar(select(RunRow.state).filter_by(id=run_id)) != "running":
                    stop.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield stop
    finally:
        stop.set()


def _work(job: Job, run: RunRow, stop: threading.Event) -> bool:
    """A turn at the first AIP that is unfinished. False if there is none."""
    first = select(RunFileRow.aip_id).filter_by(run_id=run.id).order_by(RunFileRow.aip_id).limit(1)
    with job.archive.read() as session:
        # An AIP with results is finished before another is begun.
        ids = (session.scalar(first.filter_by(outcome=x)) for x in ("ready", "waiting"))
        if (aip_id := next(filter(None, ids), None)) is None:
            return False
        is_there = is_held(session, aip_id)
    try:
        if not is_there:
            _give_up_on(job, run, aip_id, DEACCESSIONED.code, DEACCESSIONED.message)
            return True
        with open_aip(job.archive, aip_id) as aip:
            if _turn(job, run, aip, stop):
                return True
            messages = messages_for_storage(job, run, aip)
    except NoGoodCopy as loss:
        _give_up_on(job, run, aip_id, loss.code.value, str(loss))
        return True
    with job.finish() as session:
        if session.get_one(RunRow, run.id).state == "running":
            hand_over(session, run, aip_id, messages)
        # Last, so that it finds the new version in the catalogue.
        send(session, ContinueRun(run_id=run.id, bulk=True), last=True)
    return True


def _turn(job: Job, run: RunRow, aip: StoredAip, stop: threading.Event) -> bool:
    """True while any of the AIP's files is still waiting."""
    waiting, bag = rows_of(run.id, aip.id, "waiting"), bag_of(job.archive, run.id, aip.id)
    with job.archive.read() as session:
        rows = session.scalars(waiting.limit(_BATCH)).all()
        files = files_by_id(session, [row.file_id for row in rows])
    if len(files) < len(rows):
        raise Postpone("The AIP is being indexed again.")

    def record(changes: list[Changes]) -> None:
        with job.step() as session:
            for file_id, values in (item for change in changes for item in change.items()):
                row = update(RunFileRow).filter_by(run_id=run.id, file_id=file_id)
                session.execute(row.values(values))

    def migrate(row: RunFileRow) -> Changes:
        try:
            return {row.file_id: migrator.migrate(files[row.file_id], cast(Target, row.target))}
        except Refused as cause:
            return {
                row.file_id: {"outcome": "failed", "code": cause.code.value, "message": str(cause)}
            }

    if run.kind == "migration":
        migrator = Migrator(job, run, aip, bag, stop)
        take_a_turn(rows, migrate, record, stop)
    else:
        record([identify_some(job, aip, [files[row.file_id] for row in rows])])
    with job.archive.read() as session:
        return session.scalar(waiting.limit(1)) is not None


def _give_up_on(job: Job, run: RunRow, aip_id: str, code: str, reason: str) -> None:
    """One AIP's trouble must not keep the others from their turn."""
    remove_tree(bag_of(job.archive, run.id, aip_id))
    rest = update(RunFileRow).filter_by(run_id=run.id, aip_id=aip_id)
    failed = rest.values(outcome="failed", code=code, message=reason, derivative_id=None)
    with job.step() as session:
        session.execute(failed.where(RunFileRow.outcome.in_(_UNFINISHED)))


def _end(session: Session, run_id: str, state: str, note: str | None = None) -> None:
    rows = update(RunFileRow).filter_by(run_id=run_id)
    unfinished = rows.where(RunFileRow.outcome.in_(_UNFINISHED))
    session.execute(unfinished.values(outcome="cancelled", derivative_id=None))
    session.execute(rows.where(RunFileRow.result.is_not(None)).values(result=None))
    ending = {"state": state, "note": note, "ended_at": now()}
    session.execute(update(RunRow).filter_by(id=run_id).values(ending))


def run_failed(session: Session, message: ContinueRun, problem: Problem) -> None:
    _end(session, message.run_id, "failed", problem.message)
    send(session, ClearRun(run_id=message.run_id))


def clear_run(job: Job, message: ClearRun) -> None:
    remove_tree(job.archive.exchange.workspace(message.run_id))

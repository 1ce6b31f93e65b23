"""Importing a sheet, as a job: all of it or nothing."""

from sqlalchemy.orm import Session

from sago_catalog.messages import EndImport, RunImport
from sago_catalog.records.applying import Application
from sago_catalog.records.editing import editing
from sago_catalog.records.resources import Import
from sago_catalog.records.tables import ImportRow
from sago_platform.durable import remove_tree
from sago_platform.jobs import Job
from sago_platform.ledger import send
from sago_standards.description.elements import AUTHORITIES
from sago_standards.description.sheets import Options, read_sheet
from sago_standards.problems import Problem, has_errors, report

SHEET = "sheet"


def run_import(job: Job, message: RunImport) -> None:
    archive = job.archive
    with archive.read() as session:
        order = session.get_one(ImportRow, message.import_id)
    options = Options(order.options["kind"], order.options["mapping"], archive.settings.eras)
    sheet = read_sheet(
        (archive.exchange.sheet(order.id) / SHEET).read_bytes(), order.filename, options
    )
    with editing(archive, order.requested_by, f"Import of {order.filename}") as edit:
        application = Application(edit, opens=order.options["open"])
        application.apply(sheet.drafts)
        problems = report(sorted(sheet.problems + application.problems, key=lambda x: x.row or 0))
        result = Import(
            id=order.id, state="rejected", dry_run=order.options["dry_run"], problems=problems
        )
        if not has_errors(problems):
            counts, listed = application.counts(), {draft.parts[-1].kind for draft in sheet.drafts}
            result.state, result.created_by_kind = "done", counts
            result.authorities_created = sum(counts[x] for x in AUTHORITIES if x not in listed)
            result.created = counts.total() - result.authorities_created
            result.updated = len(edit.updated)
        has_changes = result.state == "done" and not result.dry_run and edit.prepare()
        with job.finish() as session:
            if has_changes:
                edit.write(session)
            session.get_one(ImportRow, order.id).result = result.model_dump(mode="json")
            # Last, so that `done` means that the change is in storage.
            send(session, EndImport(import_id=order.id), last=True)


def end_import(job: Job, message: EndImport) -> None:
    remove_tree(job.archive.exchange.sheet(message.import_id))
    with job.finish() as session:
        order = session.get_one(ImportRow, message.import_id)
        order.state = order.result["state"] if order.result else "failed"


def import_failed(session: Session, message: RunImport, problem: Problem) -> None:
    order = session.get_one(ImportRow, message.import_id)
    failure = Import(
        id=order.id, state="failed", dry_run=order.options["dry_run"], problems=[problem]
    )
    order.result = failure.model_dump(mode="json")
    send(session, EndImport(import_id=order.id))

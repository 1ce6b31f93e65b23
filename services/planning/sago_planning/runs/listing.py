"""Which originals a run is about, and what the policy says to do with each."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from sago_catalog.public.selecting import (
    HeldFile,
    derivatives_in,
    each_original,
    held_aips,
    places_below,
    record_named,
)
from sago_media.converter import find_soffice
from sago_media.kinds import TARGETS
from sago_planning.holdings import traits_of
from sago_planning.policy.rules import is_puid, rule_for
from sago_planning.resources import UNIDENTIFIED, MigrationOrder, Rule, Selection
from sago_planning.tables import RunFileRow, RunRow
from sago_planning.working import kind_of_file
from sago_platform.database import insert_new
from sago_platform.jobs import Job
from sago_platform.web import ApiError, not_found
from sago_standards.names import folders_above
from sago_standards.problems import Code
from sago_storage.public import holding

_AT_ONCE = 2000


def check_selection(session: Session, selection: Selection) -> None:
    """For routes."""
    if selection.format and not is_puid(selection.format):
        advice = "`sago formats` lists those that are held."
        raise ApiError(422, f"{selection.format} is no PUID, such as fmt/116. {advice}")
    if selection.aip_id:
        if not (held := holding(session, selection.aip_id)):
            raise not_found("AIP", selection.aip_id)
        held.refuse_if_deaccessioned()
    if selection.collection and not record_named(session, selection.collection):
        raise not_found("record", selection.collection)


class Selected:
    def __init__(self, session: Session, selection: Selection) -> None:
        self._format, self._places = (selection.format or "").lower(), None
        if selection.collection:
            record_id = record_named(session, selection.collection)
            self._places = places_below(session, record_id) if record_id else {}
        self.aip_ids = [
            aip_id
            for aip_id in sorted(session.scalars(held_aips(selection.aip_id)))
            if self._places is None or aip_id in self._places
        ]

    def files(self, session: Session, aip_id: str) -> Iterator[HeldFile]:
        for file in each_original(session, aip_id):
            names = {file.path, *(f"{folder}/" for folder in folders_above(file.path))}
            is_within = self._places is None or names & self._places[aip_id]
            if is_within and self._format in ("", file.puid or UNIDENTIFIED):
                yield file


def list_files(job: Job, run: RunRow) -> None:
    order = MigrationOrder(**run.order)
    rule_of = cache(partial(rule_for, [Rule(**rule) for rule in run.rules]))
    has_soffice = bool(find_soffice(job.archive.settings.soffice))
    with job.archive.read() as session:
        selected, rows = Selected(session, order), list[dict[str, Any]]()
        # After a kill, what was listed stays.
        listed = set(session.scalars(select(RunFileRow.aip_id).filter_by(run_id=run.id).distinct()))
    for aip_id in (x for x in selected.aip_ids if x not in listed):
        with job.archive.read() as session:
            results = {x.source_id: x.id for x in derivatives_in(session, aip_id)}
            for file in selected.files(session, aip_id):
                row = _row(run, file)
                if run.kind == "migration":
                    rule = rule_of(traits_of(file))
                    row |= _decide(file, rule, order, results.get(file.id), has_soffice)
                rows.append(row)
        if len(rows) >= _AT_ONCE:
            with job.step() as session:
                insert_new(session, RunFileRow, rows)
            rows = []
    with job.step() as session:
        insert_new(session, RunFileRow, rows)
        session.get_one(RunRow, run.id).is_listed = True


def _row(run: RunRow, file: HeldFile) -> dict[str, Any]:
    return {
        "run_id": run.id,
        "file_id": file.id,
        "aip_id": file.aip_id,
        "position": file.position,
        "name": file.original_name,
        "size": file.size,
        "puid": file.puid,
        "outcome": "waiting",
        **dict.fromkeys(("rule", "target", "code", "message", "derivative_id")),
    }


def _decide(
    file: HeldFile, rule: Rule, order: MigrationOrder, result_id: str | None, has_soffice: bool
) -> dict[str, Any]:
    def ends(outcome: str, message: str, code: Code | None = None) -> dict[str, Any]:
        return {
            "rule": rule.id,
            "outcome": outcome,
            "message": message,
            "code": code and code.value,
        }

    target = order.to or (rule.target if rule.action == "migrate" or order.format else None)
    if result_id:
        return ends("skipped", "It has been migrated already.") | {"derivative_id": result_id}
    if not target:
        return ends("skipped", f"Kept by policy. {rule.reason}")
    name, kind, tool = TARGETS[target]
    if not file.size:
        return ends("skipped", "The file is empty.", Code.FILE_EMPTY)
    if order.to:
        has_video = "video.1.codec" in file.properties
        is_other_kind = kind_of_file(file) != kind or has_video != (target == "ffv1")
        if is_other_kind or rule.id == target:
            return ends("skipped", f"{file.format_name} is not made into {name}.")
    if file.encrypted:
        reason = "It is encrypted. Ask its depositor for an open copy."
        return ends("failed", reason, Code.FILE_ENCRYPTED) | {"target": target}
    if target == "pdfa" and not has_soffice:
        return ends("skipped", f"{tool} is not installed.", Code.TOOL_MISSING) | {"target": target}
    return {"rule": rule.id, "target": target, "outcome": "planned" if order.dry_run else "waiting"}

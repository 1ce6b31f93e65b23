"""A run's counts, which are always taken from its list of files."""

from collections import Counter
from typing import Any

from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session, aliased

from sago_planning.resources import Identification, Migration
from sago_planning.tables import RunFileRow, RunRow
from sago_platform.database import count_by
from sago_standards.problems import Code

_SHOWN = ("id", "state", "requested_by", "started_at", "ended_at", "note", "order", "plan")


def _fields(session: Session, run: RunRow) -> dict[str, Any]:
    counts = Counter(count_by(session, RunFileRow.outcome, RunFileRow.run_id == run.id))
    done = counts.total() - counts["waiting"] - counts["cancelled"]
    return (
        {name: getattr(run, name) for name in _SHOWN}
        | {name: counts[name] for name in ("migrated", "skipped", "failed", "planned", "changed")}
        | {"files": counts.total(), "files_done": done, "unchanged": counts["skipped"]}
    )


def show_migration(session: Session, run: RunRow) -> Migration:
    return Migration(**_fields(session, run))


def show_identification(session: Session, run: RunRow) -> Identification:
    return Identification(**_fields(session, run))


def last_refusals(session: Session) -> Counter[tuple[str, str]]:
    """By PUID and rule, the files that failed and have not been migrated since."""
    later, its_run = aliased(RunFileRow), aliased(RunRow)
    has_passed = exists().where(
        later.file_id == RunFileRow.file_id,
        later.outcome == "migrated",
        its_run.id == later.run_id,
        its_run.started_at > RunRow.started_at,
    )
    query = (
        select(RunFileRow.puid, RunFileRow.rule, func.count(RunFileRow.file_id.distinct()))
        .join(RunRow, RunRow.id == RunFileRow.run_id)
        .where(RunRow.kind == "migration", RunFileRow.outcome == "failed", ~has_passed)
        .where(RunFileRow.code != Code.FILE_ENCRYPTED.value)
        .group_by(RunFileRow.puid, RunFileRow.rule)
    )
    return Counter({(puid or "", rule or ""): n for puid, rule, n in session.execute(query)})

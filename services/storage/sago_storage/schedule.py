"""The audits that Sago starts by itself."""

from datetime import timedelta

from sqlalchemy import exists, or_, select

from sago_platform.archive import Archive
from sago_standards.premis.records import now
from sago_storage.locations.registry import locations
from sago_storage.runs import start_run
from sago_storage.tables import AipRow, CopyRow, RunRow

# After an audit of its own that failed, Sago rests this long.
_REST = timedelta(hours=1)


def start_due_audits(archive: Archive) -> None:
    settings = archive.settings
    due_before = now() - timedelta(days=settings.audit_days)
    active = locations(settings.home, "active")
    up = [location.name for location in active if not location.trouble()]
    busy = select(RunRow.id).where(
        RunRow.kind == "audit",
        RunRow.requested_by.is_(None),
        or_(
            RunRow.state == "running",
            (RunRow.state == "failed") & (RunRow.ended_at > now() - _REST),
        ),
    )
    with archive.write() as session:
        for name in up:
            fresh = exists().where(
                CopyRow.aip_id == AipRow.id,
                CopyRow.location == name,
                CopyRow.checked_at >= due_before,
            )
            is_due = session.scalar(
                select(AipRow.id).where(~fresh, AipRow.state != "removing").limit(1)
            )
            if is_due and not session.scalar(busy.where(RunRow.location == name)):
                rate, before = int(settings.audit_rate), due_before.timestamp()
                start_run(session, "audit", None, location=name, rate=rate, due_before=before)
    # A repair that had to wait for a location goes on once all of them are back.
    if not any(location.trouble() for location in locations(settings.home)):
        with archive.write() as session:
            for aip_id in session.scalars(select(AipRow.id).filter_by(condition="damaged")).all():
                if not session.scalar(busy.where(RunRow.aip_id == aip_id)):
                    start_run(session, "audit", None, aip_id)

"""How safe the holdings are."""

from collections.abc import Iterator
from datetime import timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from sago_platform.archive import Archive
from sago_platform.database import count_by
from sago_platform.overdue import obstacles
from sago_platform.service import Concern, Gauge
from sago_standards.premis.records import now
from sago_storage.locations.base import LocationDown, obstacle_named
from sago_storage.locations.registry import listed_locations, locations, open_location
from sago_storage.resources import LocationStatus
from sago_storage.tables import AipRow, CopyRow, DeaccessionRow, RunRow

# A round of audits takes time, so a copy is late only a tenth past its day.
_AUDIT_SLACK = 1.1


def location_statuses(archive: Archive) -> list[LocationStatus]:
    home = archive.settings.home
    with archive.read() as session:
        refusals = obstacles(session)
    statuses = []
    for name, listed in listed_locations(home).items():
        location = open_location(home, name, listed.url)
        trouble = location.trouble() or refusals.get(obstacle_named(name))
        statuses.append(
            LocationStatus(
                name=name, url=location.url, state=listed.state, is_up=not trouble, trouble=trouble
            )
        )
    return statuses


def concerns(archive: Archive) -> list[Concern]:
    statuses = location_statuses(archive)
    found: list[Concern] = [("warning", f"{x.trouble}.") for x in statuses if x.trouble]
    found += [
        ("warning", f"The location {x.name} is still {x.state}.")
        for x in statuses
        if x.state != "active"
    ]
    if sum(status.state == "active" for status in statuses) < 2:
        advice = "Damage cannot be repaired. Add a second with `sago location add`."
        found.append(("warning", f"The holdings have fewer than two copies. {advice}"))
    with archive.read() as session:
        conditions = count_by(session, AipRow.condition)
        audits = select(RunRow).where(RunRow.kind == "audit", RunRow.state != "running")
        latest = session.scalar(audits.order_by(RunRow.started_at.desc()).limit(1))
        found += _bucket_concerns(session)
        for name in (x.name for x in statuses if x.is_up and x.state == "active"):
            found += _audit_concerns(session, name, archive.settings.audit_days)
    if lost := conditions.get("lost"):
        advice = "GET /api/v1/damage lists them."
        found.append(("error", f"AIPs with lost files, of which no copy is good: {lost}. {advice}"))
    if damaged := conditions.get("damaged"):
        found.append(("warning", f"AIPs that wait for repair: {damaged}."))
    if latest and latest.state == "failed":
        found.append(("warning", f"The latest audit, {latest.id}, failed. {latest.note}"))
    if not conditions and _storage_has_objects(archive):
        found.append(("warning", "The index is empty, and storage is not. Run `sago rebuild`."))
    return found


def _audit_concerns(session: Session, location: str, audit_days: float) -> Iterator[Concern]:
    """For a location that is up, and so would otherwise seem to be looked after."""
    ended = select(RunRow).where(RunRow.kind == "audit", RunRow.state != "running")
    of_it = ended.where(RunRow.location.is_(None) | (RunRow.location == location))
    latest = session.scalar(of_it.order_by(RunRow.started_at.desc()).limit(1))
    if latest and location in latest.down:
        yield (
            "warning",
            f"The latest audit could not finish on {location}. {latest.note or ''}".strip(),
        )
    long_ago = now() - timedelta(days=audit_days * _AUDIT_SLACK)
    stale = select(func.count()).where(CopyRow.location == location, CopyRow.checked_at < long_ago)
    if count := session.scalar(stale):
        yield "warning", f"Copies on {location} whose audit is long overdue: {count:,}."


def _archived_files(session: Session) -> dict[str, float]:
    counts = select(CopyRow.location, func.sum(CopyRow.archived)).where(CopyRow.archived > 0)
    return {name: int(files) for name, files in session.execute(counts.group_by(CopyRow.location))}


def _bucket_concerns(session: Session) -> list[Concern]:
    texts = [
        f"Files on {name} that are in an archive class, and cannot be checked: {files:,}."
        for name, files in _archived_files(session).items()
    ]
    if retained := session.scalar(select(func.count(DeaccessionRow.erase_at))):
        texts.append(f"Deaccessioned AIPs of which a bucket retains earlier versions: {retained}.")
    return [("warning", text) for text in texts]


def _storage_has_objects(archive: Archive) -> bool:
    try:
        sources = locations(archive.settings.home)
        return any(is_object for source in sources for _, is_object in source.walk_root())
    except LocationDown:
        return False


def gauges(archive: Archive) -> list[Gauge]:
    up = {status.name: float(status.is_up) for status in location_statuses(archive)}
    with archive.read() as session:
        none = dict.fromkeys(("intact", "damaged", "lost"), 0)
        aips = none | count_by(session, AipRow.condition, ~AipRow.is_change)
        changes = none | count_by(session, AipRow.condition, AipRow.is_change.is_(True))
        oldest = session.scalar(select(func.min(CopyRow.checked_at)))
        repaired = session.scalar(select(func.sum(RunRow.repaired)))
        archived = _archived_files(session)
    age = round((now() - oldest).total_seconds()) if oldest else 0
    return [
        Gauge("aips", "AIPs, tombstones included", aips, "condition"),
        Gauge("catalogue_changes", "Stored changes to the catalogue", changes, "condition"),
        Gauge("location_up", "Whether a location answers", up, "location"),
        Gauge("oldest_fixity_check_seconds", "Age of the longest unchecked copy", age),
        Gauge(
            "archived_files", "Files that audits found in an archive class", archived, "location"
        ),
        Gauge("repaired_files", "Copies of files that audits have repaired", int(repaired or 0)),
    ]

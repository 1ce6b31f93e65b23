"""What an operator does on the archive's own machine. Each returns the id of the run it starts."""

from pathlib import Path

from sqlalchemy import select

from sago_platform.archive import Archive
from sago_platform.durable import make_folder
from sago_platform.settings import SetupError
from sago_storage.locations.registry import editing_locations, enrol, listed_locations, locations
from sago_storage.resources import Finding, Run, RunKind
from sago_storage.runs import start_run
from sago_storage.tables import AipRow, FindingRow, RunRow


def _start(
    archive: Archive,
    kind: RunKind,
    by: str,
    aip_id: str | None = None,
    location: str | None = None,
    **options: object,
) -> str:
    """The same command again joins the run that is under way."""
    same = select(RunRow).filter_by(kind=kind, state="running", aip_id=aip_id, location=location)
    with archive.write() as session:
        if aip_id and not session.get(AipRow, aip_id):
            raise SetupError(f"There is no AIP {aip_id}.")
        for run in session.scalars(same):
            if run.options == options:
                return run.id
        return start_run(session, kind, by, aip_id, location, **options).id


def _must_be_listed(archive: Archive, name: str) -> None:
    if name not in (listed := listed_locations(archive.settings.home)):
        raise SetupError(f"There is no location {name}. There are: {', '.join(listed)}.")


def add_location(archive: Archive, name: str, url: str, by: str) -> str:
    with editing_locations(archive.settings.home) as listed:
        enrol(archive.settings.home, listed, name, url, "filling")
    return _start(archive, "replication", by, location=name)


def retire_location(archive: Archive, name: str, by: str) -> str:
    _must_be_listed(archive, name)
    with editing_locations(archive.settings.home) as listed:
        if not any(other != name and listed[other].state == "active" for other in listed):
            raise SetupError(f"{name} is the only complete location. Add another first.")
        listed[name].state = "retiring"
    return _start(archive, "refreshment", by, location=name)


def repackage(archive: Archive, aip_id: str | None, force: bool, by: str) -> str:
    return _start(archive, "repackaging", by, aip_id, force=force)


def export(archive: Archive, aip_id: str | None, folder: Path, by: str) -> str:
    folder = folder.resolve()
    if any(folder.is_relative_to(x.url) for x in locations(archive.settings.home)):
        raise SetupError(f"{folder} lies in a storage location. Choose another folder.")
    make_folder(folder)
    return _start(archive, "export", by, aip_id, folder=str(folder))


def rebuild(archive: Archive, location: str | None, by: str) -> str:
    if location:
        _must_be_listed(archive, location)
    sources = [x for x in locations(archive.settings.home) if location in (None, x.name)]
    troubles = [source.trouble() for source in sources]
    if all(troubles):
        raise SetupError(" ".join(f"{trouble}." for trouble in troubles))
    return _start(archive, "rebuild", by, location=location)


def run_named(archive: Archive, run_id: str) -> Run:
    with archive.read() as session:
        return Run.model_validate(session.get_one(RunRow, run_id))


def findings_of(archive: Archive, run_id: str, most: int) -> list[Finding]:
    with archive.read() as session:
        rows = session.scalars(select(FindingRow).filter_by(run_id=run_id).limit(most))
        return [Finding.model_validate(row) for row in rows]

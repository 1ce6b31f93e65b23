"""The virus scan."""

import time
from collections.abc import Callable

from sago_ingest.verify import Deposit
from sago_media.clamd import Clamd, ScannerDown
from sago_media.scan_coverage import Coverage, Scanned
from sago_platform.jobs import Postpone
from sago_standards.fixity import read_chunks
from sago_standards.premis.records import SAGO, Event, software
from sago_standards.problems import Code, error, warning


def reach_scanner(address: str) -> str:
    """Its version. A deposit waits for a scanner that is down; it never goes past one."""
    try:
        return Clamd(address).version()
    except ScannerDown as down:
        raise Postpone(str(down), seconds=5) from down


def scan(deposit: Deposit, address: str, report: Callable[[int, int], None]) -> Event:
    version, clamd = reach_scanner(address), Clamd(address)
    passed: dict[str, Scanned] = {}
    skipped: dict[str, str] = {}
    for number, (path, file) in enumerate(deposit.files.items(), start=1):
        started = time.monotonic()
        verdict = clamd.scan(read_chunks(file.source))
        if verdict.virus:
            message = f"The scanner found {verdict.virus}. Remove the file, and resend the rest."
            deposit.problems.append(error(Code.VIRUS_FOUND, path, message))
        elif verdict.skipped:
            skipped[path] = f"The scanner would not scan it: {verdict.skipped}"
        else:
            passed[path] = Scanned(file.source, file.size, time.monotonic() - started)
        report(number, len(deposit.files))
    for path, doubt in Coverage(clamd).doubts(passed).items():
        skipped[path] = f"The scanner found nothing, but {doubt}."
    notes = sorted(skipped.items())
    deposit.problems += (warning(Code.VIRUS_SCAN_SKIPPED, path, why) for path, why in notes)
    return Event(
        type="virus check",
        detail=f"{len(deposit.files) - len(skipped):,} files were scanned.",
        outcome="warning" if skipped else "success",
        notes=[f"{path}: not scanned: {why}" for path, why in notes],
        agents=[software("ClamAV", version), SAGO],
    )

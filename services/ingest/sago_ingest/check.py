"""`sago check`: Ingest's verdict on a deposit, with no archive."""

import tempfile
from pathlib import Path

from sago_ingest.identify import identify, inspector_for
from sago_ingest.resources import Verdict
from sago_ingest.unpacking.unpack import Source, unpack
from sago_ingest.verify import nothing_to_keep, verify
from sago_platform.settings import Settings
from sago_standards.bags.profile import Profile
from sago_standards.problems import Problem, Refusal, has_errors, report


def check(path: Path, settings: Settings, profile: Profile | None = None) -> Verdict:
    """Nothing at `path` changes. An archive file is unpacked into a temporary folder."""
    with tempfile.TemporaryDirectory(prefix="sago-check-") as scratch:
        problems = _problems(path, Path(scratch) / "files", settings, profile)
    return Verdict(ok=not has_errors(problems), problems=report(problems))


def _problems(
    path: Path, folder: Path, settings: Settings, profile: Profile | None
) -> list[Problem]:
    def quietly(_done: int, _total: int) -> None:
        pass

    try:
        unpacked = unpack(Source(path, path.resolve().name), folder, settings.limits, quietly)
    except Refusal as refusal:
        return refusal.problems
    deposit = verify(unpacked, settings.limits.tag_file_size, profile)
    deposit.problems += nothing_to_keep(deposit)
    if not has_errors(deposit.problems):
        identify(deposit, inspector_for(settings), quietly)
    return deposit.problems

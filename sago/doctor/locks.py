"""Whether file locks work in the home, on which uploads and changes to the catalogue depend."""

import json
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from sago.doctor.checks import Check, error, ok, warning
from sago_platform.durable import locked

MOUNTS = Path("/proc/self/mounts")

_NAME = "File locks"
_LOCK, _HOLDER = ".doctor.lock", ".doctor-holder.json"
_TRY_LOCK = """
import fcntl, sys
try:
    fcntl.flock(open(sys.argv[1], "a"), fcntl.LOCK_EX | fcntl.LOCK_NB)
except BlockingIOError:
    print("refused")
"""
# With these, a lock holds only on the machine that took it.
_LOCAL_OPTIONS = {"nolock", "local_lock=flock", "local_lock=all", "nobrl", "localflock"}
_NETWORK_TYPES = ("nfs", "cifs", "smb", "fuse", "ceph", "lustre", "9p", "virtiofs", "gpfs")
# Clocks differ a little, so a holder that is about to let go is not counted.
_MARGIN_SECONDS = 2


def hold_lock(home: Path, seconds: float) -> None:
    """For a doctor on another machine to try."""
    with locked(home / _LOCK):
        holder = {"host": socket.gethostname(), "until": time.time() + seconds}
        (home / _HOLDER).write_text(json.dumps(holder))
        try:
            time.sleep(seconds)
        finally:
            (home / _HOLDER).unlink(missing_ok=True)


def _holder(home: Path) -> str | None:
    with suppress(OSError, ValueError, KeyError):
        holder = json.loads((home / _HOLDER).read_text())
        return str(holder["host"]) if holder["until"] > time.time() + _MARGIN_SECONDS else None
    return None


def _is_refused(lock: Path) -> bool:
    """To another process."""
    trial = [sys.executable, "-I", "-c", _TRY_LOCK, str(lock)]
    return "refused" in subprocess.check_output(
        trial, text=True, stderr=subprocess.DEVNULL, timeout=30
    )


def _mount_of(folder: Path) -> tuple[str, set[str]]:
    """Its file system's type and options."""
    found, depth = ("", set[str]()), -1
    with suppress(OSError):
        for _, point, kind, options, *_ in map(str.split, MOUNTS.read_text().splitlines()):
            place = Path(point.replace("\\040", " "))
            if folder.is_relative_to(place) and len(place.parts) >= depth:
                found, depth = (kind, set(options.split(","))), len(place.parts)
    return found


def check_locks(home: Path) -> Check:
    harm = "Two writers could then damage an upload, or the catalogue."
    try:
        if host := _holder(home):
            if _is_refused(home / _LOCK):
                return ok(_NAME, f"A lock that is held on {host} is honoured here.")
            return error(_NAME, f"A lock that is held on {host} is not honoured here. {harm}")
        with locked(home / _LOCK):
            if not _is_refused(home / _LOCK):
                return error(_NAME, f"Two processes can take one lock in {home}. {harm}")
    except (OSError, subprocess.SubprocessError) as cause:
        return error(_NAME, f"No lock can be taken in {home}: {cause}")
    kind, options = _mount_of(home)
    if local := options & _LOCAL_OPTIONS:
        return error(
            _NAME, f"{home} is mounted with {min(local)}, so other machines ignore its locks."
        )
    if kind.startswith(_NETWORK_TYPES):
        advice = "To try them, run `sago doctor --hold-lock 120` on another, and this again."
        return warning(_NAME, f"They work on this machine, but {kind} may not share them. {advice}")
    return ok(_NAME, "A lock keeps a second process on this machine out.")

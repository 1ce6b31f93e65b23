"""a3m, Archivematica's engine, on the same files."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from bench.floors import settle

_OFF = ("-p", "normalize=no", "-p", "transcribe_files=no")


def seconds_of_a3m(executable: Path, payload: Path) -> float:
    """The whole command, on a folder (it refuses a bag), with normalisation and OCR off."""
    settle(*payload.iterdir())
    with tempfile.TemporaryDirectory(prefix="sago-a3m-") as folder:
        # It finds fido and its other programs on the path.
        path = f"{executable.absolute().parent}{os.pathsep}{os.environ['PATH']}"
        env = os.environ | {"XDG_DATA_HOME": folder, "PATH": path}
        command = [executable, "--name", "bench", *_OFF, payload.as_uri()]
        started = time.monotonic()
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        seconds = time.monotonic() - started
        packages = list(Path(folder).glob("a3m/share/completed/*.7z"))
        assert done.returncode == 0 and packages, done.stdout + done.stderr
    return seconds

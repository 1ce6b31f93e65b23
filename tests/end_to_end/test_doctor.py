"""`sago doctor` fails what does not work, and says what each lack costs."""

import fcntl
import json
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from sago.doctor import connections, locks, programs
from sago_platform.settings import load_settings
from support import servers
from support.archives import SAGO, eventually, free_port, prepare_home, sago
from support.relay import DENIED
from support.shared import program

pytestmark = pytest.mark.long


def by_name(checks):
    return {check.name: (check.state, check.detail) for check in checks}


def test_a_sound_archive_passes_on_a_bare_machine_and_is_left_as_it_was(tmp_path):
    prepare_home(tmp_path / "home", {"disk": tmp_path / "disk"})
    before = sorted((tmp_path / "disk").rglob("*"))
    done = sago("doctor", "--home", tmp_path / "home", "--json", env={"PATH": ""}, apart=True)
    checks = {x["name"]: x for x in json.loads(done.stdout)["checks"]}
    tried = ["Broker", "Database", "Exchange folder", "Location disk", "Pictures", "FFmpeg"]
    assert {checks[name]["state"] for name in tried} == {"ok"}
    for name, loss in (("LibreOffice", "cannot be migrated"), ("Virus scanner", "not scanned")):
        assert (checks[name]["state"], loss in checks[name]["detail"]) == ("warning", True)
    assert sorted((tmp_path / "disk").rglob("*")) == before


def test_each_part_that_does_not_work_is_an_error(tmp_path, moto):
    settings = f'broker_url = "redis://127.0.0.1:{free_port()}"\nclamd = "{tmp_path}/none"\n'
    settings += f'database_url = "postgresql://sago@127.0.0.1:{free_port()}/x"\nsoffice = "none"'
    where = {"disk": tmp_path / "disk", "cloud": moto.new_bucket()[1]}
    prepare_home(tmp_path / "home", where, settings)
    (tmp_path / "disk").rename(tmp_path / "unplugged")
    with moto.relay.applying(lambda x: DENIED if x.permission == "DeleteObject" else None):
        # Apart, or a warm converter with this FFmpeg would be left for later tests.
        env = {"IMAGEIO_FFMPEG_EXE": program("false")}
        said = sago("doctor", "--home", tmp_path / "home", env=env, expect=1, apart=True).stdout
    failed = {x.split(None, 1)[1].partition(":")[0] for x in said.splitlines() if x[:5] == "error"}
    parts = {"Broker", "Database", "Virus scanner", "FFmpeg", "LibreOffice"}
    assert failed == parts | {"Location disk", "Location cloud"}
    assert "s3:DeleteObject" in said


def test_a_broker_that_answers_but_takes_no_message_is_an_error(tmp_path):
    with servers.redis(["--save", "", "--maxmemory", "1"]) as port:
        prepare_home(tmp_path / "home", settings=f'broker_url = "redis://127.0.0.1:{port}"')
        checks = by_name(connections.check_connections(load_settings(tmp_path / "home")))
    assert checks["Broker"][0] == "error"


def test_a_scanner_is_tried_for_how_far_it_reads(tmp_path):
    limits = "StreamMaxLength 30M\nMaxFileSize 6M"
    with (
        tempfile.TemporaryDirectory() as folder,
        servers.clamd(Path(folder), {"A": b"abcd"}, limits),
    ):
        prepare_home(tmp_path / "home", settings=f'clamd = "{folder}/clamd.sock"')
        check = connections._scanner(load_settings(tmp_path / "home"))
    assert check.state == "warning"
    assert all(
        x in check.detail for x in ("file of 5 MiB.", "25 MiB: raise", "AlertExceedsMax is off")
    )


def test_a_machine_without_korean_fonts_is_told_what_it_loses(monkeypatch, tmp_path):
    monkeypatch.setattr(programs, "FONT_FOLDERS", ("/usr/share/fonts/truetype/dejavu",))
    check = programs._fonts()
    assert (check.state, "Hangul or Hanja" in check.detail) == ("warning", True)


def test_libreoffice_and_the_fonts_pass_where_they_are_installed():
    program("soffice")
    checks = by_name(programs.check_programs(load_settings(None)))
    names = ["Korean fonts", *(f"LibreOffice {x}" for x in ("Writer", "Calc", "Impress"))]
    assert [checks[name] for name in names if checks[name][0] != "ok"] == []


def test_locks_that_keep_nobody_out_are_an_error(tmp_path, monkeypatch):
    assert locks.check_locks(tmp_path).state != "error"
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    assert "Two processes can take one lock" in locks.check_locks(tmp_path).detail


@pytest.mark.parametrize(
    ("mount", "state"), [("ext4 rw", "ok"), ("nfs4 rw", "warning"), ("nfs rw,nolock", "error")]
)
def test_a_share_is_judged_by_how_it_is_mounted(tmp_path, monkeypatch, mount, state):
    (tmp_path / "mounts").write_text(f"a / ext4 rw 0 0\nb {tmp_path} {mount} 0 0\n")
    monkeypatch.setattr(locks, "MOUNTS", tmp_path / "mounts")
    assert locks.check_locks(tmp_path).state == state


def test_a_lock_that_another_machine_holds_must_be_honoured(tmp_path):
    prepare_home(home := tmp_path / "home")
    with subprocess.Popen([SAGO, "doctor", "--home", home, "--hold-lock", "60"]) as holder:
        eventually(lambda: locks._holder(home))
        shared = locks.check_locks(home)
        holder.kill()
    assert (shared.state, socket.gethostname() in shared.detail) == ("ok", True)
    (home / ".doctor-holder.json").write_text(
        json.dumps({"host": "far", "until": time.time() + 60})
    )
    assert "held on far is not honoured" in locks.check_locks(home).detail

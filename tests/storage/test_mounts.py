"""Locations on real file systems that fill, go read-only, and are mounted over one another."""

import os
import subprocess

import pytest

from support.accidents import Site
from support.deposits import zipped
from support.power import mounted_disks, needs_root

pytestmark = pytest.mark.long


def fill(disk):
    """Down to the last block, with ever smaller pieces."""
    with (disk.path / "ballast").open("wb") as stream:
        size, piece = 0, 1 << 30
        while piece >= 1024:
            try:
                os.posix_fallocate(stream.fileno(), size, piece)
                size += piece
            except OSError:
                piece //= 2


def mount(*arguments):
    subprocess.run(["mount", *map(str, arguments)], check=True)


@pytest.mark.parametrize("trouble", ["full", "read-only"])
@needs_root
def test_work_waits_for_the_disk_and_goes_on_by_itself(tmp_path, trouble):
    with mounted_disks(tmp_path / "two") as [disk]:
        site = Site(tmp_path)
        try:
            photo = site.open(site.photo())
            assert site.client.status().warnings == []
            fill(disk) if trouble == "full" else mount("-o", "remount,ro", disk.path)
            site.close(photo)
            sip = site.server.http().post("/sips", content=zipped({"a.txt": b"waits"})).json()["id"]
            site.work(chores=True)
            assert f"two is down: it is {trouble}" in site.concerns()
            assert "not yet on two" in site.concerns()
            assert site.client.sip(sip).state == "processing"

            mount("-o", "remount,rw", disk.path)
            (disk.path / "ballast").unlink(missing_ok=True)
            site.assert_whole()
            assert site.client.sip(sip).state == "stored"
        finally:
            site.stop()


@needs_root
def test_a_bind_mount_of_one_location_over_the_other_is_one_copy(tmp_path):
    with mounted_disks(tmp_path / "two") as [disk]:
        site = Site(tmp_path)
        try:
            site.photo()
            site.work()
            mount("--bind", site.one.root, disk.path)
            try:
                assert "one and two are one place" in site.errors()[0]
                site.photo()
                site.work()
            finally:
                subprocess.run(["umount", "--lazy", disk.path], check=True)
            site.assert_whole()
        finally:
            site.stop()

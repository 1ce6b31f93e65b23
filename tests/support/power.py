"""Power cuts: ext4 in an image file, shut down so that all that was not flushed is lost."""

import ctypes
import fcntl
import functools
import os
import shutil
import struct
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from support.archives import eventually
from support.shared import CHECKOUT, program

CLONE_FS, CLONE_NEWNS = 0x200, 0x20000
EXT4_IOC_SHUTDOWN, EXT4_GOING_FLAGS_NOLOGFLUSH = 0x8004587D, 2
# Without the first two, ext4 flushes much that a program forgot to.
MOUNT_OPTIONS = "noauto_da_alloc,commit=300,noinit_itable"
IMAGE_SIZE = 2 << 30  # It is sparse.


class Refused(Exception):
    """The system would not make a namespace, a file system or a mount."""


def _run(name, *arguments):
    done = subprocess.run([program(name), *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise Refused(f"{name}: {done.stderr.strip()}")


def _call_libc(name, *arguments):
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments):
        raise Refused(f"{name}: {os.strerror(ctypes.get_errno())}")


def needs_root(test):
    """Run a test as it is, or else in a second pytest under sudo."""

    @functools.wraps(test)
    def run(**fixtures):
        if sys.platform != "linux":
            pytest.skip("A power cut needs Linux")
        if os.geteuid() == 0:
            return test(**fixtures)
        sudo = ["sudo", "--non-interactive", "--preserve-env"]
        if not shutil.which("sudo") or subprocess.run([*sudo, "true"]).returncode:
            pytest.skip("A power cut needs root, or sudo without a password")
        this_test = os.environ["PYTEST_CURRENT_TEST"].removesuffix(" (call)")
        # With CI set, a skip in there is no pass out here.
        command = ["env", "CI=true", f"PATH={os.environ['PATH']}", sys.executable, "-B"]
        command += ["-m", "pytest", "-qs", "-p", "no:cacheprovider", this_test]
        assert subprocess.run([*sudo, *command], cwd=CHECKOUT).returncode == 0
        return None

    return run


@contextmanager
def _private_mounts():
    """For this thread, and the threads and processes it starts. The mounts end with them."""
    folder = os.getcwd()
    with open("/proc/thread-self/ns/mnt") as outer:
        _call_libc("unshare", CLONE_NEWNS)
        try:
            _run("mount", "--make-rprivate", "/")
            yield
        finally:
            _call_libc("unshare", CLONE_FS)  # setns refuses a thread that shares its root.
            _call_libc("setns", outer.fileno(), CLONE_NEWNS)
            os.chdir(folder)


class Disk:
    """A file system at `path`. Its loop device frees itself when it is unmounted."""

    def __init__(self, path):
        self.path = path.resolve()
        self.image = self.path.with_name(f"{path.name}.ext4")

    def format(self):
        self.path.mkdir()
        with self.image.open("xb") as stream:
            stream.truncate(IMAGE_SIZE)
        _run("mkfs.ext4", "-q", "-O", "^fast_commit", "-E", "lazy_journal_init", self.image)

    def mount(self):
        _run("mount", "-t", "ext4", "-o", f"loop,{MOUNT_OPTIONS}", self.image, self.path)

    def remount(self):
        """After a cut. It fails if any process still has a file open."""
        _run("umount", self.path)
        self.mount()

    def release(self):
        if self.path.is_mount():
            _run("umount", "--lazy", self.path)

    def shut_down(self):
        descriptor = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            # On any other file system, the ioctl would take down a real disk.
            if _image_behind(descriptor) != self.image:
                raise RuntimeError(f"{self.path} is not a mount of {self.image}.")
            flags = struct.pack("I", EXT4_GOING_FLAGS_NOLOGFLUSH)
            fcntl.ioctl(descriptor, EXT4_IOC_SHUTDOWN, flags)
        finally:
            os.close(descriptor)


def _image_behind(descriptor):
    device = os.fstat(descriptor).st_dev
    loop = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/loop")
    return Path((loop / "backing_file").read_text().removesuffix("\n")) if loop.exists() else None


@contextmanager
def mounted_disks(*paths):
    """A new disk at each path. After a failure the images are kept, to be looked into."""
    disks = [Disk(path) for path in paths]
    with ExitStack() as stack:
        try:
            stack.enter_context(_private_mounts())
            for disk in disks:
                disk.format()
                stack.callback(disk.release)
                disk.mount()
        except Refused as refusal:
            pytest.skip(f"A power cut needs mounts and loop devices. {refusal}")
        yield disks
    for disk in disks:
        disk.image.unlink()


def cut_power(disks, processes=()):
    """Stop these Popens and their descendants, drop what is not flushed, kill them, and remount."""
    stopped = set()
    try:
        _stop_families([psutil.Process(x.pid) for x in processes if x.poll() is None], stopped)
        for disk in disks:
            disk.shut_down()
    finally:
        for process in stopped:
            with suppress(psutil.NoSuchProcess):
                process.kill()
    eventually(lambda: all(_thread_states(process) <= set("ZX") for process in stopped))
    for process in processes:
        process.wait()
    for disk in disks:
        disk.remount()


def _stop_families(parents, stopped):
    """Again until no new child is found, since a process may fork before it stops."""
    while running := _with_descendants(parents) - stopped:
        stopped |= running
        for process in running:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        # Other threads run on while one is in a system call. One in vfork never comes out of it.
        deadline = time.monotonic() + 5
        for process in running:
            while _thread_states(process) - set("TZX") and time.monotonic() < deadline:
                time.sleep(0.002)


def _with_descendants(parents):
    found = set(parents)
    for parent in parents:
        with suppress(psutil.NoSuchProcess):
            found.update(parent.children(recursive=True))
    return found


def _thread_states(process):
    """The letters of proc(5): T is stopped, and Z and X are dead."""
    states = set()
    with suppress(FileNotFoundError, ProcessLookupError):
        for thread in list(Path(f"/proc/{process.pid}/task").iterdir()):
            with suppress(FileNotFoundError, ProcessLookupError):
                states.add((thread / "stat").read_text().rpartition(")")[2].split()[0])
    return states

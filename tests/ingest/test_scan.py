"""A scan is claimed only for the files that it is known to have covered."""

import gzip
import io
import tempfile
import zipfile
from pathlib import Path

import py7zr
import pypdf
import pytest

from support import servers
from support.deposits import tarred, zipped

pytestmark = pytest.mark.long

VIRUS = b"a harmless text that this test calls a virus"
HIDDEN = bytes(3 << 20) + VIRUS
FILES = {
    "empty.txt": b"",
    "small.txt": b"clean",
    "at the limit.bin": bytes(1 << 20),
    "past the limit.bin": bytes((1 << 20) + 1),
    "large.bin": HIDDEN,
    "small.zip": zipped({"a.txt": bytes(5000)}),
    "large member.zip": zipped({"a.bin": HIDDEN}),
    "nested.zip": zipped({"inner.zip": zipped({"a.bin": HIDDEN})}),
    "large.gz": gzip.compress(HIDDEN),
}
PAST = {"past the limit.bin", "large.bin", "large member.zip", "nested.zip", "large.gz"}


def scanned(new_archive, files, settings):
    with tempfile.TemporaryDirectory() as folder:
        archive = new_archive(settings=f'clamd = "{folder}/clamd.sock"')
        with servers.clamd(Path(folder), {"Test": VIRUS}, f"StreamMaxLength 50M\n{settings}"):
            sip = archive.post(tarred(files))
    assert sip.state == "stored", sip.problems
    [event] = archive.get(f"/aips/{sip.aip_id}/events", type="virus check")["items"]
    return {x.path for x in sip.problems if x.code == "virus_scan_skipped"}, event


@pytest.mark.parametrize(
    ("settings", "unscanned"),
    [
        ("MaxFileSize 1M\nAlertExceedsMax yes", PAST),
        ("MaxFileSize 1M", PAST | {"small.zip"}),
        ("MaxScanSize 1M", PAST | {"small.zip"}),
        ("MaxFileSize 1M\nHeuristicAlerts no", FILES.keys() - {"empty.txt"}),
    ],
)
def test_what_lies_past_the_scanners_limits_is_not_called_scanned(new_archive, settings, unscanned):
    skipped, event = scanned(new_archive, FILES, settings)
    assert skipped == unscanned == {note.partition(":")[0] for note in event["notes"]}
    assert event["outcome"] == "warning"
    assert event["detail"] == f"{len(FILES) - len(unscanned)} files were scanned."


def test_a_scanner_that_reports_its_limits_vouches_for_packed_files_too(new_archive):
    files = {"a.txt": b"a", "a.zip": zipped({"a.bin": bytes(3 << 20)}), "a.gz": gzip.compress(b"a")}
    skipped, event = scanned(new_archive, files, "AlertExceedsMax yes")
    assert (skipped, event["outcome"]) == (set(), "success")


def test_what_the_scanner_cannot_unpack_is_not_called_scanned(new_archive):
    with py7zr.SevenZipFile(locked := io.BytesIO(), "w", password="x") as package:
        package.writestr(VIRUS, "a.txt")
    (document := pypdf.PdfWriter()).add_blank_page(100, 100)
    document.encrypt("x")
    document.write(pdf := io.BytesIO())
    files = {
        "lzma.zip": zipped({"a.txt": VIRUS * 99}, zipfile.ZIP_LZMA),
        "spanned.zip": b"PK00" + zipped({"a.txt": VIRUS * 99}),
        "self-extracting.exe": b"MZ" + bytes(5000) + zipped({"a.bin": HIDDEN}),
        "a.tar.zst": b"\x28\xb5\x2f\xfd" + bytes(100),
        "locked.7z": locked.getvalue(),
        "locked.pdf": pdf.getvalue(),
    }
    settings = "MaxFileSize 1M\nAlertExceedsMax yes"
    assert scanned(new_archive, files | {"a.txt": b"a"}, settings)[0] == files.keys()

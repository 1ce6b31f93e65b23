"""Making deposits, and reading back what came out."""

import csv
import hashlib
import io
import random
import tarfile
import wave
import zipfile

from PIL import Image


def photograph(seed=0, size=(64, 48), format="JPEG", **options):
    noise = random.Random(seed).randbytes(size[0] * size[1] * 3)
    out = io.BytesIO()
    Image.frombytes("RGB", size, noise).save(out, format, **options)
    return out.getvalue()


def recording(seed=0, seconds=0.5):
    out = io.BytesIO()
    with wave.open(out, "wb") as sound:
        sound.setparams((2, 2, 44100, 0, "NONE", ""))
        sound.writeframes(random.Random(seed).randbytes(int(44100 * seconds) * 4))
    return out.getvalue()


def performance(seed=0):
    return {
        "사진/1막 1장.jpg": photograph(seed),
        "사진/커튼콜.tif": photograph(seed + 1, format="TIFF"),
        "녹음/첫날 밤.wav": recording(seed),
        "해설.txt": f"햄릿, 1951년 대구 키네마극장 ({seed})\n".encode(),
    }


def write_tree(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def read_tree(folder):
    return {str(x.relative_to(folder)): x.read_bytes() for x in folder.rglob("*") if x.is_file()}


def under(folder, files):
    return {f"{folder}/{name}": data for name, data in files.items()}


def bagged(files, info=None, algorithm="sha256"):
    payload = under("data", files)
    lines = [
        f"{hashlib.new(algorithm, data).hexdigest()}  {name}\n" for name, data in payload.items()
    ]
    return payload | {
        "bagit.txt": b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n",
        "bag-info.txt": "".join(f"{x}: {y}\n" for x, y in (info or {}).items()).encode(),
        f"manifest-{algorithm}.txt": "".join(lines).encode(),
    }


def zipped(files, compression=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", compression) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


def zipped_unmarked(files, encoding, system=0):
    """As Explorer (system 0) or Finder (3) writes it: names in `encoding`, with no UTF-8 flag."""

    class Unmarked(zipfile.ZipInfo):
        def _encodeFilenameFlags(self):
            return self.filename.encode(encoding), self.flag_bits & ~0x800

    members = {Unmarked(name): data for name, data in files.items()}
    for member in members:
        member.create_system = system
    return zipped(members)


def tarred(files, mode="w", extra=(), **options):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode=mode, **options) as archive:
        for name, data in files.items() if isinstance(files, dict) else files:
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
        for member in extra:
            archive.addfile(member)
    return out.getvalue()


def codes(problems, severity=None):
    return {problem.code for problem in problems if severity in (None, problem.severity)}


def as_csv(rows, encoding="utf-8", **dialect):
    """Rows are lists, or dictionaries whose keys make the header."""
    if isinstance(rows[0], dict):
        header = list(dict.fromkeys(key for row in rows for key in row))
        rows = [header, *([row.get(key, "") for key in header] for row in rows)]
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(rows)
    return out.getvalue().encode(encoding)

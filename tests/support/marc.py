"""MARC records for tests, typed as in a .mrk file."""

import io

from sago_standards.marc.files import read_records, write_records
from support.shared import shared


def mrk(*lines, type="j", number=None):
    """Each line is `245 10 $aTitle` or `008 data`. A `_` among the indicators is a blank."""
    rows = [f"=LDR  00000n{type}m a2200000   4500", *([f"=001  {number}"] if number else [])]
    for line in lines:
        tag, rest = line[:3], line[4:]
        rows.append(f"={tag}  " + (rest if tag < "010" else rest[:2].replace("_", " ") + rest[3:]))
    return "\n".join(rows) + "\n\n"


def read(data, name="records"):
    """The records, and the problems."""
    problems = []
    data = data.encode() if isinstance(data, str) else data
    return list(read_records(data, name, problems)), problems


def written(records, form, encoding="utf-8"):
    stream = io.BytesIO()
    problems = write_records(stream, (("record", x) for x in records), form, encoding)
    assert [x for x in problems if x.severity == "error"] == []
    return stream.getvalue()


def lines_in(record):
    """As `mrk` takes them."""
    return [
        f"{x.tag} {x.data}"
        if x.data is not None
        else f"{x.tag} {x.indicators.replace(' ', '_')} "
        + "".join(f"${y}{z}" for y, z in x.subfields)
        for x in record.fields
    ]


def marc_files():
    return sorted(x for x in shared("marc").rglob("*") if x.suffix in (".mrc", ".xml", ".dat"))

"""Which records are of one work."""

import re
from collections import defaultdict
from itertools import combinations
from pathlib import Path

from sago_standards.music.grouping import frbrize
from support.marc import mrk, read


def entered(composer, text, is_uniform, number):
    first, *pieces = re.split(r"\$(?=[a-z])", text)
    said = [(x[0], x[1:]) for x in pieces]
    own = "".join(f"${x}{y}" for x, y in said if x in ("mnrpg" if is_uniform else "b"))
    lines = [f"100 1_ $a{composer}", f"{240 if is_uniform else 245} 10 $a{first}{own}"]
    lines += [f"245 10 $a{first}"] * is_uniform
    places = {"v": "246 3_ $a", "o": "383 __ $b", "c": "383 __ $c"}
    places |= {} if is_uniform else {"r": "384 __ $a"}
    lines += [places[x] + y for x, y in said if x in places]
    return mrk(*lines, type="c", number=number)


def two_catalogues():
    """The records, and by their numbers the line of the work that each is of."""
    text, gold = "", {}
    for line in Path(__file__).with_name("works.txt").read_text().splitlines():
        if line.startswith("@"):
            composers = line[2:].split(" = ")
        elif line and not line.startswith("#"):
            for side, said in enumerate(line.split(" = ")):
                gold[number := f"r{len(gold)}"] = line
                text += entered(composers[side], said, side == 0, number)
    return read(text)[0], gold


def pairs(works):
    members = defaultdict(list)
    for record, work in sorted(works.items()):
        members[work].append(record)
    return {pair for records in members.values() for pair in combinations(records, 2)}

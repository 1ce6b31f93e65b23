"""Library catalogues of music."""

import re
from pathlib import Path

from support.marc import mrk, read

_MOZART = "100 1_ $aMozart, Wolfgang Amadeus,$d1756-1791."
_UCHIDA = "511 0_ $aEnglish Chamber Orchestra ; Mitsuko Uchida, piano ; Jeffrey Tate, conductor"
K466 = "Concertos, piano, orchestra, no. 20, K. 466, D minor"
K467 = "Concertos, piano, orchestra, no. 21, K. 467, C major"
VAGUE = "Concertos, piano, orchestra"

# Two concertos on discs and in a score, and one that may be either.
RECORDS = {
    "disc": [
        _MOZART,
        "245 10 $aTwo concertos",
        "260 __ $aBaarn :$bPhilips,$cp1986.",
        _UCHIDA,
        "700 12 $aMozart, Wolfgang Amadeus,$d1756-1791.$tConcertos,$mpiano, orchestra,"
        "$nno. 20, K. 466,$rD minor.",
        "700 12 $aMozart, Wolfgang Amadeus,$d1756-1791.$tConcertos,$mpiano, orchestra,"
        "$nno. 21, K. 467,$rC major.",
    ],
    "licensed": [
        "245 00 $a피아노 협주곡 제20번 라단조$h[녹음자료] /$d모차르트 작곡",
        "260 __ $a서울 :$b성음,$c1991",
        "511 0_ $a미츠코 우치다, 피아노 ; 잉글리시 체임버 오케스트라",
        "700 1_ $a모차르트",
    ],
    "score": [_MOZART, "245 10 $aKlavierkonzert d-Moll KV 466", "300 __ $a1 score (88 p.)"],
    "vague": [
        _MOZART,
        "245 10 $aA piano concerto",
        "511 0_ $aClara Haskil, piano ; Orchestre Lamoureux",
    ],
}


def catalogue(**changed):
    said = (RECORDS | changed).items()
    return "".join(
        mrk(*y, type="c" if x == "score" else "j", number=x) for x, y in said if y
    ).encode()


def groups(archive, title):
    """The titles of the editions in each expression of a work."""
    found = archive.client().grouping(archive.the("work", title).id)
    return sorted(sorted(y.record.title for y in x.members) for x in found.expressions)


def _entered(composer, text, is_uniform, number):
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
    for line in Path(__file__).with_name("music_works.txt").read_text().splitlines():
        if line.startswith("@"):
            composers = line[2:].split(" = ")
        elif line and not line.startswith("#"):
            for side, said in enumerate(line.split(" = ")):
                gold[number := f"r{len(gold)}"] = line
                text += _entered(composers[side], said, side == 0, number)
    return read(text)[0], gold

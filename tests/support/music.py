"""A small library catalogue: two concertos on discs and in a score, and one that may be either."""

from support.marc import mrk

_MOZART = "100 1_ $aMozart, Wolfgang Amadeus,$d1756-1791."
_UCHIDA = "511 0_ $aEnglish Chamber Orchestra ; Mitsuko Uchida, piano ; Jeffrey Tate, conductor"
K466 = "Concertos, piano, orchestra, no. 20, K. 466, D minor"
K467 = "Concertos, piano, orchestra, no. 21, K. 467, C major"
VAGUE = "Concertos, piano, orchestra"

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

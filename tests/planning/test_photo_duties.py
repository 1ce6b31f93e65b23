"""The scanning standard, and the order in which to digitise."""

from PIL import Image

from support import media
from support.deposits import as_csv, zipped


def scan(dpi, mode="RGB", format="TIFF", **options):
    return media.saved([Image.new(mode, (16, 16))], format, dpi=(dpi, dpi), **options)


def test_masters_are_checked_against_the_standard_for_their_carrier(new_archive):
    archive = new_archive(settings="access_copies = false")
    sound = {"인화/a.tif": scan(600), "인화/b.tif": scan(600, "L", compression="tiff_lzw")}
    sound |= {"필름/a.tif": scan(1200), "고화질/a.tif": scan(2000)}
    short = {
        "인화/낮은.tif": (scan(599), "It has 599 dpi, and needs 600."),
        "필름/낮은.tif": (scan(600), "It has 600 dpi, and needs 1,200."),
        "고화질/낮은.tif": (scan(1200), "It has 1200 dpi, and needs 2,000."),
        "인화/손실.tif": (scan(600, compression="jpeg"), "loses detail"),
        "인화/흑백.tif": (scan(600, "1"), "not 24-bit colour or grey"),
        "인화/사본.jpg": (scan(600, format="JPEG"), "not TIFF"),
    }
    rows = [
        {"제목": name, "전자적 위치": name, "계층": "파일", "extent": extent}
        for name, extent in (("필름", "35mm 필름 2컷"), ("고화질", "고화질 슬라이드 2점"))
    ]
    files = sound | {name: x[0] for name, x in short.items()} | {"해설.txt": b"text"}
    archive.post(zipped(files | {"metadata.csv": as_csv(rows)}))
    report = archive.sago("photos", "check", expect=1)
    assert (report["checked"], report["conforming"]) == (10, 4)
    faults = {x["name"]: x["faults"] for x in report["items"]}
    assert faults.keys() == short.keys()
    for name, [fault] in faults.items():
        assert short[name][1] in fault
    assert archive.sago("photos", "check", "--carrier", "film", expect=1)["conforming"] == 2
    film = archive.the("file", "필름").code
    assert archive.sago("photos", "check", "--collection", film, expect=1)["checked"] == 2


def test_fragile_photographs_come_first_and_then_the_valuable(new_archive):
    archive = new_archive(settings="access_copies = false")
    archive.post(zipped({"done.tif": scan(600)}))
    valued = {
        "기록 가치": "역사적",
        "유일본 여부": "유일본",
        "이용 수요": "상",
        "권리 확보 여부": "확보",
    }
    rows = [
        {"제목": "평범", "재질 등급": "1"},
        {"제목": "귀중", "재질 등급": "1", "훼손 등급": "1"} | valued,
        {"제목": "컬러", "재질 등급": "2"},
        {"제목": "깨진 건판", "재질 등급": "3", "훼손 등급": "3"},
    ]
    archive.imported(rows, kind="photo")
    report = archive.sago("photos", "rank")
    assert [(x["rank"], x["title"], x["score"], x["is_urgent"]) for x in report["items"]] == [
        (1, "깨진 건판", 10, True),
        (2, "컬러", 3, True),
        (3, "귀중", 7, False),
        (4, "평범", 0, False),
    ]
    assert report["items"][2]["unassessed"] == []
    first = archive.sago("photos", "rank", "--limit", "1")
    assert (first["total"], len(first["items"])) == (4, 1)

"""Photo archives, and description that comes with a deposit."""

import shutil

import pytest
from PIL import Image

from support.deposits import as_csv, codes, photograph, recording, under, write_tree, zipped
from support.shared import shared


def frame(taken, caption=None):
    exif = Image.Exif()
    exif.get_ifd(0x8769)[0x9003] = taken
    if caption:
        exif[270] = caption.encode()
    return photograph(exif=exif)


def contents(archive, record):
    items = archive.client().view(record.id).sections["contents"].items
    return [archive.client().record(item.id) for item in items]


def test_folders_of_photographs_become_files_and_items_in_original_order(new_archive):
    archive = new_archive(settings='institution = "KDF"')
    files = {
        "6월 항쟁/10.jpg": photograph(),
        "6월 항쟁/2.jpg": frame("1987:06:10 14:00:00", "명동성당 농성"),
        "6월 항쟁/1.jpg": frame("1987:06:26 09:00:00", "OLYMPUS DIGITAL CAMERA"),
        "6월 항쟁/메모.txt": b"no photograph",
        "장례식/1.jpg": photograph(1),
    }
    sip = archive.post(zipped(under("박용수 필름", files)), ["depositor"])
    june, funeral = contents(archive, archive.the("collection", "[박용수 필름]"))
    assert (june.code, june.title, funeral.code) == ("KDF 100001", "[6월 항쟁]", "KDF 100002")
    assert june.elements["date"]["edtf"] == "1987-06-10/1987-06-26"
    first, second, tenth = contents(archive, june)
    assert [(x.code, x.title) for x in (first, second, tenth)] == [
        ("KDF 100001-1", "[1]"),
        ("KDF 100001-2", "[명동성당 농성]"),
        ("KDF 100001-3", "[10]"),
    ]
    assert (second.elements["scope"], second.elements["date"]["edtf"]) == (
        "명동성당 농성",
        "1987-06-10",
    )
    assert {"title", "date", "scope"} <= set(second.supplied)
    assert (second.file.aip_id, second.file.path) == (sip.aip_id, "data/originals/6월 항쟁/2.jpg")
    assert "ingestion" in [event.type for event in archive.client().view(second.id).events]
    assert (tenth.inherited["date"], tenth.missing) == (june.elements["date"], ["creator", "scope"])

    client = archive.client()
    client.edit_record(
        june,
        {
            "creator": "박용수",
            "scope": "시위",
            "keywords": "문익환(인물)",
            "access_conditions": "공개",
        },
    )
    second = client.edit_record(
        second, {"title": "농성", "themes": "민주화 운동", "access_conditions": "비공개"}
    )
    assert "title" not in second.supplied
    assert [(x.missing, x.access) for x in contents(archive, june)] == [
        ([], "open"),
        ([], "closed"),
        ([], "open"),
    ]
    assert archive.found("문익환", kind="photo") == ["[1]", "농성", "[10]"]
    assert [x.id for x in contents(archive, archive.the("theme", "민주화 운동"))] == [second.id]


def test_a_working_list_and_the_accession_log_go_in_by_sheet(new_archive):
    archive = new_archive()
    archive.imported(
        [{"이름": "전국교직원노동조합", "이형": "전교조", "외부 식별자": "viaf:1"}],
        kind="organisation",
    )
    entry = {
        "입수번호": "2004-7",
        "입수일": "2004.3.2",
        "기증자": "박용수",
        "수량": "36컷",
        "주제": "교육운동",
    }
    archive.imported([entry | {"처리상태": "정리중"}], kind="accession")
    header = "연번 앨범번호 연도 월일 장소 내용 주요인물 주제어 전거제어"
    header += " 수량/칼라 상태평가 원색인번호 비고"
    row = [
        "1",
        "A-3",
        "1989",
        "5.28",
        "연세대",
        "결성 대회",
        "윤영규 위원장 외 23인",
        "교육",
        "전교조",
        "36/흑백",
        "중",
        "89-17",
        "접힘",
    ]
    frames = [{"참조코드": "SAGO 100001-2", "제목": "행진", "촬영자": "[미상]"}]
    assert [
        archive.imported(x, kind="photo", open=True).problems
        for x in ([header.split(), row], frames)
    ] == [[], []]

    file = archive.the("file", "[결성 대회]")
    assert (file.elements["date"]["edtf"], file.elements["condition"], file.access) == (
        "1989-05-28",
        "fair",
        "open",
    )
    assert [(x["kind"], x["name"]) for x in file.elements["keywords"]] == [
        ("place", "연세대"),
        ("person", "윤영규"),
        ("subject", "교육"),
        ("organisation", "전국교직원노동조합"),
    ]
    [photo] = contents(archive, file)
    assert [(x["id"], x["role"]) for x in photo.elements["creator"]] == [(None, "photographer")]
    aip_id = archive.post(zipped({"a.txt": b"a"})).aip_id
    logged, deposited = archive.client().report_accessions()
    assert (logged.number, logged.donor, logged.processing_state) == (
        "2004-7",
        "박용수",
        "processing",
    )
    assert deposited.aip_id == aip_id
    assert {x["kind"]: x["records"] for x in archive.sago("report", "holdings")["items"]}[
        "photo"
    ] == 1


def test_a_sheet_in_a_deposit_describes_its_files_but_overrules_no_archivist(new_archive):
    archive = new_archive()
    known = {"공연 제목": "점프", "공연일정": "2004", "공연장소": "새벽극장"}
    archive.imported([known | {"상연시간": "80분"}])
    run = known | {
        "상연시간": "5분",
        "연출자": "사아자",
        "열람조건": "공개",
    }
    rows = [
        run | {"매체 제목": "실황", "파일명": "녹음.wav"},
        run | {"매체 제목": "포스터", "파일명": "포스터.JPG"},
    ]
    files = {
        "목록.csv": as_csv(rows, "cp949"),
        "자료/녹음.wav": recording(),
        "자료/포스터.jpg": photograph(),
    }
    sip = archive.post(zipped(files | {"수입.csv": b"month,won\n1,5\n"}), ["depositor"])
    assert codes(sip.problems) == {"needs_review", "value_invalid"}
    production = archive.the("production", "점프")
    assert (production.elements["running_time"], production.revision) == ("80분", 1)
    [proposal] = archive.client().proposals()
    assert proposal.record.after == {"running_time": "5분", "director": "사아자"}
    items = [
        archive.client().record(x.id)
        for x in archive.client().view(production.id).sections["items"].items
    ]
    assert [(x.title, x.file.path, x.access) for x in items] == [
        ("실황", "data/originals/자료/녹음.wav", "closed"),
        ("포스터", "data/originals/자료/포스터.jpg", "closed"),
    ]
    assert archive.found(kind="photo") == []

    broken = as_csv([{"공연 제목": "좋은 줄", "공연일정": "2005"}, {"공연일정": "2006"}])
    sip = archive.post(zipped({"목록.csv": broken}))
    assert (sip.state, codes(sip.problems)) == ("stored", {"record_unnamed", "sheet_not_imported"})
    assert archive.found("좋은") == []


@pytest.mark.long
def test_archivematicas_sheets_are_read(new_archive, tmp_path):
    archive = new_archive()
    archive.store(shared("transfers/archivematica/CSVmultiLevel"))
    minutes = contents(archive, archive.the("file", "City Council Minutes"))
    assert [(x.kind, x.elements["former_code"][-2:]) for x in minutes] == [
        ("document", str(n)) for n in range(14, 18)
    ]
    assert minutes[0].elements["creator"][0]["kind"] == "organisation"

    for name in ("DemoTransferCSV", "DemoTransferJSON"):
        transfer = tmp_path / name
        shutil.copytree(
            shared(f"transfers/archivematica-incomplete/{name}"),
            transfer,
            ignore=shutil.ignore_patterns("checksum.*"),
            copy_function=shutil.copyfile,
        )
        for folder in transfer.rglob("*/"):
            folder.chmod(0o755)
        sip = archive.store(write_tree(transfer, {"objects/beihai.tif": photograph(format="TIFF")}))
        assert "sheet_not_imported" not in codes(sip.problems)
        [found] = (
            x for x in archive.get("/records", aip_id=sip.aip_id)["items"] if "Beihai" in x["title"]
        )
        photo = archive.client().record(found["id"])
        assert "satellite imagery" in [x["name"] for x in photo.elements["keywords"]]
        assert sum(text.startswith("basis: ") for text in photo.elements["rights"]) > 5
        assert "dc.coverage" in photo.extra

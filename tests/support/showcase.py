"""A small archive with something open, partly open and closed of each sort.

Every text that the public must never see holds a word of SECRETS.
"""

import tempfile
from pathlib import Path
from types import SimpleNamespace

from support.deposits import as_csv, photograph, recording, write_tree
from support.media import ffmpeg

SECRETS = ("비밀", "SECRET")
MARKUP = '<script>alert("x")</script> & ]]>'


def film(frames=12):
    with tempfile.TemporaryDirectory() as folder:
        coding = ("-frames:v", frames, "-c:v", "mjpeg", "-pix_fmt", "yuvj420p")
        ffmpeg("-f", "lavfi", "-i", "testsrc2=s=96x64:r=12", *coding, made := Path(folder, "a.avi"))
        return made.read_bytes()


PHOTOS = {
    "광장/1.tif": photograph(1, (700, 520), "TIFF"),
    "광장/2.jpg": photograph(2, (300, 200)),
    "광장/비밀 3.jpg": photograph(3, (300, 200)),
    "비밀 모임/4.jpg": photograph(4),
}
_PHOTO_SHEET = [
    {"파일명": "광장", "제목": "광장의 봄", "생산일자": "1987-06-10", "저작권": "© 사진 아카이브"},
    {
        "파일명": "광장/1.tif",
        "제목": f"행진 {MARKUP}",
        "촬영자": "한보람",
        "주제어": "민주화",
        "내용": "거리의 행진",
        "앨범번호": "SECRET album",
        "메모": "비밀 메모",
    },
    {"파일명": "광장/2.jpg", "제목": "연설"},
    {"파일명": "광장/비밀 3.jpg", "제목": "비밀 연행", "주요인물": "비밀인물", "생산일자": "1979"},
    {"파일명": "비밀 모임", "제목": "비밀 모임"},
]
STAGE = {"첫날.wav": recording(5), "실황.avi": film(), "비밀 계약서.txt": b"SECRET contract"}
_NIGHT = {
    "작품 제목": "점프",
    "작가": "최하늘",
    "공연 제목": "점프 2004",
    "공연일정": "2004년 03월 27일~4월 11일",
    "공연장소": "예술극장",
    "연출자": "서가람",
    "장르": "연극",
    "공연일시": "2004-03-27 20:00",
    "연기자": "윤다솜(배우, 할머니)",
}
_STAGE_SHEET = [
    _NIGHT | {"매체 제목": "첫날 녹음", "전자적 위치": "첫날.wav", "소장자": "비밀소장"},
    _NIGHT | {"매체 제목": "첫날 실황", "전자적 위치": "실황.avi", "물리적 위치": "SECRET shelf"},
]


def set_access(archive, record, word, **more):
    latest = archive.client().record(record.id)
    return archive.client().edit_record(latest, {"access_conditions": word, **more})


def fill(archive, folder):
    """The collection of photographs, above the open file, is never opened."""
    photos = write_tree(folder / "비밀 기증", PHOTOS | {"목록.csv": as_csv(_PHOTO_SHEET)})
    stage = write_tree(folder / "비밀 공연", STAGE | {"목록.csv": as_csv(_STAGE_SHEET)})
    who, the, client = ("depositor", "기증자"), archive.the, archive.client()
    made = SimpleNamespace(archive=archive)
    made.photos_aip, made.stage_aip = (archive.store(x, who).aip_id for x in (photos, stage))
    made.collection = the("collection", "[비밀 기증]")
    made.work, made.production = the("work", "점프"), the("production", "점프 2004")
    made.hidden_production = client.create_record(
        "production",
        {"title": "비밀 공연", "work": made.work.code, "venue": "예술극장", "director": "비밀연출"},
    )
    made.theme = client.create_record("theme", {"title": "유월", "access_conditions": "open"})
    made.hidden_theme = client.create_record("theme", {"title": "비밀 주제"})
    links = {
        "themes": [made.theme.code, made.hidden_theme.code],
        "depicts": [made.production.code, made.hidden_production.code],
    }
    made.open = client.edit_record(the("photo", f"행진 {MARKUP}"), links)
    made.partial = set_access(archive, the("photo", "연설"), "partial", access_reason="비밀 사유")
    made.closed = set_access(archive, the("photo", "비밀 연행"), "closed", themes=made.theme.code)
    made.file = set_access(archive, the("file", "광장의 봄"), "open")
    set_access(archive, made.hidden_production, "closed")
    set_access(archive, made.work, "open")
    made.unopened = the("photo", "[4]")
    made.sound, made.video = the("medium", "첫날 녹음"), the("medium", "첫날 실황")
    made.actor, made.venue = the("person", "윤다솜"), the("place", "예술극장")
    made.hidden_names = [the("person", x) for x in ("비밀인물", "비밀소장", "비밀연출")]
    archive.settle()
    return made


def assert_keeps_secrets(data, where=""):
    for word in SECRETS:
        spellings = (word, ascii(word)[1:-1], "".join(f"%{x:02X}" for x in word.encode()))
        assert not any(spelling.encode() in data for spelling in spellings), where

"""The published example of the performing-arts model, as an archivist would type it."""

JUMP = {"작품 제목": "점프", "공연 제목": "점프", "상연시간": "80분"}
SECOND = {"공연장소": "문예진흥원 예술극장", "공연일정": "2004년 03월 27일~4월 11일"}
NIGHT = {"공연 제목": "점프", "공연일시": "2004년 03월 27일 8시"}

SHEETS = {
    "work": [
        {
            "작품 제목": "점프",
            "창작연도": "2003",
            "작품 이형제목": "JUMP!",
            "기반 작품": "별난 가족",
        },
        {"작품 제목": "별난 가족", "창작연도": "1999", "초연일": "2002-12-24"},
    ],
    "production": [
        JUMP | SECOND | {"기획 단체": "(주) 예감", "연출자": "사아자", "장르": "넌버벌"},
        JUMP
        | {
            "공연장소": "강남 우림 청담극장",
            "공연일정": "2003년 7월 6일~8월 24일",
            "기획 단체": "㈜ 예감",
        },
    ],
    "performance": [
        NIGHT | {"연기자": "가나다, 차카타(할아버지), 파하(배우, 도둑)", "스태프": "라마바(조명)"}
    ],
    "item": [
        NIGHT
        | {
            "매체 제목": "점프 실황",
            "매체 유형": "전자(DVD)",
            "전자 자료 유형": "AVI",
            "재생시간": "76분",
        }
        | {"수량": "3", "매체 제작단체": "(주)예감", "입수일": "2015-04-02", "입수방법": "구입"}
        | {"소장 단체": "공연예술박물관", "관리이력": "디스크로 옮김"}
    ],
}


def describe_jump(archive):
    return [archive.imported(rows, kind=kind) for kind, rows in SHEETS.items()]


def whole_catalogue(archive):
    """All that the API says of every record."""
    listed = (
        archive.get("/records", limit=1000)["items"] + archive.get("/agents", limit=1000)["items"]
    )
    parts = [
        archive.get(f"/records/{x['id']}/{part}") for x in listed for part in ("view", "revisions")
    ]
    return [*listed, *parts, archive.get("/search"), archive.get("/reports/incomplete")]

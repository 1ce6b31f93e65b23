"""Films by sheet, by API and through the KORMARC film profile."""

from support.marc import lines_in, mrk, read

FILM = [
    "007 mr baaafu  epn",
    "017 __ $a제1234호",
    "033 __ $a1950 서울",
    "045 __ $a1950년대",
    "245 00 $a오발탄",
    "257 __ $a한국",
    "260 __ $c1961",
    "265 __ $a샌프란시스코 영화제",
    "301 __ $a1985-03-02 3권에 긁힘",
    "301 __ $a2015-05-01 복원 완료",
    "340 __ $a릴 수: 11 ; 길이: 2,950m ; 물리적 위치: 제2보존고",
    "507 __ $a이범선의 소설",
    "508 __ $a감독, 유현목 ; 촬영, 김학성 ; 음악, 김성태",
    "511 1_ $a김진규(철호), 최무룡(영호)",
    "512 0_ $a사의 찬미$b윤심덕",
    "512 1_ $a주제곡$b김성태",
    "514 __ $a대한뉴스$b거리$c30m",
    "517 __ $a해외 개봉 제명: Aimless Bullet",
    "517 __ $a가제: 가자",
    "527 __ $a1961년 상영 중지",
    "532 __ $a110분$b107분$g2분",
    "546 __ $a자막 언어: 영어",
    "587 __ $a제7회 샌프란시스코 영화제",
    "590 __ $a개봉일: 1961-04-13",
    "591 __ $a스틸 보관함 7",
]


def described(archive, title):
    """A film, its copies and their inspections, without what differs between archives."""

    def plain(value):
        if isinstance(value, dict):
            return value.get("edtf") or (value["name"], value.get("character"))
        return list(map(plain, value)) if isinstance(value, list) else value

    def tree(id, *sections):
        said = archive.client().record(id).elements
        own = ("code", "described_on", "archivist_note", "film", "film_copy")
        found = {x: plain(y) for x, y in said.items() if x not in own}
        for name in sections[:1]:
            below = archive.get(f"/records/{id}/view")["sections"][name]["items"]
            found[name] = [tree(x["id"], *sections[1:]) for x in below]
        return found

    return tree(archive.the("film", title).id, "copies", "inspections")


def test_the_profile_is_read_and_a_new_inspection_goes_out_with_it(new_archive):
    archive = new_archive()
    archive.imported(mrk(*FILM, type="g").encode(), profile="film")
    copy = {"colour": "monochrome", "gauge": "35mm", "generation": "original_negative"}
    copy |= {"base": "polyester", "reels": "11", "length": "2,950m"}
    copy["physical_location"] = "제2보존고"
    copy["inspections"] = [
        {"inspected_on": "1985-03-02", "findings": "3권에 긁힘"},
        {"inspected_on": "2015-05-01", "findings": "복원 완료"},
    ]
    assert described(archive, "오발탄") == {
        "title": "오발탄",
        "foreign_release_titles": ["Aimless Bullet"],
        "working_titles": ["가자"],
        "made_on": "1961",
        "country": ["한국"],
        "copyright_number": ["제1234호"],
        "event": "1950 서울",
        "period_depicted": "1950년대",
        "source": "샌프란시스코 영화제",
        "source_work": "이범선의 소설",
        "director": [("유현목", None)],
        "camera": [("김학성", None)],
        "music": [("김성태", None)],
        "cast": [("김진규", "철호"), ("최무룡", "영호")],
        "selected_music": ["사의 찬미 / 윤심덕"],
        "original_music": ["주제곡 / 김성태"],
        "stock_shots": ["대한뉴스 / 거리 / 30m"],
        "censorship": ["1961년 상영 중지"],
        "length_before_censorship": "110분",
        "length_at_home_release": "107분",
        "length_of_credits": "2분",
        "subtitle_language": ["영어"],
        "nominations": ["제7회 샌프란시스코 영화제"],
        "released_on": "1961-04-13",
        "stills_location": "스틸 보관함 7",
        "copies": [copy],
    }
    assert archive.found("aimless", kind="film") == ["오발탄"]
    client = archive.client()
    assert lines_in(read(client.export_marc().content)[0][0]) == FILM

    said = {"inspected_on": "2026-01-05", "condition": "하", "findings": "초산 냄새"}
    client.create_record(
        "inspection", said | {"film_copy": next(client.records(kind="film_copy")).code}
    )
    other = new_archive(home="other")
    other.imported(client.export_marc().content, profile="film")
    assert described(other, "오발탄") == described(archive, "오발탄")
    assert described(other, "오발탄")["copies"][0]["inspections"][2]["condition"] == "poor"


def test_the_profile_is_never_guessed(new_archive):
    archive = new_archive()
    archive.imported(mrk(*FILM, type="g").encode())
    film = described(archive, "오발탄")
    assert not {"censorship", "stock_shots", "length_before_censorship", "event"} & film.keys()
    assert "generation" not in film["copies"][0]


def test_a_film_from_sheets_goes_through_marc_into_another_archive(new_archive, tmp_path):
    archive = new_archive()
    film = {"영화 제목": "하녀", "제작연도": "1960", "영문 제명": "The Housemaid", "감독": "김기영"}
    film |= {
        "출연": "이은심(하녀), 김진규(동식)",
        "현상": "한국천연색현상소",
        "개봉일": "1960-11-03",
    }
    film |= {"배급 기간": "1960-11-03~1965-11-02", "심의일": "1960-10-31", "검열 전 길이": "111분"}
    film |= {"저작권 등록번호": "C-60-1", "대사 언어": "한국어", "수상": "감독상", "장르": "스릴러"}
    archive.imported([film], kind="film")
    copy = {"영화": "하녀", "필름 세대": "상영용", "규격": "35mm", "필름 재질": "아세테이트"}
    archive.imported([copy | {"사본 번호": x} for x in "AB"], kind="film_copy")
    check = {"영화 사본": "KR/SAGO/FC/2", "점검일": "2008-05-01", "점검 내용": "5권 유실"}
    archive.imported([check], kind="inspection")
    assert [len(x["inspections"]) for x in described(archive, "하녀")["copies"]] == [0, 1]

    for name, profile in (("film", ["--profile", "film"]), ("plain", [])):
        archive.sago("export", "--out", path := tmp_path / f"{name}.mrk", *profile)
        assert ("=532  \\\\$a111분" in path.read_text()) == bool(profile)
        other = new_archive(home=name, settings='institution = "OTHER"\n')
        other.sago("import", path, *profile)
        assert described(other, "하녀") == described(archive, "하녀")

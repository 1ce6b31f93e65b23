"""A wrong match is worse than a duplicate."""

import pytest

from support.publicity import catalogue, found_by_visitors

PHOTO = {"제목": "연습실에서", "생산일자": "1987.6.10"}
ALBUM = {"연도": "1987", "월일": "6.10", "장소": "새벽극장", "내용": "공연 장면"}
RUN = {"공연 제목": "햄릿", "공연일정": "1987", "공연장소": "새벽극장"}
WORK = {"작품 제목": "봄"}
PERSON = {"kind": "person", "이름": "김민"}
APART = {
    "two photographers": (
        PHOTO | {"촬영자": "한모래", "원본과 사본의 위치": "상자 1", "열람조건": "비공개"},
        PHOTO | {"촬영자": "서가람", "원본과 사본의 위치": "상자 9", "열람조건": "공개"},
    ),
    "a title and no more": (PHOTO, PHOTO | {"촬영자": "서가람"}),
    "two albums": (
        ALBUM | {"앨범번호": "A-1", "주요인물": "한모래", "수량/칼라": "12/흑백"},
        ALBUM | {"앨범번호": "B-7", "주요인물": "서가람", "수량/칼라": "36/칼라"},
    ),
    "one file name in two lists": (
        PHOTO | {"파일명": "001.jpg", "촬영자": "한모래"},
        PHOTO | {"파일명": "001.jpg", "촬영자": "서가람"},
    ),
    "two folders": (
        PHOTO | {"계층": "파일", "내용": "오전"},
        PHOTO | {"계층": "파일", "내용": "오후"},
    ),
    "two directors": (RUN | {"연출자": "한모래"}, RUN | {"연출자": "서가람"}),
    "two genres": (WORK | {"장르": "연극"}, WORK | {"장르": "무용"}),
    "two lives": (PERSON | {"연혁/이력": "배우"}, PERSON | {"연혁/이력": "판사"}),
}
TOGETHER = {
    "a code": (PHOTO | {"참조코드": "K 1"}, {"참조코드": "K 1", "제목": "분장실에서"}),
    "a former code": (PHOTO | {"원색인번호": "7"}, PHOTO | {"원색인번호": "7", "내용": "춤"}),
    "a file": (PHOTO | {"파일명": "1.jpg"}, PHOTO | {"파일명": "1.jpg", "내용": "춤"}),
    "more of one run": (RUN, RUN | {"연출자": "서가람"}),
}


@pytest.mark.parametrize("case", APART)
def test_a_row_that_may_be_another_record_overwrites_nothing(new_archive, case):
    archive, (first, second) = new_archive(), APART[case]
    archive.imported([first])
    before = catalogue(archive)
    done = archive.imported([second])
    assert (done.created > 0, done.updated) == (True, 0)
    assert before.items() <= catalogue(archive).items()
    assert "한모래" not in found_by_visitors(archive)


@pytest.mark.parametrize("case", TOGETHER)
def test_a_row_that_is_surely_the_same_record_updates_it(new_archive, case):
    archive, (first, second) = new_archive(), TOGETHER[case]
    archive.imported([first])
    done = archive.imported([second])
    assert (done.created, done.updated) == (0, 1)

"""MARC files in every form and encoding."""

import random
import unicodedata

import pymarc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from sago_standards.marc.files import is_marc, write_records
from sago_standards.marc.record import BOOK_LEADER, Field, Marc
from support.judges import schema
from support.marc import lines_in, marc_files, mrk, read, written
from support.shared import shared

FORMS = ["mrc", "xml", "mrk", "txt"]
KOREAN = ["008 970101s1997    ulk           000a  kor  ", "245 10 $a韓國의 똠방각하 /$d홍길동 著"]
EUROPEAN = ["100 1_ $aDvořák, Antonín,$d1841-1904", "245 10 $aQuatuor à cordes, E♭ major"]


def records(*several):
    return read("".join(mrk(*x, number=f"r{n}") for n, x in enumerate(several, 1)))[0]


def said(data):
    found, problems = read(data)
    return [lines_in(x)[1:] for x in found], [x.message for x in problems]


@pytest.mark.parametrize("coding", [b" ", b"a"])
@pytest.mark.parametrize(
    ("lines", "encoding"),
    [(KOREAN, "cp949"), (KOREAN, "utf-8"), (EUROPEAN, "marc-8"), (EUROPEAN, "utf-8")],
)
def test_the_bytes_give_the_encoding_whatever_the_leader_claims(lines, encoding, coding):
    data = written(records(lines), "mrc", encoding)
    assert said(data[:9] + coding + data[10:]) == ([lines], [])


def test_records_in_three_encodings_with_line_ends_between_them_are_all_read():
    given = [(KOREAN, "cp949"), (EUROPEAN, "marc-8"), (KOREAN, "utf-8")]
    data = b"\r\n".join(written(records(x), "mrc", y) for x, y in given) + b"\r\n\x1a"
    assert said(data) == ([KOREAN, EUROPEAN, KOREAN], [])


@pytest.mark.parametrize("encoding", ["utf-8", "marc-8"])
def test_pymarc_reads_what_is_written(encoding):
    lines = [*EUROPEAN, "246 3_ $aЧайковский 交響曲"]
    [theirs] = pymarc.MARCReader(written(records(lines), "mrc", encoding))
    assert [theirs[x]["a"] for x in ("100", "246")] == ["Dvořák, Antonín,", "Чайковский 交響曲"]


def test_marcxml_is_valid():
    document = etree.fromstring(written(records(KOREAN, EUROPEAN), "xml"))
    schema("MARC21slim.xsd").assertValid(document)


@pytest.mark.parametrize(
    "text",
    [
        "001 K1\n245 10 ▼a춘향전 /▼d임권택 감독▲\n700 1  ▼a임권택▲",
        "001 K1\r\n24510▾a춘향전 /▾d임권택 감독\r\n7001 ▾a임권택",
        "001\tK1\n245\t10\t▼a 춘향전 / ▼d 임권택 감독\n700\t1#\t▼a 임권택",
        "MARC 보기\n\n001 K1\n245 10 ▼a춘향전 /▼d임권택\n   감독\n700 1b/ ▼a임권택\n",
        "001 K1\n245 10 $a 춘향전 / $d 임권택 감독\n700 1_ $a 임권택",
        "=001  K1 \n=245\xa0\xa010$a춘향전 /$d임권택\xa0감독 \n\x1b[32m=700\x1b[0m  1\\$a임권택",
        "=001  K1\r=245  10$a춘향전 /$d임권택 감독\r=700  1\\$a임권택",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp949"])
def test_pasted_text_is_one_record_however_it_is_laid_out_and_saved(text, encoding):
    data = (text.translate({0x25BE: "▼", 0xA0: " "}) if encoding == "cp949" else text).encode(
        encoding
    )
    assert is_marc(data)
    assert said(data)[0] == [["245 10 $a춘향전 /$d임권택 감독", "700 1_ $a임권택"]]


@pytest.mark.parametrize("text", ["제목,가격\n100,$5\n245,$7\n", "100 $5.00\n245 $7.50\n", "<a/>"])
def test_other_files_are_not_taken_for_marc(text):
    assert not is_marc(text.encode())
    assert [(x.severity, x.code) for x in read("제목\n")[1]] == [("error", "marc_record_invalid")]


@pytest.mark.parametrize(
    ("form", "damage", "cause"),
    [
        ("mrc", lambda x: x[:30] + b"??" + x[32:], "directory is damaged"),
        ("mrc", lambda x: x[:-30], "cut short"),
        ("xml", lambda x: x.replace(b"cordes", b"<cordes"), "not well-formed at line"),
    ],
)
def test_a_bad_record_is_reported_by_position_and_the_rest_are_read(form, damage, cause):
    one, bad, other = (written([x], form) for x in records(KOREAN, EUROPEAN, KOREAN))
    found, [message] = said(one + damage(bad) + other)
    assert found == [KOREAN, KOREAN]
    assert message.startswith("Record 2 (") and cause in message


def test_a_damaged_character_costs_only_itself_and_its_bytes_are_kept():
    data = written(records(KOREAN, KOREAN), "mrc", "cp949")
    data = data.replace("著".encode("cp949"), b"\xff\xff", 1)
    (damaged, whole), [problem] = read(data)
    assert damaged.text("245", "a") == whole.text("245", "a") == "韓國의 똠방각하"
    assert (problem.code, problem.row) == ("text_damaged", 1)
    assert b"\xff\xff" in damaged.damaged_bytes


def test_an_entity_is_never_expanded(tmp_path):
    (tmp_path / "secret").write_text("비밀")
    doctype = f'<!DOCTYPE c [<!ENTITY x SYSTEM "file://{tmp_path}/secret">]><collection '
    text = written(records(KOREAN, ["245 00 $aHERE"]), "xml").decode()
    found, [message] = said(text.replace("<collection ", doctype).replace("HERE", "&x;"))
    assert found == [KOREAN] and "undefined entity" in message


def test_a_field_over_9999_bytes_is_continued_and_a_record_over_99999_is_refused(tmp_path):
    summary = "줄거리가 길다. " * 900
    [long, endless] = records([f"520 __ $a{summary}끝"], [f"520 __ $a{summary}끝"] * 6)
    with (tmp_path / "out").open("wb") as stream:
        problems = write_records(stream, [("long", long), ("endless", endless)], "mrc")
    assert [(x.path, x.severity) for x in problems] == [("long", "warning"), ("endless", "error")]
    [theirs] = pymarc.MARCReader((tmp_path / "out").read_bytes())
    assert "".join(y for x in theirs.get_fields("520") for y in x.get_subfields("a")) == (
        f"{summary}끝"
    )


def any_records(letters):
    texts = st.text(letters, max_size=12).map(lambda x: unicodedata.normalize("NFC", x))
    subfields = st.lists(st.tuples(st.sampled_from("abz06"), texts), min_size=1, max_size=3)
    tags, marks = st.sampled_from(["020", "245", "500", "880"]), st.sampled_from(["  ", "1 ", " 4"])
    fields = st.lists(st.builds(Field, tags, marks, subfields, st.none()), min_size=1, max_size=4)
    return st.lists(
        fields.map(lambda x: Marc(BOOK_LEADER, [Field("001", data="a 1"), *x])),
        min_size=1,
        max_size=3,
    )


AWKWARD = st.sampled_from("$▼▲‡|\\{}<&\"'#;= \t\n\xa0가韓é")
ANY_LETTER = AWKWARD | st.characters(exclude_categories=["Cs", "Cc", "Cn"])


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=60)
@given(given=any_records(ANY_LETTER))
def test_any_record_comes_back_from_each_form(form, given):
    assert [x.as_lists()[1:] for x in read(written(given, form))[0]] == [
        x.as_lists()[1:] for x in given
    ]


@settings(max_examples=60)
@given(any_records(st.sampled_from("aZ &#x;éřßłЖω가똠韓♭😀")))
def test_any_text_comes_back_from_marc8(given):
    assert [x.as_lists()[1:] for x in read(written(given, "mrc", "marc-8"))[0]] == [
        x.as_lists()[1:] for x in given
    ]


@pytest.mark.parametrize("form", FORMS)
def test_damage_to_one_record_never_raises_and_never_changes_the_last(form):
    chance = random.Random(8)
    given = records(KOREAN, EUROPEAN, KOREAN, ["245 00 $aThe last"])
    whole, second = written(given, form), len(written(given[:1], form))
    for _ in range(300):
        at = second + chance.randrange(120)
        noise = bytes(chance.choices(b"\x1d\x1e\x1f\x1b\xff\xb0<$09 \n", k=chance.randrange(4)))
        found, _ = read(whole[:at] + noise + whole[at + chance.randrange(8) :])
        assert lines_in(found[-1]) == lines_in(given[-1])


def test_the_kormarc_file_shows_its_hangul_and_hanja():
    data = shared("marc/kormarc/kolas_506_euckr.mrc").read_bytes()
    found, problems = read(data)
    assert (len(found), problems) == (506, [])
    ours = "".join(y for x in found for field in x.fields for _, y in field.subfields)
    beyond_ascii = [x for x in data.decode("cp949") if not x.isascii()]
    assert [x for x in ours if not x.isascii()] == beyond_ascii
    assert {"한", "韓"} <= set(beyond_ascii)


@pytest.mark.long
def test_every_outside_record_keeps_every_field_in_every_form():
    total = 0
    for path in marc_files():
        found, problems = read(data := path.read_bytes())
        assert len(found) == (data.count(b"\x1d") or data.count(b"leader>") // 2), path
        assert {x.code for x in problems} <= {"marc_field_invalid"}, path
        total += len(found)
        for form in FORMS:
            again = read(written(found, form))[0]
            assert list(map(Marc.fingerprint, again)) == list(map(Marc.fingerprint, found)), form
    assert total > 5000

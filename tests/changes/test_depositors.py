"""A depositor describes their own deposit, and learns nothing of the rest."""

import pytest

from sago.client import SagoError
from sago_storage import operations
from support.deposits import codes, read_tree
from support.judges import assert_valid_bag
from support.publicity import catalogue, deposit, found_by_visitors, public_view, set_access


def hostile_rows(held):
    recaption = {"제목": "New title", "내용": "A caption", "저작권": "CC0"}
    return [
        {"참조코드": held.photo.code, **recaption, "주요인물": "한비밀; 새이름"},
        {"참조코드": held.open_folder.code, "열람조건": "비공개"},
    ]


def test_a_sheet_changes_no_other_record_until_an_archivist_accepts(held):
    archive, client = held.archive, held.client
    seen, said = public_view(archive), catalogue(archive)
    sip = deposit(archive, ["9.jpg"], hostile_rows(held))
    assert public_view(archive) == seen
    assert said.items() <= catalogue(archive).items()
    assert (codes(sip.problems), archive.found("새이름")) == ({"needs_review"}, [])

    closing, recaption = archive.sago("proposal", "list")["items"][::-1]
    assert recaption["record"]["before"] == {"title": "[2]"}
    assert "새이름" in recaption["record"]["after"]["keywords"]
    archive.sago("proposal", "decline", closing["id"])
    accepted = archive.sago("proposal", "accept", recaption["id"])
    assert found_by_visitors(archive, "caption") == ["New title"]
    assert [x["title"] for x in accepted["preview"]["kept_closed"]] == ["한비밀"]
    assert found_by_visitors(archive, "은신") == []
    assert archive.the("person", "새이름").visibility.access == "open"
    assert list(client.proposals()) == []
    with pytest.raises(SagoError, match="decided already"):
        client.accept_proposals([closing["id"]])


def test_proposals_and_verdicts_outlast_the_database(held, new_archive, tmp_path):
    deposit(held.archive, ["9.jpg"], hostile_rows(held))
    held.client.decline_proposals([next(held.client.proposals()).id])
    before = list(held.client.proposals(None))
    held.archive.settle()
    held.archive.stop()
    rebuilt = new_archive(home="other", main=tmp_path / "home" / "storage")
    operations.rebuild(rebuilt.archive, None, "me")
    rebuilt.settle()
    assert list(rebuilt.client().proposals(None)) == before
    assert sorted(x.state for x in before) == ["declined", "pending"]


def test_accepting_keeps_what_an_archivist_wrote_since(held):
    deposit(held.archive, ["9.jpg"], hostile_rows(held)[:1])
    held.client.edit_record(held.photo, {"title": "광장에서"})
    outcome = held.client.accept_proposals([x.id for x in held.client.proposals()])
    photo = held.client.record(held.photo.id)
    assert (photo.title, photo.elements["scope"]) == ("광장에서", "A caption")
    assert "edited_since" in codes(outcome.problems)


def test_warnings_are_the_same_whether_or_not_a_guess_is_right(held):
    archive = held.archive
    archive.imported([{"제목": "비밀 연행", "생산일자": "1987", "내용": "남영동"}])
    archive.imported([{"제목": "비밀 연행", "생산일자": "1987", "내용": "서빙고"}])

    def told(title, code):
        rows = [
            {"제목": title, "생산일자": "1987", "내용": "추측"},
            {"제목": "아래", "상위 기록": title},
            {"참조코드": code, "제목": "다른 제목"},
        ]
        sip = deposit(archive, [f"{len(title)}.jpg"], rows)
        receipt = archive.client("depositor").receipt(sip.id)
        return sip.problems, receipt.warnings, archive.client().sip(sip.id).problems

    *right, for_staff = told("비밀 연행", held.unopened.code)
    *wrong, _ = told("없는 것", "SAGO 900000-1")
    assert right == wrong
    assert any(held.unopened.code == x.path for x in for_staff)


def test_the_same_files_from_another_depositor_are_not_mentioned(held):
    assert deposit(held.archive, ["연행/3.jpg"]).problems == []
    assert codes(deposit(held.archive, ["연행/3.jpg"]).problems) == {"duplicate_deposit"}


def test_a_claim_on_anothers_file_is_only_a_proposal(held):
    seen, location = public_view(held.archive), held.photo.elements["electronic_location"]
    rows = [{"제목": "내 것", "계층": kind, "파일명": location} for kind in ("파일", "아이템")]
    deposit(held.archive, ["9.jpg"], rows)
    assert public_view(held.archive) == seen
    assert location in [x.record.after.get("electronic_location") for x in held.client.proposals()]


def test_an_addition_neither_shows_nor_hides_anything(held):
    seen = public_view(held.archive)
    rows = [{"파일명": "objects", "제목": "새 제목", "열람조건": "비공개"}]
    for names in (["7.jpg"], ["8.jpg", "다른 곳/9.jpg"]):
        deposit(held.archive, names, rows, ("depositor", "first"), aip_id=held.aip_id)
        assert public_view(held.archive) == seen
    assert held.archive.the("photo", "[7]").visibility.rule == "kept_closed"


def test_a_file_for_a_listed_record_is_described_apart_until_that_is_accepted(held):
    archive = held.archive
    archive.imported([{"참조코드": "KDF 1", "제목": "목록의 사진", "열람조건": "공개"}])
    deposit(archive, ["스캔.jpg"], [{"참조코드": "KDF 1", "파일명": "스캔.jpg"}])
    own, listed = archive.the("photo", "[스캔]"), archive.the("photo", "목록의 사진")
    assert (own.file is not None, listed.file) == (True, None)
    ids = [x.id for x in held.client.proposals()]
    with pytest.raises(SagoError, match="would show more"):
        held.client.accept_proposals(ids)
    held.client.accept_proposals(ids, side_effects="publish")
    assert held.client.record(listed.id).file == own.file
    assert held.client.record(own.id).is_deleted


def test_a_depositors_copy_of_the_package_lacks_what_staff_noted(new_archive, tmp_path):
    archive = new_archive(settings="describe_minutes = 1e-9")
    aip_id = deposit(archive, ["1.jpg"]).aip_id
    set_access(archive, archive.the("photo", "[1]"), "closed", access_reason="내부 사정")
    archive.do_chores()
    archive.settle()
    for role, is_told in (("depositor", False), ("archivist", True)):
        archive.client(role).fetch(aip_id, tmp_path / role)
        assert_valid_bag(tmp_path / role)
        assert (
            any("내부 사정".encode() in x for x in read_tree(tmp_path / role).values()) == is_told
        )


def test_a_deposit_makes_a_name_and_only_proposes_its_life(held):
    lives = {"kind": "person", "dates": "1900~1950", "history": "비방"}
    deposit(held.archive, ["9.jpg"], [lives | {"name": "강미래"}, lives | {"name": "한비밀"}])
    assert held.archive.the("person", "강미래").elements.keys() == {"code", "name"}
    assert held.archive.the("person", "한비밀").revision == 1
    assert [x.record.after["history"] for x in held.client.proposals()] == ["비방"] * 2


def test_a_mistyped_code_does_not_move_the_archives_numbering(held):
    deposit(held.archive, ["9.jpg"], [{"참조코드": "SAGO 999999", "제목": "없는 코드"}])
    assert held.client.create_record("file", {"title": "다음"}).code.startswith("SAGO 1000")

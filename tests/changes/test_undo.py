"""Previews, and undoing."""

import pytest

from sago.client import SagoError
from support.deposits import as_csv, codes
from support.publicity import catalogue, deposit, found_by_visitors, public_view, set_access


def sheet(held):
    return [
        {"참조코드": held.photo.code, "제목": "고친 제목", "촬영자": "새사람"},
        {"제목": "새 사진", "열람조건": "공개", "촬영자": "한비밀", "생산일자": "언젠가"},
        {"제목": "또 사진", "생산일자": "모르는 날"},
    ]


def test_a_dry_run_lists_values_names_and_what_becomes_public(held, tmp_path):
    (path := tmp_path / "list.csv").write_bytes(as_csv(sheet(held)))
    said = catalogue(held.archive)
    done = held.archive.sago("import", path, "--dry-run")
    assert (catalogue(held.archive), done["change_id"]) == (said, None)
    preview = done["preview"]
    photo, person, *made = preview["records"]
    assert (photo["before"], photo["after"]["title"]) == ({"title": "[2]"}, "고친 제목")
    assert (person["title"], person["after"]["access_conditions"]) == ("한비밀", "partial")
    assert [(x["action"], x["id"]) for x in made] == [("create", None)] * 2
    assert [x["title"] for x in preview["authorities"]] == ["새사람"]
    assert {x["title"] for x in preview["published"]} == {"새 사진", "새사람", "한비밀"}
    assert [(x["count"], x["rows"]) for x in done["problem_groups"]] == [(2, [3, 4])]


def test_an_import_that_would_differ_from_its_preview_is_refused(held):
    digest = held.archive.imported(sheet(held), dry_run=True).preview.digest
    assert held.archive.imported(sheet(held), dry_run=True, expect=digest).state == "done"
    held.client.edit_record(held.photo, {"title": "그사이"})
    done = held.archive.imported(sheet(held), "rejected", expect=digest)
    assert codes(done.problems, "error") == {"revision_conflict"}


def test_an_import_is_undone_with_the_names_that_only_it_made(held):
    archive = held.archive
    said, seen = catalogue(archive), public_view(archive)
    change_id = archive.imported(sheet(held)).change_id
    after = catalogue(archive)
    undone = archive.sago("undo", change_id)
    assert (catalogue(archive), public_view(archive), undone["problems"]) == (said, seen, [])
    latest, imported, *_ = archive.sago("changes")["items"]
    assert (latest["undoes"], imported["undone_by"]) == (change_id, undone["change_id"])
    with pytest.raises(SagoError, match="Nothing of this change is left"):
        held.client.undo(change_id)

    redone = held.client.undo(undone["change_id"])
    assert (catalogue(archive), held.client.change(change_id).undone_by) == (after, None)
    held.client.undo(redone.change_id)
    assert archive.imported(sheet(held)).created == 2


def test_undoing_keeps_later_edits_and_says_so(held):
    archive, client = held.archive, held.client
    change_id = archive.imported(sheet(held)).change_id
    client.edit_record(client.record(held.photo.id), {"title": "손으로 고침"})
    kept = client.edit_record(archive.the("photo", "또 사진"), {"creator": "새사람"})
    outcome = client.undo(change_id)
    photo = client.record(held.photo.id)
    assert (photo.title, "creator" in photo.elements) == ("손으로 고침", False)
    assert {(x.code, x.path) for x in outcome.problems} == {
        ("edited_since", photo.code),
        ("edited_since", kept.code),
        ("record_in_use", archive.the("person", "새사람").code),
    }
    assert archive.found("새 사진", kind="photo") == ["또 사진"]


def test_undoing_a_closure_gives_back_only_what_it_took(held):
    seen = public_view(held.archive)
    closure = held.client.edit_records([held.open_folder.code], {"access_conditions": "closed"})
    held.client.edit_record(held.unopened, {"parent": held.open_folder.code})
    outcome = held.client.undo(closure.change_id)
    assert public_view(held.archive) == seen
    assert [x.id for x in outcome.preview.kept_closed] == [held.unopened.id]


def test_undoing_an_old_opening_does_not_lift_a_later_closure(held):
    partial = set_access(held.archive, held.open_folder, "partial")
    set_access(held.archive, held.open_folder, "closed")
    assert codes(held.client.undo(partial.change_id).problems) == {"edited_since"}
    assert found_by_visitors(held.archive) == []


def test_a_branch_is_deleted_whole_or_not_at_all_and_comes_back(held):
    said, seen, folder = catalogue(held.archive), public_view(held.archive), [held.open_folder.id]
    with pytest.raises(SagoError, match="Other records lead to it"):
        held.client.delete_records(folder)
    deletion = held.client.delete_records(folder, with_below=True)
    assert (deletion.deleted, public_view(held.archive)) == (3, {})
    held.client.undo(deletion.change_id)
    assert (catalogue(held.archive), public_view(held.archive)) == (said, seen)


def test_an_undo_makes_no_circle_and_gives_no_code_twice(held):
    client, folder = held.client, held.unopened_folder
    inner = client.create_record("file", {"title": "안", "parent": folder.code})
    change = client.edit_record(inner, {"parent": None, "reference_code": "X 1"})
    client.edit_record(folder, {"parent": "X 1"})
    client.create_record("file", {"title": "남", "reference_code": inner.code})
    assert codes(client.undo(change.change_id).problems) == {"edited_since"}
    now = client.record(inner.id)
    assert (now.code, now.ancestors) == ("X 1", [])


def test_what_must_stay_of_a_mistaken_opening_is_no_longer_public(new_archive):
    archive = new_archive()
    rows = [{"작품 제목": "실수", "공연 제목": x, "공연장소": "새벽극장"} for x in ("봄", "겨울")]
    change_id = archive.imported(rows, open=True).change_id
    archive.client().edit_record(archive.the("production", "봄"), {"notes": "공개하면 안 됨"})
    deposit(archive, ["1.jpg"], [{"파일명": "1.jpg", "제목": "사진", "관련 공연": "겨울"}])
    assert codes(archive.client().undo(change_id).problems) == {"edited_since", "record_in_use"}
    assert (len(archive.found(kind="production")), found_by_visitors(archive)) == (2, [])

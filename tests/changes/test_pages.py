"""The pages ask before they publish, and have previews and undo."""

import pytest
from lxml import html

from support.browsers import signed_in
from support.forms import filled, said, send
from support.publicity import catalogue, deposit, found_by_visitors

pytestmark = pytest.mark.long


@pytest.fixture
def archivist(held):
    return signed_in(held.archive, "archivist")


def press(visitor, page, label):
    [form] = html.fromstring(page.text).xpath(f"//form[button[normalize-space()='{label}']]")
    fields = {}
    for name, value in form.form_values():
        fields.setdefault(name, []).append(value)
    return visitor.post(form.action, data=fields)


def move(held, archivist):
    form = archivist.get(f"/desk/records/{held.unopened.id}/edit")
    return send(
        archivist, form, "/edit", {"is.parent": held.open_folder.code, "is.scope": "가\r\n나"}
    )


@pytest.mark.parametrize(
    ("answer", "access"), [("keep it closed", "closed"), ("publish it", "open")]
)
def test_a_move_into_an_open_folder_asks_first(held, archivist, answer, access):
    before = catalogue(held.archive)
    question = move(held, archivist)
    assert "3.jpg" in said(question) and catalogue(held.archive) == before
    press(archivist, question, f"Go on, and {answer}")
    photo = held.client.record(held.unopened.id)
    assert (photo.access, photo.ancestors[0].id) == (access, held.open_folder.id)
    assert photo.elements["scope"] == "가\n나"


def test_consent_covers_only_what_was_shown(held, archivist):
    chosen = {"id": held.unopened_folder.id, "key": "parent", "is.parent": held.open_folder.code}
    question = archivist.submit("/desk/records/change", chosen | {"how": "set"})
    held.client.create_record("photo", {"title": "그사이", "parent": held.unopened_folder.code})
    again = press(archivist, question, "Go on, and publish it")
    assert "changed since the preview" in said(again) and "그사이" in said(again)
    assert "[3]" not in found_by_visitors(held.archive)


def test_a_branch_is_shown_deleted_and_brought_back(held, archivist):
    before = catalogue(held.archive)
    page = archivist.get(f"/desk/records/{held.open_folder.id}")
    preview = press(archivist, page, "Delete it with all below it")
    assert "[2]" in said(preview) and catalogue(held.archive) == before
    change = press(archivist, preview, "Delete")
    assert found_by_visitors(held.archive) == []
    press(archivist, press(archivist, change, "Undo"), "Undo")
    assert catalogue(held.archive) == before
    assert "This change was undone" in said(archivist.get(change.url))


def test_a_proposal_is_shown_with_both_values_and_accepted(held, archivist):
    sip = deposit(held.archive, ["9.jpg"], [{"참조코드": held.photo.code, "제목": "새 제목"}])
    assert "1 proposal to decide" in said(archivist.get(f"/desk/deposits/{sip.id}"))
    page = archivist.get("/desk/proposals")
    assert "[2] 새 제목" in said(page)
    send(archivist, page, "/accept", {"id": next(held.client.proposals()).id})
    assert "새 제목" in found_by_visitors(held.archive)


def test_a_record_and_a_file_say_why_they_show(held, archivist):
    reason = f"The access that is set on {held.open_folder.code}, a record above, decides."
    for path in (f"records/{held.photo.id}", f"aips/{held.aip_id}"):
        assert reason in said(archivist.get(f"/desk/{path}"))
    depositor = signed_in(held.archive, "depositor", "first")
    assert held.open_folder.code not in said(depositor.get(f"/desk/aips/{held.aip_id}"))


def test_the_question_leads_back_to_the_form_as_it_was_filled_in(held, archivist):
    form = press(archivist, move(held, archivist), "Back to the form")
    assert filled(form, "/edit")[1]["is.parent"] == [held.open_folder.code]
    assert held.client.record(held.unopened.id).revision == 1

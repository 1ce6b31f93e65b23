"""An officer decides a conflict and acknowledges a loss, in Chromium."""

import pytest
from playwright.sync_api import expect

from support.accidents import folder_of
from support.browsers import PASSWORD, Watched, chromium, give_account

pytestmark = pytest.mark.long


@pytest.fixture
def officer(site):
    with chromium() as browser:

        def open_one(language="en", width=1280):
            window = Watched(browser, site.server.url, language, width)
            window.sign_in("officer", PASSWORD)
            return window

        yield open_one


def confirm(page, button):
    page.get_by_label("Reason").fill("The receipt agrees <b>with it</b>")
    page.get_by_role("main").get_by_role("button", name=button, exact=True).click()


def test_an_officer_sees_both_sides_decides_and_acknowledges_a_loss(site, officer):
    photo, lost = site.open(site.photo()), site.photo()
    site.work()
    site.one.alter_with_journal(photo.aip_id, photo.data, b"retouched")
    for medium in (site.one, site.two):
        medium.remove(folder_of(lost.aip_id))
    give_account(site.server, "officer", "officer")

    korean = officer("ko", 390)
    korean.page.goto("/desk/conflicts")
    expect(korean.page.get_by_text("one의 저널이 1번 항목부터")).to_be_visible()
    assert korean.barriers() == []

    page = (window := officer()).page
    page.get_by_role("link", name="Conflicts").first.click()
    expect(page.get_by_text("This index made entries of this side itself.")).to_be_visible()
    page.wait_for_load_state()
    assert window.barriers() == []
    page.get_by_label("What the archive has now").check()
    confirm(page, "Decide")
    expect(page.get_by_text("The receipt agrees <b>with it</b>")).to_be_visible()
    site.work(chores=True)
    assert site.one.has(photo.data) and site.seen(photo) == 200

    page.goto("/desk/audits")
    assert window.barriers() == []
    confirm(page, "Acknowledge the loss")
    expect(page.get_by_text("The decision is in the journal.")).to_be_visible()
    assert (site.errors(), window.errors, korean.errors) == ([], [], [])

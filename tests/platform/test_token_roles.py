"""A token can do no more than its holder's account."""

import pytest

from support.browsers import give_account


@pytest.fixture
def archive(new_archive):
    archive = new_archive()
    give_account(archive, "kim", "archivist")
    return archive


def change(archive, **said):
    assert archive.http().patch("/accounts/kim", json=said).status_code == 200


def test_a_disabled_accounts_tokens_are_refused_until_it_is_enabled(archive):
    http = archive.http("archivist", "kim")
    change(archive, disabled=True)
    assert http.get("/records").status_code == 401
    assert [x["acts_as"] for x in archive.get("/tokens")["items"] if x["name"] == "kim"] == [None]
    change(archive, disabled=False)
    assert http.get("/records").status_code == 200


def test_a_demotion_reaches_tokens_and_a_promotion_does_not(archive):
    http = archive.http("archivist", "kim")
    change(archive, role="depositor")
    assert (http.get("/whoami").json()["role"], http.get("/records").status_code) == (
        "depositor",
        403,
    )
    change(archive, role="admin")
    assert http.get("/whoami").json()["role"] == "archivist"

"""Tokens, errors, paging and the log of actions."""

import json
import re

import pytest

from support.archives import sago
from support.deposits import zipped


def test_a_depositor_sees_only_their_own(served):
    mine = served.post(zipped({"mine.txt": b"mine"}), ("depositor", "가"))
    owner, other = served.http("depositor", "가"), served.http("depositor", "나")
    [file] = served.client().files(mine.aip_id)
    aip_parts = ("", "/files", "/events", "/versions", "/copies", f"/files/{file.id}/content")
    paths = [f"/aips/{mine.aip_id}{part}" for part in aip_parts]
    for path in (*paths, f"/sips/{mine.id}", f"/sips/{mine.id}/receipt"):
        assert (owner.get(path).status_code, other.get(path).status_code) == (200, 404), path
    for path in ("/sips", "/aips"):
        assert [len(http.get(path).json()["items"]) for http in (owner, other)] == [1, 0]
    assert other.post("/dips", json={"aip_id": mine.aip_id}).status_code == 404
    whole = {"aip_id": mine.aip_id, "kind": "aip"}
    assert served.http("portal").post("/dips", json=whole).status_code == 403


def test_a_token_is_kept_hashed_and_can_be_revoked(new_archive):
    archive = new_archive()
    token = sago(
        "token", "create", "김 연구사", "--role", "archivist", "--home", archive.home
    ).stdout
    assert re.fullmatch(r"sago_\S+\n", token)
    assert not any(token.strip().encode() in x.read_bytes() for x in archive.home.glob("sago.db*"))
    env = {"SAGO_URL": archive.url, "SAGO_TOKEN": token}
    assert sago("aip", "list", env=env).stdout.startswith("id")
    assert archive.sago("token", "revoke", "김 연구사") == {"revoked": 1}
    refused = sago("aip", "list", "--json", env=env, expect=1)
    assert (json.loads(refused.stdout)["status"], "revoked" in refused.stderr) == (401, True)


@pytest.mark.parametrize(
    ("path", "status"),
    [("/nowhere", 404), ("/sips/%00", 422), ("/sips?cursor=abc", 400), ("/aips?limit=0", 422)],
)
def test_errors_are_problem_documents(served, path, status):
    response = served.http().get(path)
    assert response.headers["content-type"] == "application/problem+json"
    assert response.status_code == response.json()["status"] == status
    assert response.json()["detail"]


def test_a_cursor_walks_a_list_and_the_log_says_who_did_what(new_archive, on_each_database):
    archive = new_archive(settings=on_each_database)
    sips = [archive.post(b"x", ("depositor", "사무실")).id for _ in range(5)]
    seen, page = [], {"next": ""}
    while page["next"] is not None:
        page = archive.get("/sips", limit=2, cursor=page["next"])
        seen += [sip["id"] for sip in page["items"]]
    assert seen == sips
    archive.http("depositor", "사무실").post("/audits")
    actions = [(x["action"], x["status"]) for x in archive.get("/actions", actor="사무실")["items"]]
    assert actions == [(f"POST /api/v1/sips {x}", 202) for x in sips] + [
        ("POST /api/v1/audits", 403)
    ]


def test_a_dip_expires(new_archive):
    archive = new_archive(settings="dip_days = 1e-9")
    order = {"aip_id": archive.post(zipped({"a.txt": b"a"})).aip_id}
    dip = archive.http().post("/dips", json=order).json()["id"]
    archive.settle()
    assert archive.http().get(f"/dips/{dip}/download").status_code == 410
    archive.do_chores()
    assert archive.get(f"/dips/{dip}")["state"] == "expired"
    assert not archive.archive.exchange.dip(dip).exists()

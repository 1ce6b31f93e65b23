"""DIPs, webhooks, links and reproduction requests."""

import hashlib
import hmac
import io
import json
import re
import time
import zipfile
from urllib.parse import unquote

import pytest
from PIL import Image

from sago.client import SagoError
from sago_standards.premis.read import read_premis
from support import servers
from support.archives import eventually
from support.deposits import codes, read_tree
from support.judges import assert_valid_bag, assert_valid_xml
from support.showcase import MARKUP, PHOTOS, STAGE, assert_keeps_secrets


def fetched(client, out, **order):
    dip = client.download_dip(client.order_dip(**order).id, out)
    assert_valid_bag(out)
    return dip, read_tree(out / "data")


def within(folder, tree):
    return {name: data for name, data in tree.items() if name.startswith(f"{folder}/")}


def test_a_portals_dip_of_a_record_has_copies_credits_and_a_page_that_opens_offline(
    shown, tmp_path
):
    dip, tree = fetched(shown.archive.client("portal"), tmp_path, record_id=shown.file.code)
    assert_valid_xml(tmp_path)
    assert_keeps_secrets(b"".join([*read_tree(tmp_path).values(), " ".join(tree).encode()]))
    assert codes(dip.problems) == {"rights_withheld"}
    [(name, picture)] = within("access", tree).items()
    assert len(within("thumbnails", tree)) == 2 and not within("originals", tree)
    xmp = Image.open(io.BytesIO(picture)).info["xmp"].decode()
    assert all(x in xmp for x in ("사진 아카이브", "광장의 봄", shown.open.code, "한보람", "©"))
    credit = (
        f"한보람 / 행진 {MARKUP} / 광장의 봄 / {shown.open.code} / 사진 아카이브 / © 사진 아카이브"
    )
    [paragraph] = (x for x in tree["credits.txt"].decode().split("\n\n") if name in x)
    assert paragraph.startswith(f"{credit}\n")
    page = tree["index.html"].decode()
    assert "<script" not in page and "&lt;script&gt;" in page
    near = {unquote(x) for x in re.findall(r'(?:src|href)="(?!http)(.*?)"', page)}
    assert near == {*within("access", tree), *within("thumbnails", tree)}
    records = list(map(json.loads, tree["metadata/records.jsonl"].splitlines()))
    assert [x["access"] for x in records] == ["open", "open", "partial"]
    files, _ = read_premis(tree["metadata/premis.xml"])
    assert {x.source_id for x in files} == {shown.open.file.id, shown.partial.file.id}
    assert b"<restriction>disallow</restriction>" in tree["metadata/premis.xml"]


def test_a_point_of_view_and_chosen_files_reach_across_aips(shown, tmp_path):
    archive, portal = shown.archive, shown.archive.client("portal")
    told = archive.sago(
        "dip", "--view", shown.actor.code, "--out", tmp_path / "actor", role="portal"
    )
    assert (told["view_of"], told["aip_id"]) == (shown.actor.id, None)
    assert {x.suffix for x in tmp_path.glob("actor/data/access/*")} >= {".mp4", ".jpg"}
    _, tree = fetched(portal, tmp_path / "work", view_of=shown.work.id)
    assert len(re.findall("Sago-Source-AIP", (tmp_path / "work/bag-info.txt").read_text())) == 2
    assert_keeps_secrets(b"".join(tree.values()))
    chosen = [shown.closed.file.id, *(x.id for x in archive.client().files(shown.stage_aip))]
    _, tree = fetched(archive.client(), tmp_path / "chosen", file_ids=chosen, kind="originals")
    assert set(within("originals", tree).values()) > {PHOTOS["광장/비밀 3.jpg"], *STAGE.values()}
    with pytest.raises(SagoError) as refusal:
        portal.order_dip(file_ids=chosen)
    assert refusal.value.status == 404
    events = [x for x in archive.client().events(shown.photos_aip) if x.type == "dissemination"]
    assert events[-1].notes == ["data/originals/광장/비밀 3.jpg"]


def test_originals_go_only_to_those_entitled(shown, tmp_path):
    archive, portal = shown.archive, shown.archive.client("portal", "열람실")
    order = {"aip_id": shown.photos_aip, "kind": "originals"}
    assert archive.http("portal", "열람실").post("/dips", json=order).status_code == 403
    archive.sago("portal", "set", "열람실", "--entitlement", "originals")
    _, tree = fetched(portal, tmp_path / "open", **order)
    assert list(within("originals", tree).values()) == [PHOTOS["광장/1.tif"]]
    assert_keeps_secrets(b"".join(read_tree(tmp_path / "open").values()))
    archive.client().set_portal("열람실", entitlement="trusted")
    whole, tree = fetched(portal, tmp_path / "all", **order)
    assert tree["originals/광장/비밀 3.jpg"] == PHOTOS["광장/비밀 3.jpg"]
    archive.http().delete("/portals/열람실")
    assert archive.http("portal", "열람실").get(f"/dips/{whole.id}/download").status_code == 410
    own, tree = fetched(
        archive.client("depositor", "기증자"), tmp_path / "own", aip_id=shown.stage_aip
    )
    assert codes(own.problems) == {"no_access_copy"}
    assert (
        tree["originals/비밀 계약서.txt"] == STAGE["비밀 계약서.txt"] and "access/실황.mp4" in tree
    )


def test_a_portal_is_told_by_a_signed_webhook_and_closing_withdraws_its_dip(shown, closing):
    archive, portal = shown.archive, shown.archive.client("portal", "알림")
    with servers.receiver(failing=1) as (url, calls):
        secret = archive.client().set_portal("알림", webhook_url=url).webhook_secret
        assert [x.webhook_secret for x in archive.client().portals()] == [None]
        dip = portal.order_dip(record_id=shown.open.id)
        eventually(lambda: len(calls) == 2)
        headers, body = calls[-1]
        signed = hmac.new(
            secret.encode(), f"{headers['Sago-Timestamp']}.".encode() + body, hashlib.sha256
        )
        assert headers["Sago-Signature"] == f"sha256={signed.hexdigest()}"
        assert calls[0][1] == body
        assert (json.loads(body)["event"], json.loads(body)["dip"]["id"]) == ("dip_ready", dip.id)

        link, brief = (portal.link_to_dip(dip.id, hours=x) for x in (1, 1e-9))
        parts = [
            shown.anyone.get(link.url, headers={"Range": x}) for x in ("bytes=0-99", "bytes=100-")
        ]
        assert zipfile.ZipFile(io.BytesIO(parts[0].content + parts[1].content)).testzip() is None
        whole = shown.anyone.get(link.url)
        assert whole.content == parts[0].content + parts[1].content
        assert whole.headers["ETag"] == parts[1].headers["ETag"]
        time.sleep(0.01)
        assert shown.anyone.get(brief.url).status_code == 410
        assert shown.anyone.get(link.url.replace("expires=", "expires=1")).status_code == 404

        archive.withheld.add("access.CatalogueChanged")
        closing(shown.file, "partial")
        assert shown.anyone.get(link.url).json()["problems"][0]["code"] == "record_closed"
        archive.withheld.clear()
        eventually(lambda: len(calls) == 3)
        assert json.loads(calls[2][1])["event"] == "dip_withdrawn"
        eventually(lambda: not archive.archive.exchange.dip(dip.id).exists())
    archive.http().delete("/portals/알림")


def test_a_granted_request_gives_the_master_and_enters_the_use_history(shown, tmp_path):
    archive, portal = shown.archive, shown.archive.client("portal")
    asker = {"name": "도서출판 봄", "contact": "spring@example.org", "use": "책 표지\n1,000부"}
    wishes = [portal.request_reproduction(x.code, **asker) for x in (shown.partial, shown.sound)]
    with pytest.raises(SagoError, match="not open"):
        portal.request_reproduction(shown.closed.id, **asker)
    assert archive.http("portal", "other").get(f"/requests/{wishes[0].id}").status_code == 404
    for wish, master in zip(wishes, (PHOTOS["광장/2.jpg"], STAGE["첫날.wav"]), strict=True):
        granted = archive.sago("request", "grant", wish.id, role="archivist")
        portal.download_dip(granted["dip_id"], tmp_path / wish.id)
        assert list(read_tree(tmp_path / wish.id / "data/originals").values()) == [master]
        assert archive.http().post(f"/requests/{wish.id}/refuse").status_code == 409
    [item] = archive.client().view(shown.sound.id).sections["items"].items
    for id in (shown.partial.id, item.id):
        assert archive.client().record(id).elements["use_history"].endswith("봄: 책 표지 1,000부")
        assert "use_history" not in portal.published(id).elements
    again = portal.request_reproduction(shown.open.id, **asker)
    archive.client().decide_request(again.id, grant=False, reason="초상권")
    told = portal.reproduction_request(again.id)
    assert (told.state, told.reason, told.dip_id) == ("refused", "초상권", None)


def test_a_comment_shows_only_once_it_is_accepted(shown):
    archive, portal = shown.archive, shown.archive.http("portal")
    offer = {
        "record_id": shown.partial.id,
        "kind": "person",
        "text": "왼쪽은 사회자",
        "name": "이웃",
    }
    good, bad = (portal.post("/comments", json=offer).json()["id"] for _ in range(2))
    assert "contributions" not in archive.client().published(shown.partial.id).elements
    archive.http("archivist").post(f"/comments/{bad}/decline")
    archive.http("archivist").post(f"/comments/{good}/accept", json={"text": "왼쪽은 사회자이다"})
    archive.settle()
    said = archive.client().published(shown.partial.id).elements["contributions"]
    assert said == ["왼쪽은 사회자이다 — 이웃"]
    assert archive.http("archivist").post(f"/comments/{bad}/accept").status_code == 409

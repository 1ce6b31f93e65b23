"""IIIF, EAD and schema.org, judged by others' schemas and validators."""

import io
import json
import random

import httpx
import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from PIL import Image

from sago_standards import iiif
from support.deposits import photograph, zipped
from support.judges import schema
from support.shared import shared
from support.showcase import MARKUP, assert_keeps_secrets, set_access

numbers = st.one_of(st.integers(0, 1200).map(str), st.sampled_from(["", "0.4", "33.33", "٣", "-1"]))


def joined(count, prefixes):
    lists = st.lists(numbers, min_size=count, max_size=count).map(",".join)
    return st.tuples(st.sampled_from(prefixes), lists).map("".join)


@given(
    st.integers(1, 1000),
    st.integers(1, 1000),
    joined(4, ["", "pct:"]) | st.sampled_from(["full", "square"]),
    joined(2, ["", "!", "^", "^!"]) | joined(1, ["pct:"]) | st.just("max"),
)
def test_an_image_request_stays_inside_the_image_or_is_refused(width, height, region, size):
    try:
        asked = iiif.read_request(width, height, region, size, "0", "default.jpg")
    except iiif.BadRequest:
        return
    left, top, right, bottom = asked.box
    assert 0 <= left < right <= width and 0 <= top < bottom <= height
    assert 1 <= asked.size[0] <= right - left and 1 <= asked.size[1] <= bottom - top


def test_the_iiif_validator_passes_at_level_2(new_archive):
    from iiif_validator.validator import ImageAPI, TestSuite, ValidationInfo

    info, board = ValidationInfo(), Image.new("RGB", (1000, 1000))
    for x, column in enumerate(info.colorInfo):
        for y, colour in enumerate(column):
            board.paste(colour, (x * 100, y * 100, x * 100 + 100, y * 100 + 100))
    board.save(out := io.BytesIO(), "PNG")
    archive = new_archive()
    archive.post(zipped({"board.png": out.getvalue()}))
    file = set_access(archive, archive.the("photo", "[board]"), "open").file
    archive.settle()
    suite, faults = TestSuite(info), {}
    names = [name for name, test in suite.list_tests("3.0").items() if test["level"] <= 2]
    for name in names:
        random.seed(name)
        result = ImageAPI(file.id, archive.url[7:], "iiif/3", version="3.0", debug=False)
        suite.run_test(name, result)
        if result.exception:
            faults[name] = (str(result.exception), result.urls)
    assert faults == {}
    assert len(names) > 30


def test_every_tile_that_info_json_offers_is_served(shown):
    service = f"/iiif/3/{shown.open.file.id}"
    info = shown.anyone.get(service, follow_redirects=True).json()
    assert (info["width"], info["height"], info["tiles"][0]["scaleFactors"]) == (700, 520, [1, 2])
    tiles = {"512,0,188,512/188,512": (188, 512), "512,512,188,8/188,8": (188, 8)}
    tiles |= {f"full/{x['width']},{x['height']}": tuple(x.values()) for x in info["sizes"]}
    for tile, size in tiles.items():
        answer = shown.anyone.get(f"{service}/{tile}/0/default.jpg")
        assert Image.open(io.BytesIO(answer.content)).size == size
    assert shown.open.code.encode() in answer.content
    refusal = shown.anyone.get(f"/iiif/3/{shown.partial.file.id}/info.json")
    assert (refusal.status_code, refusal.headers["access-control-allow-origin"]) == (404, "*")
    assert (
        "Range"
        in shown.anyone.options(f"{service}/info.json").headers["access-control-allow-headers"]
    )


def test_manifests_and_collections_are_valid_and_all_that_they_name_is_served(shown):
    judge = jsonschema.Draft7Validator(json.loads(shared("schemas/iiif_3_0.json").read_text()))
    waiting = [f"/iiif/3/{x.id}/collection" for x in (shown.work, shown.actor)]
    waiting, bodies = [*waiting, "/iiif/3/collection"], {}
    for address in waiting:
        answer = shown.anyone.get(address)
        assert answer.status_code == 200, address
        assert_keeps_secrets(answer.content)
        judge.validate(document := answer.json())
        for item in document["items"]:
            if item["type"] == "Canvas":
                body = item["items"][0]["items"][0]["body"]
                bodies[body["id"]] = body
            elif item["id"] not in waiting:
                waiting.append(item["id"])
        for value in (x for pair in document.get("metadata", []) for x in pair["value"]["none"]):
            assert "<script" not in value
    assert sorted(x["type"] for x in bodies.values()) == ["Image", "Image", "Sound", "Video"]
    for address, body in bodies.items():
        whole = shown.anyone.get(address)
        assert whole.headers["content-type"] == body["format"]
        if body["type"] != "Image":
            part = shown.anyone.get(address, headers={"Range": "bytes=100-199"})
            assert (part.status_code, part.content) == (206, whole.content[100:200])
            assert body["duration"] > 0.4
    assert len(shown.anyone.get(f"/media/{shown.partial.id}/thumbnail").content) <= 20_000


def test_each_page_of_a_file_is_an_image_of_its_own(new_archive):
    pages = [Image.open(io.BytesIO(photograph(n, (40 * n, 30)))) for n in (1, 2)]
    pages[0].save(out := io.BytesIO(), "TIFF", save_all=True, append_images=pages[1:])
    archive = new_archive(settings='public_url = "https://archive.example.org/"')
    archive.post(zipped({"programme.tif": out.getvalue()}))
    record = set_access(archive, archive.the("photo", "[programme]"), "open")
    archive.settle()
    canvases = archive.http().get(f"{archive.url}/iiif/3/{record.id}/manifest").json()["items"]
    service = canvases[1]["items"][0]["items"][0]["body"]["service"][0]["id"]
    assert service == f"https://archive.example.org/iiif/3/{record.file.id}~2"
    info = archive.http().get(f"{archive.url}/iiif/3/{record.file.id}~2/info.json").json()
    assert [canvases[0]["width"], info["width"]] == [40, 80]


@pytest.mark.parametrize("top", ["file", "work"])
def test_a_finding_aid_is_valid_and_has_what_importers_need(shown, tmp_path, top):
    code = getattr(shown, top).code
    shown.archive.sago("ead", code, "--out", tmp_path / "ead.xml", role="portal")
    assert_keeps_secrets((tmp_path / "ead.xml").read_bytes())
    schema("ead2002.xsd").assertValid(tree := etree.parse(tmp_path / "ead.xml"))
    did = tree.find("{*}archdesc/{*}did")
    assert did.findtext("{*}unitid") == code
    assert did.findtext("{*}physdesc/{*}extent") == "2 items"
    assert did.findtext("{*}unitdate") and did.find("{*}langmaterial/{*}language").get("langcode")
    components = tree.findall(".//{*}c")
    assert all(x.get("level") and x.findtext("{*}did/{*}unittitle") for x in components)
    assert (len(components), len(tree.findall(".//{*}dao"))) == ({"file": 2, "work": 6}[top], 2)


def test_staff_may_have_a_finding_aid_with_what_is_closed_marked_internal(shown):
    tree = etree.fromstring(shown.archive.client().finding_aid(shown.collection.id, internal=True))
    schema("ead2002.xsd").assertValid(tree)
    marks = {x.findtext("{*}did/{*}unittitle"): x.get("audience") for x in tree.iter("{*}c")}
    assert (marks["비밀 연행"], marks[f"행진 {MARKUP}"]) == ("internal", None)
    path = f"/published/{shown.file.id}/ead?internal=true"
    assert shown.archive.http("portal").get(path).status_code == 403


def test_works_productions_and_nights_are_linked_data(shown):
    def data(address):
        return shown.anyone.get(address, headers={"Accept": "application/ld+json"}).json()

    production = data(f"/api/v1/published/{shown.production.id}/jsonld")
    assert (production["@type"], production["endDate"]) == ("TheaterEvent", "2004-04-11")
    assert production["location"][0]["name"] == "예술극장"
    night = data(production["subEvent"][0]["@id"])
    assert (night["startDate"], night["superEvent"][0]["@id"]) == (
        "2004-03-27T20:00",
        production["@id"],
    )
    assert night["performer"][0]["characterName"] == "할머니"
    work = data(night["workPerformed"][0]["@id"])
    assert (work["@type"], work["author"][0]["@type"]) == ("CreativeWork", "Person")


def test_an_address_survives_a_merge_and_its_undoing(shown):
    staff, address = shown.archive.http(), f"/id/{shown.actor.id}"
    other = shown.archive.client().create_record("person", {"name": "윤 다솜이"})
    assert shown.anyone.get(f"/id/{other.id}").status_code == 404
    assert staff.post(f"/agents/{shown.actor.id}/merge", json={"into": other.id}).is_success
    assert shown.anyone.get(address, follow_redirects=True).url.path == f"/id/{other.id}"
    assert shown.archive.client("portal").search("다솜이", filters={"kind": "person"}).total == 1
    staff.post(f"/agents/{shown.actor.id}/unmerge")
    assert shown.anyone.get(address).status_code == 200


def test_every_kind_of_record_comes_out_of_every_outlet(shown):
    records = {x["kind"]: x["id"] for x in shown.anyone.get("/api/v1/search").json()["items"]}
    assert len(records) > 10
    for id in records.values():
        aid = shown.anyone.get(f"/api/v1/published/{id}/ead")
        schema("ead2002.xsd").assertValid(etree.fromstring(aid.content))
        for path in ("/api/v1/published/{}/jsonld", "/iiif/3/{}/collection", "/id/{}"):
            assert shown.anyone.get(path.format(id)).status_code == 200


def test_iiif_answers_head_as_it_answers_get(shown, closing):
    image, record = f"/iiif/3/{shown.open.file.id}", f"/iiif/3/{shown.file.id}"
    paths = [image, f"{image}/info.json", f"{image}/full/max/0/default.jpg", "/iiif/3/collection"]
    paths += [f"{record}/manifest", f"{record}/collection", f"/media/{shown.open.id}/thumbnail"]
    for path in (*paths, "/healthz"):
        got, head = shown.anyone.get(path), shown.anyone.head(path)
        assert (head.status_code, head.content) == (got.status_code, b""), path
        assert head.status_code in (200, 303)
        assert dict(head.headers) | {"date": ""} == dict(got.headers) | {"date": ""}
    closing(shown.open)
    assert shown.anyone.head(f"{image}/info.json").status_code == 404


def test_iiif_gives_a_known_licence_for_just_what_is_under_it(new_archive):
    archive, by = new_archive(), "http://creativecommons.org/licenses/by/4.0/"
    archive.post(zipped({"night/1.jpg": photograph(1), "night/2.jpg": photograph(2)}))
    folder = set_access(archive, archive.the("file", "[night]"), "open", rights="CC BY 4.0")
    second = archive.the("photo", "[2]")
    archive.settle()

    def get(path):
        return httpx.get(f"{archive.url}/iiif/3/{path}").json()

    assert get(f"{folder.id}/manifest")["rights"] == by
    assert get(f"{second.file.id}/info.json")["rights"] == by
    archive.client().edit_record(second, {"rights": "유족의 허락 없이 쓸 수 없음"})
    manifest = get(f"{folder.id}/manifest")
    assert [x.get("rights") for x in (manifest, *manifest["items"])] == [None, by, None]
    assert "rights" not in get(f"{second.file.id}/info.json")

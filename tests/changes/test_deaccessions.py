"""A deaccession is whole."""

import pytest

from sago.client import SagoError
from sago_storage import operations
from support.browsers import signed_in
from support.publicity import catalogue, deposit, found_by_visitors, set_access, visit

pytestmark = pytest.mark.long


def deaccession(archive, aip_id):
    order = archive.client("archivist").request_deaccession(aip_id, "기증 철회")
    archive.client("officer").approve_deaccession(order.id)
    archive.settle()


def test_the_deposit_its_receipt_and_its_records_say_so(held):
    archive, client = held.archive, held.client
    sip = next(x for x in client.sips() if x.aip_id == held.aip_id)
    deaccession(archive, held.aip_id)
    assert client.sip(sip.id).is_deaccessioned
    archivist = signed_in(archive, "archivist")
    for path in (sip.id, f"{sip.id}/receipt", "", f"../records/{held.photo.id}"):
        page = archivist.get(f"/desk/deposits/{path}".rstrip("/")).text
        assert "deaccessioned" in page.lower() and "Safely stored" not in page, path
    assert found_by_visitors(archive) == []
    harvest = visit(archive, "/oai", verb="ListIdentifiers", metadataPrefix="oai_dc").text
    assert harvest.count("<header") == harvest.count('status="deleted"') > 0
    assert {x.kind: x.with_files for x in client.report_holdings()}["photo"] == 1
    with pytest.raises(SagoError, match="cannot be undone"):
        client.undo(next(client.changes()).id)


def test_what_its_sheet_made_is_closed_unless_other_holdings_under_it_are_public(
    new_archive, on_each_database
):
    archive = new_archive(settings=on_each_database)
    rows = [
        {"공연 제목": x, "매체 제목": f"{x} 포스터", "파일명": f"{x}.jpg"} for x in ("봄", "겨울")
    ]
    aip_id = deposit(archive, ["봄.jpg", "겨울.jpg"], rows).aip_id
    other = {"title": "대본", "belongs_to": archive.the("production", "겨울").code}
    archive.client().create_record("medium", other)
    closed = {"belongs_to": archive.the("production", "봄").code, "access_conditions": "closed"}
    archive.client().create_record("medium", other | closed)
    for title in ("봄", "겨울"):
        set_access(archive, archive.the("production", title), "open")
    deaccession(archive, aip_id)
    assert found_by_visitors(archive) == ["겨울", "대본"]


def test_a_record_that_is_opened_again_stays_so_in_a_rebuild(held, new_archive, tmp_path):
    deaccession(held.archive, held.aip_id)
    set_access(held.archive, held.open_folder, "open")
    held.archive.settle()
    said = catalogue(held.archive)
    held.archive.stop()
    rebuilt = new_archive(home="other", main=tmp_path / "home" / "storage")
    operations.rebuild(rebuilt.archive, None, "me")
    rebuilt.settle()
    assert (catalogue(rebuilt), found_by_visitors(rebuilt)) == (said, ["[광장]"])

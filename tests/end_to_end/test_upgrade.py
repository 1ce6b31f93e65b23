"""Homes that earlier code made, opened by today's."""

import tarfile
from pathlib import Path

import httpx
import pytest

from support.deposits import read_tree
from support.judges import assert_valid_bag
from support.publicity import found_by_visitors


def unpack(name, folder):
    with tarfile.open(Path(__file__).with_name(name)) as packed:
        packed.extractall(folder, filter="data")


def files_of(root):
    return {name: data for name, data in read_tree(root).items() if "/content/" in name}


def test_an_earlier_home_opens_whole_and_so_does_its_storage_alone(new_archive, tmp_path):
    """It was made before rights, access copies and migration.

    It has one deposit of two photographs and a sheet, of which one says `open`; an imported
    production; and a DIP of the originals that a portal had asked for.
    """
    unpack("earlier_home.tar.xz", tmp_path)
    before = files_of(storage := tmp_path / "home" / "storage")
    archive = new_archive()
    archive.do_chores()
    archive.settle()
    [aip] = archive.client().aips()
    titles = archive.found()
    assert {"광장의 봄", "비밀 연행", "햄릿", "한보람", "키네마극장"} <= set(titles)
    assert archive.audit().lost == 0

    anyone = httpx.Client(base_url=archive.url)
    opened = anyone.get("/api/v1/search").json()["items"]
    assert {x["title"] for x in opened} == {"광장의 봄", "한보람"}
    assert anyone.get(f"/media/{archive.the('photo', '광장의 봄').id}/image").status_code == 200

    # Its token is of the time when a portal could have any AIP.
    archive.client("portal").fetch(aip.id, tmp_path / "dip", kind="originals")
    assert_valid_bag(tmp_path / "dip")
    originals = read_tree(tmp_path / "dip/data/originals")
    assert originals.keys() == {"1.jpg", "2.jpg", "목록.csv"}
    assert set(originals.values()) <= set(before.values())
    assert any("portal" in warning for warning in archive.client().status().warnings)
    archive.settle()
    archive.stop()

    rebuilt = new_archive(home="other", main=storage)
    rebuilt.sago("rebuild")
    assert rebuilt.found() == titles
    assert before.items() <= files_of(storage).items()


def test_a_home_of_the_first_release_opens_whole_and_its_hanja_are_read_again(
    new_archive, tmp_path
):
    """It has two locations, the photograph 遊說.jpg, a deaccessioned AIP, and one audit."""
    unpack("first_release_home.tar.xz", tmp_path)
    before = files_of(mirror := tmp_path / "home" / "mirror")
    archive = new_archive()
    assert archive.found("유세") == []
    archive.do_chores()
    archive.settle()
    assert archive.found("유세") == ["[遊說]"]
    assert [(x["state"], x["retained"]) for x in archive.get("/deaccessions")["items"]] == [
        ("done", [])
    ]
    run = archive.audit()
    assert (run.aips_done, run.damaged) == (3, 0)
    assert before.items() <= files_of(mirror).items()


@pytest.mark.parametrize("from_storage_alone", [False, True])
def test_an_upgrade_keeps_what_is_public_but_for_donors_and_deaccessions(
    new_archive, tmp_path, from_storage_alone
):
    """The first release made it. A depositor's sheet named 한비밀 in the open photograph 광장,
    whose donor is 최기증. 훗날 names 서가람, and opens in 2090.
    The open [철회] was deaccessioned.
    """
    unpack("overwritten_home.tar.xz", tmp_path)
    if from_storage_alone:
        archive = new_archive(home="other", main=tmp_path / "home" / "storage")
        archive.sago("rebuild")
    else:
        archive = new_archive()
    for _ in range(2):
        archive.do_chores()
        archive.settle()
    assert found_by_visitors(archive) == ["광장", "박사진", "한비밀"]
    assert found_by_visitors(archive, "은신") == ["한비밀"]
    assert archive.the("person", "서가람").elements["access_conditions"] == "partial"

    [change] = archive.sago("changes", "--source", "deposit", "--overwriting")["items"]
    [record] = archive.sago("changes", change["id"])["records"]
    assert (record["code"], record["after"]["scope"]) == ("K 1", "기탁자의 설명")
    archive.sago("undo", change["id"], "--record", "K 1")
    assert found_by_visitors(archive) == ["광장", "박사진"]

"""Homes and locations that are put back, copied, altered, read-only, or one and the same."""

import shutil

import pytest

from sago.client import SagoError
from sago.server.wiring import HANDLERS
from support.accidents import Bucket, folder_of
from support.archives import sago
from support.deposits import codes, zipped
from support.judges import assert_valid_root


def test_a_home_that_is_put_back_catches_up_before_it_serves_or_edits(any_site):
    site = any_site
    closed, removed = site.open(site.photo()), site.open(site.photo())
    assert (site.seen(closed), site.served(removed)) == (200, True)
    last_week = site.copy_home()
    closure, later = site.close(closed), site.photo()
    site.deaccession(removed)
    with site.stopped():
        site.put_back_home(last_week)
        assert "catching up" in sago("status", "--home", site.home, expect=1).stdout

    assert (site.seen(closed), site.served(removed)) == (404, False)
    assert site.edit(closed, title="A new title").revision == closure.revision + 1
    assert site.photo().code not in (closed.code, removed.code, later.code)
    site.rebuild()
    assert site.seen(closed) == 404
    site.assert_whole()


@pytest.mark.long
def test_nothing_is_served_or_edited_until_the_index_has_caught_up(site, monkeypatch):
    monkeypatch.setattr("sago.server.hold_gate._PATIENCE_SECONDS", 0)
    photo = site.open(site.photo())
    last_week = site.copy_home()
    site.photo()
    with site.stopped():
        site.put_back_home(last_week)
    with site.server.turn:
        for path in (f"/id/{photo.id}", f"/media/{photo.id}/image", "/oai?verb=Identify", "/"):
            assert site.visitor.get(path).status_code == 503
        with pytest.raises(SagoError) as refusal:
            site.client.edit_record(site.client.record(photo.id), {"title": "Too soon"})
        assert codes(refusal.value.problems) == {"archive_on_hold"}
    site.work()
    assert site.served(photo)


def test_a_tombstone_outranks_a_home_and_a_location_of_last_week(any_site):
    site = any_site
    photo = site.open(site.photo())
    last_week, old_copy = site.copy_home(), site.two.files()
    site.deaccession(photo)
    with site.stopped():
        site.put_back_home(last_week)
        site.two.put_back(old_copy)

    assert not site.served(photo)
    site.assert_whole()
    assert not (site.one.has(photo.data) or site.two.has(photo.data))
    assert photo.data not in site.quarantined()


@pytest.mark.long
def test_an_altered_copy_is_damaged_however_well_it_agrees_with_itself(any_site):
    site = any_site
    photo = site.photo()
    site.work()
    for altered, good in ((site.one, site.two), (site.two, site.one)):
        altered.alter(photo.aip_id, photo.data, b"retouched")
        assert photo.aip_id in sago("verify", altered.url, expect=1).stdout
        site.rebuild()
        site.assert_whole()
        assert altered.has(photo.data) and good.has(photo.data)
        assert b"retouched" in site.quarantined()


def test_a_copy_of_the_home_writes_and_deletes_nothing(any_site):
    site = any_site
    photo, real = site.photo(), site.home
    site.start(site.copy_home())
    before = site.one.files(), site.two.files()

    assert site.deaccession(photo)["state"] == "approved"
    site.open(photo)
    site.server.http().post("/sips", content=zipped({"a.txt": b"practice"}))
    site.work(chores=True)
    site.server.audit()
    assert "sago location take-over" in site.errors()[0]
    assert (site.one.files(), site.two.files()) == before
    site.start(real)
    site.assert_whole()


@pytest.mark.long
def test_a_rebuild_names_what_is_gone_everywhere_and_keeps_closed_what_it_closed(any_site):
    site = any_site
    closed, untouched = site.open(site.photo()), site.open(site.photo())
    before = site.one.files()
    site.close(closed)
    gone = site.photo()
    site.work()
    later = {x for x in site.one.files().keys() - before.keys() if not x.startswith("extensions")}
    for medium in (site.one, site.two):
        medium.remove(*later)

    assert gone.aip_id in site.rebuild(expect=1)
    assert (site.seen(closed), site.seen(untouched)) == (404, 200)
    assert gone.aip_id in site.errors()[0]
    assert site.photo().code != gone.code
    assert f"a change to them is lost: {closed.code}." in site.concerns()
    assert site.server.get(f"/records/{closed.id}/revisions")["items"]
    site.open(closed)
    assert (site.seen(closed), closed.code in site.concerns()) == (200, False)


@pytest.mark.long
def test_a_rebuild_names_a_location_that_is_not_mounted(any_site):
    site = any_site
    photo = site.open(site.photo())
    with site.two.unmounted():
        assert "not checked: two" in site.rebuild(expect=1)
        assert site.seen(photo) == 200
    site.assert_whole()


@pytest.mark.parametrize("what", ["the root", "the object"])
@pytest.mark.long
def test_an_addition_first_brings_up_a_copy_that_lacks_a_version(any_site, what):
    site = any_site
    photo = site.photo()
    site.work()
    old_copy, top = site.two.files(), "" if what == "the root" else folder_of(photo.aip_id)
    _, second = site.add(photo)
    site.work()
    kept = {x: y for x, y in site.two.files().items() if not x.startswith(top)}
    site.two.put_back(kept | {x: y for x, y in old_copy.items() if x.startswith(top)})

    site.server.withheld.add("storage.ContinueRun")
    sip, third = site.add(photo)
    assert (sip.state, sip.aip_version) == ("stored", 3)
    assert site.two.has(second) and site.two.has(third)
    site.server.withheld.clear()
    site.assert_whole()


@pytest.mark.long
def test_a_closure_goes_at_once_to_the_location_that_can_take_it(any_site):
    site = any_site
    photo = site.open(site.photo())
    with site.two.read_only():
        site.close(photo)
        site.work(chores=True)
        assert "not yet on two: 1" in site.concerns()
        assert site.client.status().figures["location_up"] == {"one": 1, "two": 0}
        site.rebuild()
        assert site.seen(photo) == 404
        waiting = site.server.http().post("/sips", content=zipped({"a.txt": b"waits"})).json()["id"]
        site.work()
        assert "two is down" in site.client.sip(waiting).progress.waiting_for

    site.work(chores=True)
    assert site.client.sip(waiting).state == "stored"
    assert site.concerns() == ""


@pytest.mark.long
def test_a_closure_that_no_location_takes_is_tried_again_and_outlives_the_database(site):
    photo = site.open(site.photo())
    with site.one.read_only(), site.two.read_only():
        site.close(photo)
        assert "on no location yet" in site.errors()[0]
        site.rebuild()
        assert site.seen(photo) == 404
    site.assert_whole()
    site.rebuild()
    assert site.client.record(photo.id).elements["access_conditions"] == "closed"


@pytest.mark.long
def test_two_names_for_one_folder_are_one_copy(site, tmp_path):
    first = site.photo()
    site.work()
    site.two.root.rename(tmp_path / "the real two")
    site.two.root.symlink_to(site.one.root)

    assert "one and two are one place" in site.errors()[0]
    assert "fewer than two copies" in site.concerns()
    second = site.photo()
    assert site.client.receipt(second.sip_id).locations == ["one"]
    copies = site.server.get(f"/aips/{first.aip_id}/copies")["items"]
    assert [x["location"] for x in copies] == ["one"]
    assert (
        "only complete" in sago("location", "retire", "one", "--home", site.home, expect=1).stderr
    )

    site.work()
    site.two.root.unlink()
    (tmp_path / "the real two").rename(site.two.root)
    site.assert_whole()
    assert_valid_root(site.two.root, 4)


@pytest.mark.long
def test_two_names_for_one_bucket_are_one_copy(new_site, s3):
    site = new_site(Bucket(s3))
    site.photo()
    alias = site.two.url.replace(f":{s3.relay.port}", f":{s3.port}")
    added = sago("location", "add", f"three={alias}", "--home", site.home, expect=1)
    assert "not separate places" in added.stderr
    listed = site.home / "locations.json"
    listed.write_text(listed.read_text().replace(str(site.one.url), alias))
    assert "one and two are one place" in site.errors()[0]


@pytest.mark.long
@pytest.mark.parametrize("put_back", ["home", "location"])
def test_a_location_that_has_its_entries_but_not_yet_its_objects_is_no_copy(site, put_back):
    site.photo()
    site.work()
    earlier, photo = site.two.files(), site.photo()
    home = site.copy_home()
    site.start(withheld=HANDLERS)
    site.two.put_back(earlier)
    assert "not yet on two" in site.concerns()
    if put_back == "home":
        site.stop()
        site.put_back_home(home)
        site.start(withheld=HANDLERS)
    else:
        half_way = site.two.files()
        site.work()
        assert site.concerns() == ""
        site.two.put_back(half_way)
    assert "not yet on two" in site.concerns()
    site.work()
    assert (site.two.has(photo.data), site.concerns()) == (True, "")


def test_a_location_that_was_restored_from_the_other_is_a_copy_of_its_own(any_site):
    site = any_site
    site.photo()
    site.work()
    site.two.put_back(site.one.files())
    site.assert_whole()


def test_a_deaccession_leaves_no_folder_that_an_interrupted_removal_emptied(site):
    photo = site.photo()
    (site.two.root / folder_of(photo.aip_id) / "v1/content/data/originals/a private name").mkdir()
    assert site.deaccession(photo)["state"] == "done"
    assert_valid_root(site.two.root, 3)


def test_locations_on_one_device_get_a_warning(site):
    assert site.client.status().warnings == [
        "The locations one, two are on one device, and fail together."
    ]


@pytest.mark.long
def test_a_disk_of_another_archive_is_left_alone(site, new_archive, tmp_path):
    photo = site.photo()
    other = new_archive("theirs", home="their home")
    other.post(zipped({"a.txt": b"theirs"}))
    other.settle()
    shutil.rmtree(site.two.root)
    shutil.copytree(tmp_path / "theirs", site.two.root)
    before = site.two.files()
    site.open(photo)
    site.work(chores=True)
    assert site.server.audit().down == ["two"]
    assert "another archive" in site.errors()[0]
    assert site.two.files() == before


@pytest.mark.long
def test_a_home_that_is_moved_goes_on(site, tmp_path):
    photo = site.open(site.photo())
    site.stop()
    shutil.copytree(site.home, tmp_path / "another disk")
    shutil.rmtree(site.home)
    site.start(tmp_path / "another disk")
    assert site.served(photo)
    site.photo()
    site.assert_whole()


@pytest.mark.long
def test_a_copy_on_another_machine_must_take_over_and_then_the_first_cannot_write(
    site, monkeypatch
):
    photo, first = site.photo(), site.home
    copy = site.copy_home()
    site.stop()
    hidden = first.rename(first.with_name("out of sight"))
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr("socket.gethostname", lambda: "laptop")
        site.start(copy)
        assert "take-over" in site.errors()[0]
        assert site.server.sago("location", "take-over")["taken"].keys() == {"one", "two"}
        site.open(photo)
        site.assert_whole()
    site.stop()
    site.start(hidden.rename(first))
    assert "take-over" in site.errors()[0]


@pytest.mark.long
def test_machines_that_share_the_home_share_its_locations(site, monkeypatch):
    photo = site.photo()
    site.work()
    monkeypatch.setattr("socket.gethostname", lambda: "another container")
    site.start()
    site.open(photo)
    site.assert_whole()


@pytest.mark.long
def test_a_new_home_takes_a_surviving_location_only_with_its_first_change(site, tmp_path):
    photo, old = site.open(site.photo()), site.home
    site.stop()
    before = site.one.files()
    sago("init", "--home", tmp_path / "new", "--location", f"survivor={site.one.url}")
    sago("rebuild", "--home", tmp_path / "new")
    site.start(tmp_path / "new")
    assert (site.seen(photo), site.server.audit().damaged, site.errors()) == (200, 0, [])
    assert site.one.files() == before

    site.photo()
    site.start(old)
    assert "location one is down: it belongs to the home" in site.errors()[0]


@pytest.mark.long
def test_a_new_home_may_have_an_empty_location_beside_the_survivor(site, tmp_path):
    photo = site.photo()
    site.stop()
    shutil.rmtree(site.home)
    shutil.rmtree(site.one.root)
    both = ("--location", f"one={site.one.url}", "--location", f"two={site.two.url}")
    sago("init", "--home", tmp_path / "new", *both)
    site.start(tmp_path / "new")
    site.assert_whole()
    assert site.one.has(photo.data)


@pytest.mark.long
@pytest.mark.parametrize("is_tidied_away", [False, True])
def test_a_disk_that_was_practised_on_removes_nothing_real(site, tmp_path, is_tidied_away):
    photo, real = site.open(site.photo()), site.home
    practice = site.copy_home()
    listed = (practice / "locations.json").read_text()
    for name in ("one", "two"):
        shutil.copytree(tmp_path / name, tmp_path / f"practice {name}")
        listed = listed.replace(str(tmp_path / name), str(tmp_path / f"practice {name}"))
    (practice / "locations.json").write_text(listed)
    site.start(practice)
    site.server.sago("location", "take-over")
    assert site.deaccession(photo)["state"] == "done"
    site.stop()
    if is_tidied_away:
        shutil.rmtree(practice)

    with site.two.unmounted():
        shutil.copytree(tmp_path / "practice two", site.two.root, dirs_exist_ok=True)
        site.start(real)
        site.work(chores=True)
        assert "wrong disk" in site.errors()[0] and site.one.has(photo.data)
        site.two.put_back({})
    site.assert_whole()
    assert site.served(photo) and site.two.has(photo.data)


@pytest.mark.long
def test_an_old_home_is_not_fooled_by_locations_that_were_retired_since(site, tmp_path):
    photo = site.open(site.photo())
    last_year = site.copy_home()
    site.server.sago("location", "add", f"new={tmp_path / 'new'}")
    for name in ("one", "two"):
        site.server.sago("location", "retire", name)
    site.close(photo)
    with site.stopped():
        site.put_back_home(last_year)

    assert site.seen(photo) == 503
    assert str(tmp_path / "new") in site.conflict().sides[1].evidence[0]
    site.server.sago("location", "add", f"new={tmp_path / 'new'}")
    assert site.seen(photo) == 404


@pytest.mark.long
def test_a_home_of_the_first_release_waits_until_it_has_read_every_location(site):
    photo = site.open(site.photo())
    site.stop()
    site.forget_the_journal()
    with site.two.unmounted():
        site.start()
        assert (site.seen(photo), site.conflict().kind) == (503, "unheard")
    site.assert_whole()
    assert site.seen(photo) == 200


@pytest.mark.long
def test_a_closure_that_the_first_release_lost_stays_in_force_through_a_rebuild(site):
    photo = site.open(site.photo())
    old = [x.files() for x in (site.one, site.two)]
    site.close(photo)
    with site.stopped():
        site.one.put_back(old[0])
        site.two.put_back(old[1])
        site.forget_the_journal()
    site.work(chores=True)
    site.rebuild(expect=1)
    assert site.seen(photo) == 404


@pytest.mark.long
def test_a_trial_rebuild_cannot_take_a_location_whose_home_has_written_since(site, tmp_path):
    photo = site.photo()
    sago("init", "--home", tmp_path / "drill", "--location", f"one={site.one.url}")
    site.open(photo)
    site.start(tmp_path / "drill")
    site.work(chores=True)
    assert site.deaccession(photo)["state"] == "approved"
    assert site.one.has(photo.data)


@pytest.mark.parametrize("has_index", [True, False])
@pytest.mark.long
def test_roots_of_the_first_release_are_taken_up_and_their_tombstones_count(site, has_index):
    kept, removed = site.open(site.photo()), site.open(site.photo())
    last_week, old_copy = site.copy_home(), site.one.files()
    site.deaccession(removed)
    with site.stopped():
        site.put_back_home(last_week)
        site.one.put_back(old_copy)
        site.forget_the_journal()
        if not has_index:
            site.lose_database()

    assert (site.served(removed), site.seen(kept)) == (False, 200)
    site.assert_whole()
    assert not site.one.has(removed.data)
    assert [x["reason"] for x in site.server.get("/deaccessions")["items"]] == ["Returned"]

"""A real server is killed in the middle of a migration."""

from collections import Counter

import pytest
from sqlalchemy import func, select

from sago_planning.tables import RunFileRow
from support.archives import Served, eventually
from support.deposits import photograph, read_tree, zipped
from support.judges import assert_valid_bag, assert_valid_root

pytestmark = pytest.mark.long


def test_a_killed_migration_finishes_after_a_restart_with_each_file_migrated_once(
    new_archive, tmp_path
):
    server = new_archive("one", "two", kind=Served, settings="access_copies = false")
    client, deposits = server.client(), {}
    for aip in range(3):
        files = {f"{n}.bmp": photograph(aip * 100 + n, (800, 600), "BMP") for n in range(24)}
        deposits[server.post(zipped(files, 0)).aip_id] = files
    run = client.migrate()

    def outcomes():
        return Counter(x.outcome for x in client.outcomes(run))

    # First with results in hand, and then with some stored and others not begun.
    for moment in (lambda x: x["ready"] or x["storing"], lambda x: x["migrated"]):
        eventually(lambda moment=moment: moment(outcomes()), 120)
        server.process.kill()
        server.process.wait()
        with server.archive.read() as session:
            assert session.scalar(select(func.count()).where(RunFileRow.outcome == "waiting"))
        server.start()
    run = client.wait_for(run, timeout=300)
    assert (run.state, run.migrated, run.skipped, run.failed) == ("done", 72, 0, 0)
    server.settle()
    for aip_id, files in deposits.items():
        assert client.aip(aip_id).version == 2
        assert server.event_types(aip_id).count("migration") == len(files)
        server.sago("fetch", aip_id, "--out", bag := tmp_path / aip_id)
        assert_valid_bag(bag)
        assert read_tree(bag / "data/originals") == files
        assert read_tree(bag / "data/preservation").keys() == {f"{name}.tif" for name in files}
    assert server.sago("migrate", "--wait")["skipped"] == 72
    assert server.audit().damaged == 0
    assert_valid_root(tmp_path / "two", server.stored_objects())

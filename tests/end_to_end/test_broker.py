"""An outside Redis that is stopped and started again."""

import json
import signal
import tempfile
import time
from pathlib import Path

import pytest

from support import servers
from support.archives import Served, eventually, free_port

pytestmark = pytest.mark.long


@pytest.mark.parametrize("waiting", [0, 2])
def test_both_pools_go_on_after_their_jobs_ended_while_the_broker_was_away(new_archive, waiting):
    """A frozen scanner keeps each job running until the broker has gone."""
    port, film = free_port(), bytes(33 << 20)

    def running():
        return sum(job.state == "running" for job in archive.jobs())

    def send(body):
        return archive.http().post("/sips", content=body, params={"filename": "a.bin"}).json()["id"]

    with (
        tempfile.TemporaryDirectory() as folder,
        servers.clamd(Path(folder), {"A": b"abcd"}) as clamd,
    ):
        settings = f'broker_url = "redis://127.0.0.1:{port}"\nclamd = "{folder}/clamd.sock"\n'
        with servers.redis(port=port):
            archive = new_archive(kind=Served, settings=f"{settings}quick_workers = 2")
            clamd.send_signal(signal.SIGSTOP)
            try:
                sips = [send(x) for x in (film, b"small") for _ in range(2 + waiting)]
                eventually(lambda: running() == 4)
                time.sleep(1.5)  # Until no worker listens any more, and so none sees it go.
            except BaseException:
                clamd.send_signal(signal.SIGCONT)
                raise
        clamd.send_signal(signal.SIGCONT)
        eventually(lambda: not running())
        time.sleep(1)
        assert (
            "The broker is down. Work waits until it is back." in archive.client().status().warnings
        )
        with servers.redis(port=port):
            sips += [send(film), send(b"small")]
            assert {archive.ended(sip).state for sip in sips} == {"stored"}
            archive.stop()


def test_the_scheduler_tells_of_overdue_work_while_the_broker_is_away(new_archive):
    with servers.receiver() as (url, calls):
        settings = f'broker_url = "redis://127.0.0.1:{free_port()}"\nchore_seconds = 0.2\n'
        settings += f'overdue_minutes = 0.01\nalert_url = "{url}"\nalert_secret = "shared"'
        archive = new_archive(kind=Served, settings=settings)
        archive.http().post("/sips", content=b"a", params={"filename": "a.txt"})
        alert = json.loads(eventually(lambda: calls)[0][1])
    assert (alert["event"], "The broker is down" in alert["reasons"][0]) == ("work_overdue", True)

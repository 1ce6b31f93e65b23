"""Work that has waited too long shows in the status, the metrics and the alerts."""

import json
import time

import pytest
from sqlalchemy import update

from sago_platform.ledger import JobRow
from sago_platform.overdue import OverdueAlerts, overdue_work
from support import servers
from support.archives import eventually

HOUR = 3600


def change_jobs(archive, *which, **values):
    with archive.archive.write() as session:
        session.execute(update(JobRow).where(*which).values(**values))


def send(archive):
    return archive.http().post("/sips", content=b"a", params={"filename": "a.txt"}).json()["id"]


def test_a_job_that_no_worker_takes_is_an_error_until_it_is_done(new_archive, on_each_database):
    archive = new_archive(settings=on_each_database)
    archive.withheld.add("ingest.IngestSip")
    sip = send(archive)
    assert archive.sago("status")["figures"]["overdue_jobs"] == 0
    change_jobs(archive, due=time.time() - HOUR)
    assert archive.sago("status", expect=1)["errors"] == [
        "Overdue jobs in the queue ingest: 1, for up to 60 minutes. No worker takes them."
    ]
    assert "sago_overdue_jobs 1.0" in archive.http().get(f"{archive.url}/metrics").text
    archive.withheld.clear()
    archive.ended(sip)
    assert archive.sago("status")["errors"] == []


def test_a_job_that_is_put_back_again_and_again_is_overdue_with_its_reason(new_archive, tmp_path):
    archive = new_archive(settings=f'clamd = "{tmp_path}/none"\noverdue_minutes = 0.002')
    send(archive)
    [error] = eventually(lambda: archive.client().status().errors)
    assert "clamd at" in error
    assert archive.jobs()[0].due > time.time()


def test_a_long_job_is_not_overdue_and_those_behind_it_are_only_a_warning(new_archive):
    archive, long_ago = new_archive(), time.time() - HOUR
    archive.withheld.add("ingest.IngestSip")
    film = send(archive)
    at_work = {"state": "running", "due": time.time() + HOUR, "note": "It once had to wait."}
    change_jobs(archive, started=long_ago, put_back=long_ago, **at_work)
    assert overdue_work(archive.archive) == []
    send(archive)
    change_jobs(archive, JobRow.chain != film, due=long_ago)
    status = archive.client().status()
    assert not status.errors and "busy with other jobs" in status.warnings[0]


def test_an_alert_is_sent_once_for_each_stall_and_again_if_it_did_not_arrive(new_archive):
    with servers.receiver(failing=1) as (url, calls):
        archive = new_archive(settings=f'alert_url = "{url}"\nalert_secret = "shared"')
        archive.withheld.add("ingest.IngestSip")
        alerts = OverdueAlerts(archive.archive)
        send(archive)
        alerts.look()
        change_jobs(archive, due=time.time() - HOUR)
        with pytest.raises(ConnectionError):
            alerts.look()
        for due in (-HOUR, -HOUR, 0, -HOUR):
            change_jobs(archive, due=time.time() + due)
            alerts.look()
    bodies = [json.loads(body) for _, body in calls]
    assert [(x["event"], x["overdue"]) for x in bodies] == [("work_overdue", {"ingest": 1})] * 3

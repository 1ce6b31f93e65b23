"""Telling people of a loss: in the log, and by a signed webhook."""

import hashlib
import hmac
import json
import logging
import time

import httpx
from sqlalchemy.orm import Session

from sago_platform.archive import Archive
from sago_platform.jobs import Job
from sago_platform.ledger import send
from sago_standards.premis.records import new_id, now
from sago_storage.messages import SendAlert

log = logging.getLogger(__name__)


def alert_of_loss(archive: Archive, session: Session, aip_id: str, paths: list[str]) -> None:
    log.error("AIP %s has no good copy of %d files, such as %s.", aip_id, len(paths), paths[0])
    if archive.settings.alert_url:
        body = {
            "id": new_id(),
            "event": "files_lost",
            "time": now().isoformat(),
            "archive": archive.settings.name,
            "aip_id": aip_id,
            "lost": len(paths),
            "paths": paths[:100],
        }
        send(session, SendAlert(body=body), chain=new_id())


def send_alert(job: Job, message: SendAlert) -> None:
    settings = job.archive.settings
    if not (settings.alert_url and settings.alert_secret):
        return
    body, sent = json.dumps(message.body).encode(), str(int(time.time()))
    signed = hmac.new(settings.alert_secret.encode(), f"{sent}.".encode() + body, hashlib.sha256)
    headers = {
        "Content-Type": "application/json",
        "Sago-Timestamp": sent,
        "Sago-Signature": f"sha256={signed.hexdigest()}",
    }
    answer = httpx.post(settings.alert_url, content=body, headers=headers, timeout=10)
    if not answer.is_success:
        # Not raise_for_status: its text has the URL, which often holds a secret.
        raise ConnectionError(f"The alert's receiver answered {answer.status_code}.")

"""What each kind of process does. Each function runs until it is told to stop."""

import gc
import logging
import os
import socket
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import uvicorn
from celery import Celery
from celery.apps.worker import Worker
from celery.beat import Service as Beat
from celery.exceptions import SecurityWarning
from celery.signals import setup_logging

from sago.server.api import application
from sago.server.request_limits import BoundedHttpProtocol
from sago.server.wiring import HANDLERS, SERVICES
from sago_platform.archive import Archive
from sago_platform.broker import CHORE_TASK, JOB_TASK, celery_app
from sago_platform.jobs import run_job
from sago_platform.ledger import Envelope
from sago_platform.overdue import OverdueAlerts
from sago_platform.service import Service
from sago_platform.settings import Settings
from sago_platform.sweeper import SWEEP_SECONDS, sweep

_WATCH_SECONDS = 60

log = logging.getLogger(__name__)


@setup_logging.connect  # type: ignore[untyped-decorator]
def _keep_our_logging(**_: object) -> None:
    """With any receiver of this signal, Celery leaves logging alone."""


def run_api(settings: Settings, services: Sequence[Service], listener: socket.socket) -> None:
    archive = Archive(settings)
    for warm_up in filter(None, (service.warm_up for service in services)):
        threading.Thread(target=warm_up, args=[archive], daemon=True).start()
    config = uvicorn.Config(
        application(archive, services),
        http=BoundedHttpProtocol,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=30,
        timeout_graceful_shutdown=2,
    )
    uvicorn.Server(config).run([listener])


def _tasks(settings: Settings) -> Celery:
    assert settings.broker_url
    app = celery_app(settings.broker_url, patient=True)

    @cache
    def archive(_process: int) -> Archive:
        return Archive(settings)

    def job(envelope: dict[str, Any]) -> None:
        run_job(archive(os.getpid()), HANDLERS, Envelope.model_validate(envelope))
        if envelope["message"].get("bulk"):
            gc.collect()  # Or what a large job leaves would add to the next one's memory.

    def chores(service: Any) -> None:
        for chore in SERVICES[service].chores:
            try:
                chore(archive(os.getpid()))
            except Exception:  # The others must still be done.
                log.exception("The chore %s failed.", chore.__name__)

    app.task(name=JOB_TASK)(job)
    app.task(name=CHORE_TASK)(chores)
    app.set_default()
    return app


def run_workers(settings: Settings, queues: Sequence[str], count: int) -> None:
    # It is about pickled messages, and only JSON is accepted.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    Worker(
        app=_tasks(settings),
        hostname=f"{queues[0]}-{os.getpid()}@{socket.gethostname()}",
        queues=list(queues),
        concurrency=count,
        pool_cls="prefork",
        optimization="fair",
        quiet=True,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    ).start()


def _repeat(duty: Callable[[], None], seconds: float) -> None:
    while True:
        try:
            duty()
        except Exception:  # The database may be back in a moment.
            log.exception("A duty of the scheduler failed.")
            time.sleep(2)
        time.sleep(seconds)


def run_scheduler(settings: Settings) -> None:
    """Celery beat for the chores, and beside it the sweeper and the watch for overdue work."""
    app, archive = _tasks(settings), Archive(settings)
    app.conf.beat_schedule = {
        name: {
            "task": CHORE_TASK,
            "args": [name],
            "schedule": settings.chore_seconds,
            "options": {"queue": name, "expires": max(settings.chore_seconds, 5)},
        }
        for name, service in SERVICES.items()
        if service.chores
    }

    watching = min(settings.chore_seconds, _WATCH_SECONDS)
    for duty, seconds in (
        (partial(sweep, archive), SWEEP_SECONDS),
        (OverdueAlerts(archive).look, watching),
    ):
        threading.Thread(target=_repeat, args=[duty, seconds], daemon=True).start()
    Beat(app, scheduler_cls="celery.beat:Scheduler").start()

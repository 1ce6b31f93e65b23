"""What Storage says to itself."""

from typing import Any

from sago_platform.messages import Message


class FlushLogs(Message):
    to = "storage"
    aip_id: str


class ContinueRun(Message):
    to = "storage"
    run_id: str


class EndRun(Message):
    to = "storage"
    run_id: str


class RemoveAip(Message):
    to = "storage"
    deaccession_id: str


class EndDeaccession(Message):
    to = "storage"
    deaccession_id: str


class EraseRetained(Message):
    to = "storage"
    deaccession_id: str


class SendAlert(Message):
    to = "storage"
    body: dict[str, Any]

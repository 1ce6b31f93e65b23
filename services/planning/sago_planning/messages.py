"""What Planning says to itself."""

from sago_platform.messages import Message


class MakeCopies(Message):
    to = "planning"
    aip_id: str


class ContinueRun(Message):
    to = "planning"
    run_id: str

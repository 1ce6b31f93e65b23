"""What Access says to itself."""

from sago_platform.messages import Message


class PrepareDip(Message):
    to = "access"
    dip_id: str


class ReleaseDip(Message):
    to = "access"
    dip_id: str

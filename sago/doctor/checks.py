"""The result of one trial."""

from enum import StrEnum, auto

from pydantic import BaseModel


class State(StrEnum):
    OK = auto()
    # Sago runs, but without something that the detail names.
    WARNING = auto()
    # Work fails or waits until this is mended.
    ERROR = auto()


class Check(BaseModel):
    name: str
    state: State
    detail: str


def ok(name: str, detail: str) -> Check:
    return Check(name=name, state=State.OK, detail=detail)


def warning(name: str, detail: str) -> Check:
    return Check(name=name, state=State.WARNING, detail=detail)


def error(name: str, detail: str) -> Check:
    return Check(name=name, state=State.ERROR, detail=detail)

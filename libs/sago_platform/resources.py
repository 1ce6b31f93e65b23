"""JSON documents that belong to no one service."""

from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict

from sago_standards.problems import Problem

Item = TypeVar("Item")


class Resource(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class Page(BaseModel, Generic[Item]):
    """Pass `next` as `cursor` for the following page. It is null on the last."""

    items: list[Item]
    next: str | None


class ErrorDocument(BaseModel):
    """RFC 9457 problem details."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    problems: list[Problem] = []


class PendingJob(Resource):
    id: str
    kind: str
    state: str
    attempts: int
    note: str | None


class Status(BaseModel):
    """Errors are harm done, such as lost files; warnings are risks, such as a single copy."""

    name: str
    version: str
    errors: list[str]
    warnings: list[str]

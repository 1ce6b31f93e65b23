"""Access's JSON documents."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from sago_platform.resources import Line, Resource
from sago_standards.problems import Problem

DipKind = Literal["access", "originals", "aip"]


class DipRequest(BaseModel):
    """`aip` is the stored bag itself, and is not for portals."""

    model_config = ConfigDict(extra="forbid")

    aip_id: Line
    kind: DipKind = "access"
    version: Annotated[int | None, Field(ge=1, description="By default the latest")] = None


class Dip(Resource):
    id: str
    aip_id: str
    version: int
    kind: str
    state: Annotated[str, Field(description="preparing, ready, failed or expired")]
    requested_by: str
    created_at: datetime
    expires_at: datetime | None
    size: int | None
    problems: list[Problem]

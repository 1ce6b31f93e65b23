"""Access's tables."""

from datetime import datetime
from typing import Any

from sqlalchemy.orm import Mapped, mapped_column

from sago_platform.database import Row


class DipRow(Row):
    __tablename__ = "access_dips"

    id: Mapped[str] = mapped_column(primary_key=True)
    aip_id: Mapped[str] = mapped_column(index=True)
    version: Mapped[int]
    kind: Mapped[str]
    requested_by: Mapped[str]
    created_at: Mapped[datetime]
    state: Mapped[str] = mapped_column(default="preparing", index=True)
    expires_at: Mapped[datetime | None]
    size: Mapped[int | None]
    problems: Mapped[list[Any]] = mapped_column(default=list)

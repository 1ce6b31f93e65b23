"""What the index knows of a change that storage may have lost."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from sago_catalog.records.tables import RevisionRow
from sago_standards.aip.journal import Reach, reach_of


def reach_of_change(session: Session, change_id: str) -> Reach | None:
    lines = session.scalars(select(RevisionRow.data).filter_by(change_id=change_id)).all()
    return reach_of(map(str.encode, lines)) if lines else None

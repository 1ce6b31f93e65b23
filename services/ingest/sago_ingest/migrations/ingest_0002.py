"""Problems of a deposit that only staff may read."""

import sqlalchemy as sa
from alembic import op

revision = "ingest_0002"
down_revision = "ingest_0001"


def upgrade() -> None:
    column = sa.Column("staff_problems", sa.JSON(), nullable=False, server_default="[]")
    op.add_column("ingest_sips", column)

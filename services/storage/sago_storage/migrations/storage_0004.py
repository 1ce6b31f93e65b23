"""The refills of locations that the index knows of."""

import sqlalchemy as sa
from alembic import op

revision = "storage_0004"
down_revision = "storage_0003"


def upgrade() -> None:
    refills = sa.Column("refills", sa.JSON(), nullable=False, server_default="[]")
    op.add_column("storage_journal_state", refills)

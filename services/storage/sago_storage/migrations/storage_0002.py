"""Files in an archive class, and versions that a bucket retains after a deaccession."""

import sqlalchemy as sa
from alembic import op

revision = "storage_0002"
down_revision = "storage_0001"


def upgrade() -> None:
    for table in ("storage_copies", "storage_runs"):
        op.add_column(
            table, sa.Column("archived", sa.BigInteger(), nullable=False, server_default="0")
        )
    retained = sa.Column("retained", sa.JSON(), nullable=False, server_default="[]")
    op.add_column("storage_deaccessions", retained)
    op.add_column("storage_deaccessions", sa.Column("erase_at", sa.DateTime(), nullable=True))

"""Files that were derived from others, and events that name their files."""

import sqlalchemy as sa
from alembic import op

revision = "catalog_0002"
down_revision = "catalog_0001"


def upgrade() -> None:
    op.add_column("catalog_files", sa.Column("source_id", sa.Text(), nullable=True))
    op.add_column("catalog_files", sa.Column("event_id", sa.Text(), nullable=True))
    op.add_column("catalog_files", sa.Column("until_version", sa.BigInteger(), nullable=True))
    op.create_index(op.f("ix_catalog_files_source_id"), "catalog_files", ["source_id"])
    op.add_column(
        "catalog_events", sa.Column("objects", sa.JSON(), nullable=False, server_default="[]")
    )

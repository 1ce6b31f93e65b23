"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "catalog_0001"
down_revision = None
branch_labels = ("catalog",)


def upgrade() -> None:
    op.create_table(
        "catalog_aips",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("depositor", sa.Text(), nullable=False),
        sa.Column("version", sa.BigInteger(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("updated_at", sa.DateTime(), nullable=False),
        sa.Column("file_count", sa.BigInteger(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("context", sa.JSON(), nullable=False),
        sa.Column("empty_folders", sa.JSON(), nullable=False),
        sa.Column("tombstone", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("premis", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_catalog_aips")),
    )
    op.create_index(
        op.f("ix_catalog_aips_created_at_id"), "catalog_aips", ["created_at", "id"], unique=False
    )
    op.create_index(op.f("ix_catalog_aips_depositor"), "catalog_aips", ["depositor"], unique=False)
    op.create_table(
        "catalog_deposits",
        sa.Column("sip_id", sa.Text(), nullable=False),
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("sip_id", name=op.f("pk_catalog_deposits")),
    )
    op.create_index(
        op.f("ix_catalog_deposits_aip_id"), "catalog_deposits", ["aip_id"], unique=False
    )
    op.create_index(
        op.f("ix_catalog_deposits_fingerprint"), "catalog_deposits", ["fingerprint"], unique=False
    )
    op.create_table(
        "catalog_events",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("time", sa.DateTime(), nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("notes", sa.JSON(), nullable=False),
        sa.Column("agents", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_catalog_events")),
    )
    op.create_index(
        op.f("ix_catalog_events_aip_id_time_id"),
        "catalog_events",
        ["aip_id", "time", "id"],
        unique=False,
    )
    op.create_table(
        "catalog_files",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("since_version", sa.BigInteger(), nullable=False),
        sa.Column("use", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("original_name", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("sha512", sa.Text(), nullable=False),
        sa.Column("puid", sa.Text(), nullable=True),
        sa.Column("format_name", sa.Text(), nullable=False),
        sa.Column("format_version", sa.Text(), nullable=True),
        sa.Column("media_type", sa.Text(), nullable=True),
        sa.Column("identified_by", sa.Text(), nullable=True),
        sa.Column("properties", sa.JSON(), nullable=False),
        sa.Column("encrypted", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_catalog_files")),
    )
    op.create_index(
        op.f("ix_catalog_files_aip_id_position"),
        "catalog_files",
        ["aip_id", "position"],
        unique=False,
    )

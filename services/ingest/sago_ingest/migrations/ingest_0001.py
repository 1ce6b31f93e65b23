"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "ingest_0001"
down_revision = None
branch_labels = ("ingest",)


def upgrade() -> None:
    op.create_table(
        "ingest_agreements",
        sa.Column("depositor", sa.Text(), nullable=False),
        sa.Column("hold", sa.Boolean(), nullable=False),
        sa.Column("profile", sa.JSON(none_as_null=True), nullable=True),
        sa.PrimaryKeyConstraint("depositor", name=op.f("pk_ingest_agreements")),
    )
    op.create_table(
        "ingest_sips",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("is_addition", sa.Boolean(), nullable=False),
        sa.Column("depositor", sa.Text(), nullable=False),
        sa.Column("filename", sa.Text(), nullable=True),
        sa.Column("title", sa.Text(), nullable=True),
        sa.Column("context", sa.JSON(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("received_at", sa.DateTime(), nullable=False),
        sa.Column("idempotency_key", sa.Text(), nullable=True),
        sa.Column("request_digest", sa.Text(), nullable=True),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("step", sa.Text(), nullable=True),
        sa.Column("done", sa.BigInteger(), nullable=False),
        sa.Column("total", sa.BigInteger(), nullable=False),
        sa.Column("problems", sa.JSON(), nullable=False),
        sa.Column("package", sa.Text(), nullable=True),
        sa.Column("rebuilds", sa.BigInteger(), nullable=False),
        sa.Column("decided_by", sa.Text(), nullable=True),
        sa.Column("decided_at", sa.DateTime(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("ended_at", sa.DateTime(), nullable=True),
        sa.Column("aip_version", sa.BigInteger(), nullable=True),
        sa.Column("inventory_digest", sa.Text(), nullable=True),
        sa.Column("locations", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_ingest_sips")),
        sa.UniqueConstraint(
            "depositor", "idempotency_key", name=op.f("uq_ingest_sips_depositor_idempotency_key")
        ),
    )
    op.create_index(
        op.f("ix_ingest_sips_received_at_id"), "ingest_sips", ["received_at", "id"], unique=False
    )
    op.create_index(op.f("ix_ingest_sips_state"), "ingest_sips", ["state"], unique=False)
    op.create_table(
        "ingest_uploads",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("depositor", sa.Text(), nullable=False),
        sa.Column("idempotency_key", sa.Text(), nullable=True),
        sa.Column("length", sa.BigInteger(), nullable=False),
        sa.Column("offset", sa.BigInteger(), nullable=False),
        sa.Column("metadata_header", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_ingest_uploads")),
        sa.UniqueConstraint(
            "depositor", "idempotency_key", name=op.f("uq_ingest_uploads_depositor_idempotency_key")
        ),
    )

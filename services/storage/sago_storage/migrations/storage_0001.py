"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "storage_0001"
down_revision = None
branch_labels = ("storage",)


def upgrade() -> None:
    op.create_table(
        "storage_aips",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("depositor", sa.Text(), nullable=False),
        sa.Column("is_change", sa.Boolean(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("version", sa.BigInteger(), nullable=False),
        sa.Column("inventory_digest", sa.Text(), nullable=False),
        sa.Column("condition", sa.Text(), nullable=False),
        sa.Column("troubled", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_storage_aips")),
    )
    op.create_index(op.f("ix_storage_aips_condition"), "storage_aips", ["condition"], unique=False)
    op.create_table(
        "storage_copies",
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("checked_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("aip_id", "location", name=op.f("pk_storage_copies")),
    )
    op.create_index(
        op.f("ix_storage_copies_location_checked_at"),
        "storage_copies",
        ["location", "checked_at"],
        unique=False,
    )
    op.create_table(
        "storage_deaccessions",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("requested_by", sa.Text(), nullable=False),
        sa.Column("requested_at", sa.DateTime(), nullable=False),
        sa.Column("approved_by", sa.Text(), nullable=True),
        sa.Column("approved_at", sa.DateTime(), nullable=True),
        sa.Column("description", sa.JSON(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_storage_deaccessions")),
    )
    op.create_index(
        op.f("ix_storage_deaccessions_aip_id"), "storage_deaccessions", ["aip_id"], unique=False
    )
    op.create_table(
        "storage_findings",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("run_id", sa.Text(), nullable=False),
        sa.Column("aip_id", sa.Text(), nullable=True),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_storage_findings")),
    )
    op.create_index(
        op.f("ix_storage_findings_run_id_aip_id"),
        "storage_findings",
        ["run_id", "aip_id"],
        unique=False,
    )
    op.create_table(
        "storage_logs",
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("is_pending", sa.Boolean(), nullable=False),
        sa.Column("text", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("aip_id", "path", name=op.f("pk_storage_logs")),
    )
    op.create_index(
        op.f("ix_storage_logs_is_pending"), "storage_logs", ["is_pending"], unique=False
    )
    op.create_table(
        "storage_runs",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("requested_by", sa.Text(), nullable=True),
        sa.Column("aip_id", sa.Text(), nullable=True),
        sa.Column("location", sa.Text(), nullable=True),
        sa.Column("options", sa.JSON(), nullable=False),
        sa.Column("started_at", sa.DateTime(), nullable=False),
        sa.Column("ended_at", sa.DateTime(), nullable=True),
        sa.Column("aips", sa.BigInteger(), nullable=False),
        sa.Column("aips_done", sa.BigInteger(), nullable=False),
        sa.Column("aips_failed", sa.BigInteger(), nullable=False),
        sa.Column("written", sa.BigInteger(), nullable=False),
        sa.Column("checked", sa.BigInteger(), nullable=False),
        sa.Column("damaged", sa.BigInteger(), nullable=False),
        sa.Column("repaired", sa.BigInteger(), nullable=False),
        sa.Column("lost", sa.BigInteger(), nullable=False),
        sa.Column("down", sa.JSON(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_storage_runs")),
    )
    op.create_index(
        op.f("ix_storage_runs_kind_started_at_id"),
        "storage_runs",
        ["kind", "started_at", "id"],
        unique=False,
    )
    op.create_index(op.f("ix_storage_runs_state"), "storage_runs", ["state"], unique=False)
    op.create_table(
        "storage_visits",
        sa.Column("run_id", sa.Text(), nullable=False),
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("is_done", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("run_id", "aip_id", name=op.f("pk_storage_visits")),
    )
    op.create_index(
        op.f("ix_storage_visits_run_id_is_done_position"),
        "storage_visits",
        ["run_id", "is_done", "position"],
        unique=False,
    )

"""The journal, its time-stamps, conflicts, and losses that are not yet acknowledged."""

import sqlalchemy as sa
from alembic import op

revision = "storage_0003"
down_revision = "storage_0002"


def upgrade() -> None:
    losses = sa.Column("open_losses", sa.BigInteger(), nullable=False, server_default="0")
    op.add_column("storage_aips", losses)
    op.add_column("storage_aips", sa.Column("intended_digest", sa.Text()))
    op.execute("UPDATE storage_aips SET open_losses = 1 WHERE condition = 'lost'")
    op.create_table(
        "storage_entries",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("number", sa.BigInteger(), nullable=False),
        sa.Column("sha512", sa.Text(), nullable=False),
        sa.Column("previous", sa.Text()),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("is_set_aside", sa.Boolean(), nullable=False),
        sa.Column("source", sa.Text()),
        sa.Column("awaits", sa.Text()),
        sa.PrimaryKeyConstraint("name", name="pk_storage_entries"),
    )
    op.create_table(
        "storage_facts",
        sa.Column("number", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("entry", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("aip_id", sa.Text()),
        sa.PrimaryKeyConstraint("number", "position", name="pk_storage_facts"),
    )
    op.create_table(
        "storage_journal_state",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("survey_awaits", sa.Text()),
        sa.Column("surveyed", sa.JSON(), nullable=False),
        sa.Column("stamp_tried_at", sa.DateTime()),
        sa.Column("stamp_failure", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="pk_storage_journal_state"),
    )
    op.create_table(
        "storage_stamps",
        sa.Column("entry", sa.Text(), nullable=False),
        sa.Column("stamped_at", sa.DateTime(), nullable=False),
        sa.Column("reply", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("entry", name="pk_storage_stamps"),
    )
    op.create_table(
        "storage_conflicts",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("found_at", sa.DateTime(), nullable=False),
        sa.Column("aip_id", sa.Text()),
        sa.Column("holds_archive", sa.Boolean(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("sides", sa.JSON(), nullable=False),
        sa.Column("material", sa.JSON(), nullable=False),
        sa.Column("kept", sa.Text()),
        sa.Column("decided_by", sa.Text()),
        sa.Column("decided_at", sa.DateTime()),
        sa.Column("reason", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="pk_storage_conflicts"),
    )
    for table, column in (
        ("storage_entries", "number"),
        ("storage_entries", "awaits"),
        ("storage_facts", "kind"),
        ("storage_facts", "aip_id"),
        ("storage_conflicts", "state"),
    ):
        op.create_index(f"ix_{table}_{column}", table, [column])

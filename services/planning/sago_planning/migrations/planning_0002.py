"""Access copies, the policy, and runs."""

import sqlalchemy as sa
from alembic import op

revision = "planning_0002"
down_revision = "planning_0001"


def upgrade() -> None:
    op.create_table(
        "planning_profiles",
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("puid", sa.Text(), nullable=False),
        sa.Column("media_type", sa.Text(), nullable=False),
        sa.Column("extension", sa.Text(), nullable=False),
        sa.Column("codec", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=True),
        sa.Column("files", sa.BigInteger(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("migrated", sa.BigInteger(), nullable=False),
        sa.Column("encrypted", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint(
            "aip_id", "puid", "media_type", "extension", "codec", name=op.f("pk_planning_profiles")
        ),
    )
    op.create_table(
        "planning_copyings",
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("round", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("checked_at", sa.DateTime(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("aip_id", name=op.f("pk_planning_copyings")),
    )
    op.create_index(op.f("ix_planning_copyings_checked_at"), "planning_copyings", ["checked_at"])
    op.create_table(
        "planning_copied",
        sa.Column("file_id", sa.Text(), nullable=False),
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("code", sa.Text(), nullable=True),
        sa.Column("message", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("file_id", name=op.f("pk_planning_copied")),
    )
    op.create_index(op.f("ix_planning_copied_aip_id"), "planning_copied", ["aip_id"])
    op.create_table(
        "planning_access_copies",
        sa.Column("file_id", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("page", sa.BigInteger(), nullable=False),
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("media_type", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("sha512", sa.Text(), nullable=False),
        sa.Column("width", sa.BigInteger(), nullable=True),
        sa.Column("height", sa.BigInteger(), nullable=True),
        sa.Column("duration", sa.Float(), nullable=True),
        sa.PrimaryKeyConstraint("file_id", "role", "page", name=op.f("pk_planning_access_copies")),
    )
    op.create_index(op.f("ix_planning_access_copies_aip_id"), "planning_access_copies", ["aip_id"])
    op.create_table(
        "planning_policies",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("made_at", sa.DateTime(), nullable=False),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("rules", sa.JSON(none_as_null=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_planning_policies")),
    )
    op.create_table(
        "planning_runs",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("requested_by", sa.Text(), nullable=False),
        sa.Column("order", sa.JSON(), nullable=False),
        sa.Column("rules", sa.JSON(), nullable=False),
        sa.Column("started_at", sa.DateTime(), nullable=False),
        sa.Column("ended_at", sa.DateTime(), nullable=True),
        sa.Column("is_listed", sa.Boolean(), nullable=False),
        sa.Column("plan", sa.JSON(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_planning_runs")),
    )
    op.create_index(
        op.f("ix_planning_runs_kind_started_at_id"), "planning_runs", ["kind", "started_at", "id"]
    )
    op.create_table(
        "planning_run_files",
        sa.Column("run_id", sa.Text(), nullable=False),
        sa.Column("file_id", sa.Text(), nullable=False),
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("puid", sa.Text(), nullable=True),
        sa.Column("rule", sa.Text(), nullable=True),
        sa.Column("target", sa.Text(), nullable=True),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("code", sa.Text(), nullable=True),
        sa.Column("message", sa.Text(), nullable=True),
        sa.Column("derivative_id", sa.Text(), nullable=True),
        sa.Column("result", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("tries", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("run_id", "file_id", name=op.f("pk_planning_run_files")),
    )
    op.create_index(op.f("ix_planning_run_files_file_id"), "planning_run_files", ["file_id"])
    op.create_index(
        op.f("ix_planning_run_files_run_id_aip_id_position"),
        "planning_run_files",
        ["run_id", "aip_id", "position"],
    )
    op.create_index(
        op.f("ix_planning_run_files_run_id_outcome_aip_id_position"),
        "planning_run_files",
        ["run_id", "outcome", "aip_id", "position"],
    )

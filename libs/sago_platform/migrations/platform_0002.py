"""Accounts, their sessions, and attempts to sign in."""

import sqlalchemy as sa
from alembic import op

revision = "platform_0002"
down_revision = "platform_0001"


def upgrade() -> None:
    op.create_table(
        "platform_accounts",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("disabled_at", sa.DateTime(), nullable=True),
        sa.Column("signed_in_at", sa.DateTime(), nullable=True),
        sa.Column("invitation_digest", sa.Text(), nullable=True),
        sa.Column("invitation_ends", sa.DateTime(), nullable=True),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_platform_accounts")),
        sa.UniqueConstraint(
            "invitation_digest", name=op.f("uq_platform_accounts_invitation_digest")
        ),
    )
    op.create_table(
        "platform_sessions",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("began_at", sa.DateTime(), nullable=False),
        sa.Column("seen_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("digest", name=op.f("pk_platform_sessions")),
    )
    op.create_index(op.f("ix_platform_sessions_name"), "platform_sessions", ["name"], unique=False)
    op.create_table(
        "platform_attempts",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("time", sa.DateTime(), nullable=False),
        sa.Column("name_digest", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_platform_attempts")),
    )
    op.create_index(op.f("ix_platform_attempts_time"), "platform_attempts", ["time"], unique=False)

"""DIPs of records, portals, requests, comments and harvests."""

import sqlalchemy as sa
from alembic import op

revision = "access_0002"
down_revision = "access_0001"
depends_on = "platform_0001"


def _plea(table: str, *own: sa.Column[str]) -> None:
    op.create_table(
        table,
        sa.Column("id", sa.Text(), nullable=False),
        *(sa.Column(x, sa.Text(), nullable=False) for x in ("record_id", "name", "contact")),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("decided_by", sa.Text()),
        sa.Column("decided_at", sa.DateTime()),
        *own,
        sa.PrimaryKeyConstraint("id", name=f"pk_{table}"),
    )
    for column in ("origin", "state"):
        op.create_index(f"ix_{table}_{column}", table, [column])


def upgrade() -> None:
    with op.batch_alter_table("access_dips") as dips:
        dips.alter_column("aip_id", existing_type=sa.Text(), nullable=True)
        dips.alter_column("version", existing_type=sa.BigInteger(), nullable=True)
        for name in ("record_id", "view_of", "role", "request_id", "link_secret"):
            dips.add_column(sa.Column(name, sa.Text()))
        for name in ("file_ids", "aip_ids", "relies_on"):
            dips.add_column(sa.Column(name, sa.JSON()))
        dips.add_column(sa.Column("checked_serial", sa.BigInteger()))
        for name, default in (("entitlement", "trusted"), ("base_url", "")):
            dips.add_column(sa.Column(name, sa.Text(), nullable=False, server_default=default))
    op.create_table(
        "access_portals",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("entitlement", sa.Text(), nullable=False),
        *(sa.Column(name, sa.Text()) for name in ("webhook_url", "webhook_secret", "set_by")),
        sa.PrimaryKeyConstraint("name", name="pk_access_portals"),
    )
    # These portals were given their tokens in order to fetch any AIP's originals, and still can.
    op.execute(
        "INSERT INTO access_portals (name, entitlement) SELECT DISTINCT name, 'trusted' "
        "FROM platform_tokens WHERE role = 'portal' AND revoked_at IS NULL"
    )
    _plea(
        "access_requests",
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("use", "key")),
        *(sa.Column(name, sa.Text()) for name in ("reason", "dip_id")),
    )
    _plea("access_comments", *(sa.Column(x, sa.Text(), nullable=False) for x in ("kind", "text")))
    op.create_table(
        "access_harvest",
        sa.Column("record_id", sa.Text(), nullable=False),
        sa.Column("number", sa.BigInteger(), nullable=False),
        sa.Column("dated_at", sa.DateTime(), nullable=False),
        sa.Column("is_deleted", sa.Boolean(), nullable=False),
        sa.Column("sets", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("record_id", name="pk_access_harvest"),
        sa.UniqueConstraint("number", name="uq_access_harvest_number"),
    )
    op.create_index("ix_access_harvest_dated_at", "access_harvest", ["dated_at"])
    op.create_table(
        "access_harvest_mark",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("serial", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_access_harvest_mark"),
    )

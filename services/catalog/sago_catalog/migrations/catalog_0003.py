"""Rights in the index. Old rows are closed and stale, until a job has worked them out again."""

import sqlalchemy as sa
from alembic import op

revision = "catalog_0003"
down_revision = "catalog_0002"


def upgrade() -> None:
    for table, name, kind, default in (
        ("catalog_records", "described_from", sa.Text(), sa.literal("9999-12-31")),
        ("catalog_records", "served_from", sa.Text(), sa.literal("9999-12-31")),
        ("catalog_records", "is_stated", sa.Boolean(), sa.false()),
        ("catalog_records", "serial", sa.BigInteger(), sa.literal(0)),
        ("catalog_texts", "text_shown", sa.BigInteger(), sa.literal(0)),
        ("catalog_texts", "readings_shown", sa.BigInteger(), sa.literal(0)),
        ("catalog_facets", "is_shown", sa.Boolean(), sa.false()),
    ):
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default=default))
    op.add_column("catalog_records", sa.Column("path", sa.Text(), nullable=True))
    op.add_column("catalog_records", sa.Column("stale_on", sa.Text(), nullable=True))
    op.execute("UPDATE catalog_records SET stale_on = '0001-01-01'")
    for columns in (["aip_id", "path"], ["stale_on"], ["serial"]):
        op.create_index(f"ix_catalog_records_{'_'.join(columns)}", "catalog_records", columns)
    for table, before, more in (
        ("catalog_links", ["target_id"], ["relation"]),
        ("catalog_records", ["parent_id"], ["kind", "id", "slot"]),
        ("catalog_facets", ["facet", "value"], ["is_shown"]),
    ):
        op.drop_index("_".join(["ix", table, *before]), table)
        op.create_index("_".join(["ix", table, *before, *more]), table, before + more)
    if op.get_bind().dialect.name == "sqlite":
        with op.batch_alter_table("catalog_texts") as texts:
            texts.alter_column("slot", type_=sa.Integer())

"""Paths of any length in the index, and Hanja read by Unihan."""

import sqlalchemy as sa
from alembic import op

revision = "catalog_0004"
down_revision = "catalog_0003"


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        name = "ix_catalog_records_aip_id_path"
        op.drop_index(name, "catalog_records")
        op.create_index(name, "catalog_records", ["aip_id", sa.text("md5(path)")])
    op.execute(
        "UPDATE catalog_records SET stale_on = '0001-01-01' "
        "WHERE slot IN (SELECT slot FROM catalog_texts WHERE readings <> '')"
    )

"""The sources of changes, depositors' proposals, and links that the public may not follow."""

import sqlalchemy as sa
from alembic import op

revision = "catalog_0005"
down_revision = "catalog_0004"

_NAMES_A_DONOR = " OR ".join(
    f"lower(data) LIKE '%\"role\"%{word}%'"
    for word in ("dona", "donor", "dnr", "depositor", "dpt", "기증", "기탁", "寄")
)


def upgrade() -> None:
    _hide_links()
    _describe_changes()
    op.add_column("catalog_imports", sa.Column("preview", sa.Text(), nullable=True))
    op.create_table(
        "catalog_proposals",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("change_id", sa.Text(), nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("sip_id", sa.Text(), nullable=False),
        sa.Column("data", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_catalog_proposals"),
    )
    op.create_index("ix_catalog_proposals_aip_id", "catalog_proposals", ["aip_id"])
    op.create_table(
        "catalog_verdicts",
        sa.Column("proposal_id", sa.Text(), nullable=False),
        sa.Column("change_id", sa.Text(), nullable=False),
        sa.Column("is_accepted", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("proposal_id", name="pk_catalog_verdicts"),
    )
    op.create_table(
        "catalog_reviews",
        sa.Column("id", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_catalog_reviews"),
    )
    op.execute("INSERT INTO catalog_reviews SELECT 'upgrade' FROM catalog_records LIMIT 1")


def _hide_links() -> None:
    """Rows that may name a donor hide all their names, until a job has worked them out again."""
    op.add_column(
        "catalog_links",
        sa.Column("is_shown", sa.Boolean(), nullable=False, server_default=sa.true()),
    )
    op.execute(
        "UPDATE catalog_links SET is_shown = false "
        "WHERE element IN ('holder', 'accession', 'not_same_as', 'donor') "
        f"OR slot IN (SELECT slot FROM catalog_records WHERE {_NAMES_A_DONOR})"
    )
    op.drop_index("ix_catalog_links_target_id_relation", "catalog_links")
    columns = ["target_id", "relation", "is_shown"]
    op.create_index("ix_catalog_links_target_id_relation_is_shown", "catalog_links", columns)
    op.execute(
        "UPDATE catalog_records SET stale_on = '0001-01-01' WHERE id IN ("
        f"WITH RECURSIVE heirs(id) AS (SELECT id FROM catalog_records WHERE {_NAMES_A_DONOR} "
        "UNION SELECT child.id FROM catalog_records child "
        "JOIN heirs ON child.parent_id = heirs.id) "
        "SELECT id FROM heirs)"
    )


def _describe_changes() -> None:
    source = sa.Column("source", sa.Text(), nullable=False, server_default="edit")
    op.add_column("catalog_changes", source)
    for name in ("created", "updated", "deleted"):
        count = sa.Column(name, sa.BigInteger(), nullable=False, server_default="0")
        op.add_column("catalog_changes", count)
    for name in ("undoes", "account"):
        op.add_column("catalog_changes", sa.Column(name, sa.Text(), nullable=True))
    for name in ("made_at", "undoes"):
        op.create_index(f"ix_catalog_changes_{name}", "catalog_changes", [name])
    for name in ("Deposit", "Import"):
        op.execute(
            f"UPDATE catalog_changes SET source = '{name.lower()}' WHERE reason LIKE '{name} of %'"
        )
    lines = "SELECT count(*) FROM catalog_revisions WHERE change_id = catalog_changes.id AND"
    deleted = "LIKE '%\"is_deleted\"_true%'"
    op.execute(
        f"UPDATE catalog_changes SET created = ({lines} revision = 1), "
        f"updated = ({lines} revision > 1 AND data NOT {deleted}), "
        f"deleted = ({lines} revision > 1 AND data {deleted})"
    )

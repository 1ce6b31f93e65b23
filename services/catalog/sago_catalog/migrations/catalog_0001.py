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
        "catalog_changes",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("made_at", sa.DateTime(), nullable=False),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("is_stored", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_catalog_changes")),
    )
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
        "catalog_facets",
        sa.Column("slot", sa.BigInteger(), nullable=False),
        sa.Column("facet", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("slot", "facet", "value", name=op.f("pk_catalog_facets")),
        sqlite_with_rowid=False,
    )
    op.create_index(
        op.f("ix_catalog_facets_facet_value"), "catalog_facets", ["facet", "value"], unique=False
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
    op.create_table(
        "catalog_imports",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("requested_by", sa.Text(), nullable=False),
        sa.Column("requested_at", sa.DateTime(), nullable=False),
        sa.Column("filename", sa.Text(), nullable=False),
        sa.Column("options", sa.JSON(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("result", sa.JSON(none_as_null=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_catalog_imports")),
    )
    op.create_table(
        "catalog_keys",
        sa.Column("slot", sa.BigInteger(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("slot", "key", name=op.f("pk_catalog_keys")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_catalog_keys_key"), "catalog_keys", ["key"], unique=False)
    op.create_table(
        "catalog_links",
        sa.Column("slot", sa.BigInteger(), nullable=False),
        sa.Column("element", sa.Text(), nullable=False),
        sa.Column("target_id", sa.Text(), nullable=False),
        sa.Column("relation", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("slot", "element", "target_id", name=op.f("pk_catalog_links")),
        sqlite_with_rowid=False,
    )
    op.create_index(
        op.f("ix_catalog_links_target_id"), "catalog_links", ["target_id"], unique=False
    )
    op.create_table(
        "catalog_records",
        sa.Column("slot", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("data", sa.Text(), nullable=False),
        sa.Column("parent_id", sa.Text(), nullable=True),
        sa.Column("merged_into", sa.Text(), nullable=True),
        sa.Column("is_live", sa.Boolean(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("date", sa.Text(), nullable=True),
        sa.Column("earliest", sa.Text(), nullable=True),
        sa.Column("latest", sa.Text(), nullable=True),
        sa.Column("in_time", sa.Text(), nullable=False),
        sa.Column("missing", sa.Text(), nullable=False),
        sa.Column("aip_id", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("slot", name=op.f("pk_catalog_records")),
        sa.UniqueConstraint("id", name=op.f("uq_catalog_records_id")),
    )
    op.create_index(op.f("ix_catalog_records_aip_id"), "catalog_records", ["aip_id"], unique=False)
    op.create_index(
        op.f("ix_catalog_records_kind_position"),
        "catalog_records",
        ["kind", "position"],
        unique=False,
    )
    op.create_index(
        op.f("ix_catalog_records_merged_into"), "catalog_records", ["merged_into"], unique=False
    )
    op.create_index(
        op.f("ix_catalog_records_parent_id"), "catalog_records", ["parent_id"], unique=False
    )
    op.create_index(
        op.f("ix_catalog_records_position"), "catalog_records", ["position"], unique=False
    )
    op.create_table(
        "catalog_revisions",
        sa.Column("change_id", sa.Text(), nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("record_id", sa.Text(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("data", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("change_id", "position", name=op.f("pk_catalog_revisions")),
    )
    op.create_index(
        op.f("ix_catalog_revisions_record_id"), "catalog_revisions", ["record_id"], unique=False
    )
    op.create_table(
        "catalog_serials",
        sa.Column("stem", sa.Text(), nullable=False),
        sa.Column("highest", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("stem", name=op.f("pk_catalog_serials")),
    )
    op.create_table(
        "catalog_stale_aips",
        sa.Column("aip_id", sa.Text(), nullable=False),
        sa.Column("since", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("aip_id", name=op.f("pk_catalog_stale_aips")),
    )
    op.create_table(
        "catalog_texts",
        sa.Column("slot", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("titles", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("readings", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("slot", name=op.f("pk_catalog_texts")),
    )
    # The word index. Each database has its own kind, so it is no part of the models.
    if op.get_bind().dialect.name == "sqlite":
        op.execute(
            "CREATE VIRTUAL TABLE catalog_search "
            "USING fts5(tokens, tokenize=ascii, detail=none, columnsize=0)"
        )
    else:
        op.execute("CREATE TABLE catalog_search (rowid bigint PRIMARY KEY, tokens tsvector)")
        op.execute("CREATE INDEX ix_catalog_search_tokens ON catalog_search USING gin (tokens)")

"""Brings the database to the current schema. Each owner of tables has its own Alembic branch."""

import os
from collections.abc import Iterable
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import text

from sago_platform.database import Database
from sago_platform.settings import SetupError

_HERE = Path(__file__).parent
_POSTGRES_LOCK = 0x5A60


def alembic_config(migration_folders: Iterable[Path]) -> Config:
    config = Config()
    folders = os.pathsep.join(map(str, (_HERE / "migrations", *migration_folders)))
    config.set_main_option("script_location", str(_HERE / "alembic").replace("%", "%%"))
    config.set_main_option("version_locations", folders.replace("%", "%%"))
    config.set_main_option("path_separator", "os")
    return config


def upgrade(database: Database, migration_folders: Iterable[Path]) -> None:
    """Safe for several processes to call at once."""
    database.check()
    config = alembic_config(migration_folders)
    with database.write() as session:
        connection = config.attributes["connection"] = session.connection()
        if connection.dialect.name == "postgresql":
            connection.execute(text(f"SELECT pg_advisory_xact_lock({_POSTGRES_LOCK})"))
        try:
            command.upgrade(config, "heads")
        except CommandError as cause:
            raise SetupError(f"The database was made by a newer Sago ({cause}).") from cause

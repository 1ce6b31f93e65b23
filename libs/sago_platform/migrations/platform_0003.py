"""How long a job has been held up, and by what."""

import sqlalchemy as sa
from alembic import op

revision = "platform_0003"
down_revision = "platform_0002"


def upgrade() -> None:
    for name, kind in (("started", sa.Float()), ("put_back", sa.Float()), ("obstacle", sa.Text())):
        op.add_column("platform_jobs", sa.Column(name, kind, nullable=True))

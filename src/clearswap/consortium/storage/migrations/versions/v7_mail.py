"""Format 7: why a message waits."""

import sqlalchemy as sa
from alembic import op

revision = "7"
down_revision = "6"


def upgrade() -> None:
    """Add the new columns."""
    op.add_column("messages", sa.Column("delay", sa.Text))
    op.add_column("messages", sa.Column("delays", sa.Integer, nullable=False, server_default="0"))

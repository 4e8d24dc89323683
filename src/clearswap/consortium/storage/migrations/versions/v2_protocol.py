"""Format 2: a consortium has a protocol, and its instance may have values."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    """Add the column. Every consortium of format 1 runs CLEAR."""
    op.add_column(
        "consortia", sa.Column("protocol", sa.Text, nullable=False, server_default="clear")
    )

"""Format 6."""

revision = "6"
down_revision = "5"


def upgrade() -> None:
    """Add the new tables and columns."""

"""Format 7."""

revision = "7"
down_revision = "6"


def upgrade() -> None:
    """Add the new tables and columns."""

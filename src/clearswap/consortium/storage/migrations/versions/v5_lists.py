"""Format 5: the next exchange, members' claims, private declines, and escrow."""

import sqlalchemy as sa
from alembic import op

revision = "5"
down_revision = "4"


def _owner() -> sa.Column[int]:
    return sa.Column("consortium", sa.Integer, sa.ForeignKey("consortia.id"), primary_key=True)


def _switch(name: str) -> sa.Column[bool]:
    return sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false())


def upgrade() -> None:
    """Add the new tables and columns."""
    op.add_column("instances", _switch("per_member_goods"))
    op.add_column("instances", sa.Column("received", sa.JSON))
    op.add_column("instances", sa.Column("claims", sa.JSON))
    op.add_column("lists", sa.Column("sent_back", sa.Text, nullable=False, server_default=""))
    op.add_column("handovers", sa.Column("approved", sa.JSON))
    op.add_column("handovers", sa.Column("refusal", sa.Text, nullable=False, server_default=""))
    op.create_table(
        "settings",
        _owner(),
        _switch("escrow"),
        sa.Column("delivery_date", sa.Text),
        sa.Column("carried_over", sa.JSON),
        sa.Column("followed_by", sa.Integer),
    )
    op.create_table(
        "declines",
        _owner(),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("entry", sa.JSON),
    )

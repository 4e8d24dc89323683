"""Format 4: a signing key, members' contacts and their mail, own lists, and hand-overs."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "4"
down_revision = "3"


def _keys(*names: str) -> list[sa.Column[int]]:
    owner = sa.Column("consortium", sa.Integer, sa.ForeignKey("consortia.id"), primary_key=True)
    return [
        owner,
        *(sa.Column(n, sa.Integer, primary_key=True, autoincrement=False) for n in names),
    ]


def _switch(name: str) -> sa.Column[bool]:
    return sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false())


def upgrade() -> None:
    """Add the tables. An older sign-in link stays valid, and belongs to no particular contact."""
    keys = op.create_table(
        "keys",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("secret", sa.LargeBinary, nullable=False),
    )
    op.bulk_insert(keys, [{"name": "clearswap", "secret": secrets.token_bytes(32)}])
    op.add_column("consortia", _switch("own_lists"))
    op.add_column("consortia", sa.Column("site", sa.Text))
    op.add_column("instances", _switch("is_overlap"))
    op.add_column("tokens", sa.Column("person", sa.Integer))
    op.add_column("tokens", sa.Column("seed", sa.Text))
    op.create_table(
        "people",
        *_keys("member", "person"),
        sa.Column("email", sa.Text, nullable=False),
        sa.Column("access", sa.Text, nullable=False),
    )
    op.create_table(
        "messages",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column(
            "consortium", sa.Integer, sa.ForeignKey("consortia.id"), nullable=False, index=True
        ),
        sa.Column("member", sa.Integer, nullable=False),
        sa.Column("person", sa.Integer, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("round", sa.Integer, nullable=False),
        sa.Column("due", sa.Text, index=True),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("error", sa.Text),
    )
    op.create_table(
        "lists",
        *_keys("member"),
        sa.Column("entries", sa.JSON, nullable=False),
        sa.Column("preview", sa.JSON, nullable=False),
    )
    op.create_table(
        "handovers",
        *_keys("member", "partner"),
        sa.Column("place", sa.Text, nullable=False),
        sa.Column("sums", sa.JSON, nullable=False),
        sa.Column("problem", sa.Text, nullable=False),
    )
    op.create_table(
        "uploads",
        sa.Column("batch", sa.Text, primary_key=True),
        sa.Column("field", sa.Text, primary_key=True),
        sa.Column("consortium", sa.Integer, sa.ForeignKey("consortia.id")),
        sa.Column("time", sa.Text, nullable=False),
        sa.Column("file_name", sa.JSON),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )

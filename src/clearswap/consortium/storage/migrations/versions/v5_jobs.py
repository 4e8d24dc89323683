"""Format 5: jobs, replaceable keys, the next exchange, private declines, and escrow."""

import sqlalchemy as sa
from alembic import op

from clearswap.consortium.log.signatures import Signer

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
    op.add_column("messages", sa.Column("delay", sa.Text))
    op.add_column("messages", sa.Column("delays", sa.Integer, nullable=False, server_default="0"))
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
    op.create_table(
        "jobs",
        _owner(),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("queued", sa.Double, nullable=False),
        sa.Column("lease", sa.Text),
        sa.Column("leased_until", sa.Double, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("stage", sa.Text),
        sa.Column("share", sa.Double),
        sa.Column("error", sa.Text),
        sa.Column("result", sa.LargeBinary),
    )
    _move_signing_key()


def _move_signing_key() -> None:
    """Make the one key so far the key of every consortium."""
    keys = op.create_table(
        "signing_keys",
        sa.Column("first_consortium", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("verifier", sa.Text, nullable=False),
        sa.Column("secret", sa.LargeBinary),
    )
    name, secret = op.get_bind().execute(sa.text("SELECT name, secret FROM keys")).one()
    verifier = str(Signer(name, secret).key)
    op.bulk_insert(keys, [{"first_consortium": 1, "verifier": verifier, "secret": secret}])
    op.drop_table("keys")

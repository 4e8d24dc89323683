"""Format 6: jobs, and signing keys that can be replaced."""

import sqlalchemy as sa
from alembic import op

from clearswap.consortium.log.signatures import Signer

revision = "6"
down_revision = "5"


def upgrade() -> None:
    """Add the tables. The one key so far becomes the key of every consortium."""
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
    op.create_table(
        "jobs",
        sa.Column("consortium", sa.Integer, sa.ForeignKey("consortia.id"), primary_key=True),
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

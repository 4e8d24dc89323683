"""Tables and columns for rounds."""

import sqlalchemy as sa

from clearswap.consortium.storage.schema import metadata

# Slow work that is waiting or running, that has failed, or whose result is kept. Times are Unix
# times, because whole seconds cannot tell whether an answer arrived before a round closed.
jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("consortium", sa.ForeignKey("consortia.id"), primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("subject", sa.Text, primary_key=True),
    sa.Column("queued", sa.Double, nullable=False),
    sa.Column("lease", sa.Text),  # A random text that identifies the current attempt.
    sa.Column("leased_until", sa.Double, nullable=False),  # No attempt begins before this.
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("stage", sa.Text),
    sa.Column("share", sa.Double),
    sa.Column("error", sa.Text),
    sa.Column("result", sa.LargeBinary),
)
# A key signs for the consortia from its first up to the next key's first. Without a secret, the
# private key is in the key file.
signing_keys = sa.Table(
    "signing_keys",
    metadata,
    sa.Column("first_consortium", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("verifier", sa.Text, nullable=False),
    sa.Column("secret", sa.LargeBinary),
)
if "keys" in metadata.tables:
    metadata.remove(metadata.tables["keys"])  # `signing_keys` replaces it.

"""Format 3: terms, who enrolled each member, and how often each member has changed something."""

import json

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"

_ENROLMENTS = sa.text(
    "SELECT consortium, member, body FROM events WHERE member IS NOT NULL "
    "AND (body LIKE :joined OR body LIKE :declined) ORDER BY number"
).bindparams(joined='%"kind": "joined"%', declined='%"kind": "declined"%')
_SET_ENROLLED_BY = sa.text(
    "UPDATE members SET enrolled_by = :by WHERE consortium = :consortium AND member = :member"
)


def upgrade() -> None:
    """Add the columns. Older consortia get no terms, and their events show who enrolled whom."""
    for name in ("organiser", "organiser_contact", "terms"):
        op.add_column("consortia", sa.Column(name, sa.Text, nullable=False, server_default=""))
    op.add_column("members", sa.Column("enrolled_by", sa.Text))
    op.add_column("members", sa.Column("changes", sa.Integer, nullable=False, server_default="0"))
    op.add_column("members", sa.Column("changes_since", sa.Text))
    connection = op.get_bind()
    for consortium, member, body in connection.execute(_ENROLMENTS).all():
        by = json.loads(body)["data"]["by"]
        connection.execute(_SET_ENROLLED_BY, {"by": by, "consortium": consortium, "member": member})

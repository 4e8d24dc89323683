"""Format 1: the first tables."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    """Create every table."""
    op.create_table(
        "consortia",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        *_required(state=sa.Text, fingerprint=sa.Text, head=sa.Text),
        *_required(round=sa.Integer, events=sa.Integer),
        sa.Column("round_seconds", sa.Integer),
        sa.Column("deadline", sa.Text),
    )
    _owned("instances", [], *_required(body=sa.LargeBinary, preview=sa.JSON))
    _owned("members", ["member"], *_required(enrolment=sa.Text, note=sa.Text, invited=sa.Boolean))
    _owned(
        "rounds",
        ["round"],
        *_required(digest=sa.Text, proposals=sa.LargeBinary),
        sa.Column("closing_reason", sa.Text),
        sa.Column("closing_receipt", sa.Text),
    )
    _owned(
        "sheets",
        ["round", "member"],
        *_required(answers=sa.Text, refusals=sa.JSON, submitted=sa.Boolean),
        sa.Column("entered_by", sa.Text),
        sa.Column("receipt", sa.Text),
    )
    _owned(
        "deliveries", ["giver", "receiver", "good"], sa.Column("step", sa.Text, primary_key=True)
    )
    _owned("events", ["number"], sa.Column("member", sa.Integer), *_required(body=sa.Text))
    op.create_table(
        "tokens",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("consortium", sa.Integer, sa.ForeignKey("consortia.id")),
        sa.Column("member", sa.Integer),
        sa.Column("expires", sa.Text),
    )
    op.create_table(
        "failures",
        sa.Column("id", sa.Integer, primary_key=True),
        *_required(client=sa.Text, time=sa.Text),
    )
    op.create_index("ix_failures_client", "failures", ["client"])


def _required(**kinds: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in kinds.items()]


def _owned(table: str, keys: list[str], *columns: sa.Column[Any]) -> None:
    op.create_table(
        table,
        sa.Column("consortium", sa.Integer, sa.ForeignKey("consortia.id"), primary_key=True),
        *(sa.Column(key, sa.Integer, primary_key=True, autoincrement=False) for key in keys),
        *columns,
    )

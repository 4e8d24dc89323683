"""Tables and columns for mail."""

import sqlalchemy as sa

from clearswap.consortium.storage import schema

# Why a message waits (see `states.Delay`), and how many times in a row it has waited for that.
schema.messages.append_column(sa.Column("delay", sa.Text))
schema.messages.append_column(sa.Column("delays", sa.Integer, nullable=False, server_default="0"))

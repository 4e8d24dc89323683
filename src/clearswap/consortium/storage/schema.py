"""The tables. Any change here needs a migration in `migrations/versions`."""

import json

import sqlalchemy as sa

REVISION = "5"
metadata = sa.MetaData()


class _EscapedText(sa.TypeDecorator[str]):
    """Text that is stored as ASCII, so that a database of any encoding holds any member's name."""

    impl, cache_ok = sa.Text, True

    def process_bind_param(self, value: str | None, _dialect: sa.Dialect) -> str | None:
        return None if value is None else json.dumps(value)

    def process_result_value(self, value: str | None, _dialect: sa.Dialect) -> str | None:
        return None if value is None else str(json.loads(value))


def _owner() -> sa.Column[int]:
    return sa.Column("consortium", sa.ForeignKey("consortia.id"), primary_key=True)


def _key(name: str) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, primary_key=True, autoincrement=False)


def _optional_text(name: str) -> sa.Column[str]:
    return sa.Column(name, sa.Text, nullable=False, server_default="")


def _switch(name: str) -> sa.Column[bool]:
    return sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false())


consortia = sa.Table(
    "consortia",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("fingerprint", sa.Text, nullable=False),
    sa.Column("round", sa.Integer, nullable=False),
    sa.Column("round_seconds", sa.Integer),
    sa.Column("deadline", sa.Text),
    sa.Column("events", sa.Integer, nullable=False),
    sa.Column("head", sa.Text, nullable=False),
    sa.Column("protocol", sa.Text, nullable=False, server_default="clear"),
    _optional_text("organiser"),
    _optional_text("organiser_contact"),
    _optional_text("terms"),
    _switch("own_lists"),
    sa.Column("site", sa.Text),  # The address in its latest invitations.
)
instances = sa.Table(
    "instances",
    metadata,
    _owner(),
    sa.Column("body", sa.LargeBinary, nullable=False),  # The record's JSON, through zlib.
    sa.Column("preview", sa.JSON, nullable=False),
    _switch("is_overlap"),  # Whether the levels follow from the holdings.
    _switch("per_member_goods"),
    sa.Column("received", sa.JSON),  # By name, so that it also covers goods that members add.
    sa.Column("claims", sa.JSON),  # What only the holders have stated.
)
# A consortium without a row here has the defaults.
settings = sa.Table(
    "settings",
    metadata,
    _owner(),
    _switch("escrow"),
    sa.Column("delivery_date", sa.Text),
    sa.Column("carried_over", sa.JSON),  # What was received up to the exchange before this one.
    sa.Column("followed_by", sa.Integer),  # The number of the next exchange.
)
members = sa.Table(
    "members",
    metadata,
    _owner(),
    _key("member"),
    sa.Column("enrolment", sa.Text, nullable=False),
    sa.Column("note", sa.Text, nullable=False),
    sa.Column("invited", sa.Boolean, nullable=False),
    sa.Column("enrolled_by", sa.Text),
    sa.Column("changes", sa.Integer, nullable=False, server_default="0"),
    sa.Column("changes_since", sa.Text),
)
# The declines that stand. They are kept by name, so that new tables cannot undo a member's own.
# `entry` is null if the decline is in the hash chain.
declines = sa.Table(
    "declines",
    metadata,
    _owner(),
    _key("number"),
    sa.Column("name", _EscapedText, nullable=False),
    sa.Column("entry", sa.JSON),
)
# Each member's contacts, numbered from 1.
contacts = sa.Table(
    "people",
    metadata,
    _owner(),
    _key("member"),
    _key("person"),
    sa.Column("email", sa.Text, nullable=False),
    sa.Column("access", sa.Text, nullable=False),
)
# The lists that members have entered themselves, until the start merges them into the instance.
lists = sa.Table(
    "lists",
    metadata,
    _owner(),
    _key("member"),
    sa.Column("entries", sa.JSON, nullable=False),
    sa.Column("preview", sa.JSON, nullable=False),
    _optional_text("sent_back"),  # The planner's reason, until the member changes the list.
)
# The fields of the planner's upload form, until the start, so that its files can be read again.
uploads = sa.Table(
    "uploads",
    metadata,
    sa.Column("batch", sa.Text, primary_key=True),
    sa.Column("field", sa.Text, primary_key=True),
    sa.Column("consortium", sa.ForeignKey("consortia.id")),
    sa.Column("time", sa.Text, nullable=False),
    sa.Column("file_name", sa.JSON),
    sa.Column("data", sa.LargeBinary, nullable=False),
)
rounds = sa.Table(
    "rounds",
    metadata,
    _owner(),
    _key("round"),
    sa.Column("digest", sa.Text, nullable=False),
    sa.Column("proposals", sa.LargeBinary, nullable=False),
    sa.Column("closing_reason", sa.Text),
    sa.Column("closing_receipt", sa.Text),
)
# One member's answers to one round: a letter for each of its proposals, in the round's order.
ballots = sa.Table(
    "sheets",
    metadata,
    _owner(),
    _key("round"),
    _key("member"),
    sa.Column("answers", sa.Text, nullable=False),
    sa.Column("refusals", sa.JSON, nullable=False),
    sa.Column("submitted", sa.Boolean, nullable=False),
    sa.Column("entered_by", sa.Text),
    sa.Column("receipt", sa.Text),
)
deliveries = sa.Table(
    "deliveries",
    metadata,
    _owner(),
    _key("giver"),
    _key("receiver"),
    _key("good"),
    sa.Column("step", sa.Text, primary_key=True),
)
# What a member has told one partner: where to fetch its goods, and any problem with the partner's.
handovers = sa.Table(
    "handovers",
    metadata,
    _owner(),
    _key("member"),
    _key("partner"),
    sa.Column("place", sa.Text, nullable=False),
    sa.Column("sums", sa.JSON, nullable=False),
    sa.Column("problem", sa.Text, nullable=False),
    sa.Column("approved", sa.JSON),  # Under escrow: the place and sums that the planner checked.
    _optional_text("refusal"),  # Under escrow: why the planner refused the latest place.
)
# `due` is when a message is next tried. If it is null, the message was sent or, with an `error`,
# given up.
messages = sa.Table(
    "messages",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("consortium", sa.ForeignKey("consortia.id"), nullable=False, index=True),
    sa.Column("member", sa.Integer, nullable=False),
    sa.Column("person", sa.Integer, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("round", sa.Integer, nullable=False),
    sa.Column("due", sa.Text, index=True),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("error", sa.Text),
    # Why the message waits (see `states.Delay`), and how often in a row it has waited for that.
    sa.Column("delay", sa.Text),
    sa.Column("delays", sa.Integer, nullable=False, server_default="0"),
)
events = sa.Table(
    "events",
    metadata,
    _owner(),
    _key("number"),
    sa.Column("member", sa.Integer),
    sa.Column("body", sa.Text, nullable=False),
)
# A token with no consortium is the planner's.
tokens = sa.Table(
    "tokens",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("consortium", sa.ForeignKey("consortia.id")),
    sa.Column("member", sa.Integer),
    sa.Column("expires", sa.Text),
    sa.Column("person", sa.Integer),
    sa.Column("seed", sa.Text),  # The token is derived from this and the planner's token.
)
failures = sa.Table(
    "failures",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("client", sa.Text, nullable=False, index=True),
    sa.Column("time", sa.Text, nullable=False),
)
# Slow work that is waiting or running, that has failed, or whose result is kept. Times are Unix
# times, because whole seconds cannot tell whether an answer arrived before a round closed.
jobs = sa.Table(
    "jobs",
    metadata,
    _owner(),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("subject", sa.Text, primary_key=True),
    sa.Column("queued", sa.Double, nullable=False),
    sa.Column("lease", sa.Text),  # A random text that identifies the current attempt.
    sa.Column("leased_until", sa.Double, nullable=False),  # No attempt begins before this.
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("stage", sa.Text),
    sa.Column("share", sa.Double),
    sa.Column("error", _EscapedText),
    sa.Column("result", sa.LargeBinary),
)
# A key signs for the consortia from its first up to the next key's first. Without a secret, the
# private key is in the key file.
signing_keys = sa.Table(
    "signing_keys",
    metadata,
    _key("first_consortium"),
    sa.Column("verifier", sa.Text, nullable=False),
    sa.Column("secret", sa.LargeBinary),
)

"""The consortium commands up to the start."""

from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from clearswap.cli.live.shared import (
    DEFAULT_DB,
    DEFAULT_PORT,
    Db,
    Member,
    Name,
    opened,
    status,
)
from clearswap.cli.options import (
    AsJson,
    Facts,
    Holdings,
    Reading,
    flag,
    text,
)

if TYPE_CHECKING:
    from clearswap.consortium.enrolling.terms import Terms


@dataclass
class TermsOptions:
    """What members are told before they join."""

    organiser: Annotated[str | None, text("TEXT", "Who runs the exchange.")] = None
    organiser_contact: Annotated[str | None, text("TEXT", "How members reach her.")] = None
    terms: Annotated[str | None, text("FILE", "Terms that joining accepts, as plain text.")] = None

    def read(self) -> "Terms":
        """The same, with the file's text."""
        from clearswap.consortium.enrolling.terms import Terms, read_terms

        terms = None if self.terms is None else read_terms(self.terms)
        return Terms(self.organiser, self.organiser_contact, terms)


def create(
    *,
    name: Name,
    holdings: Holdings,
    facts: Facts,
    start: Annotated[bool, flag("--start", "Enrol everyone and open round 1 at once.")] = False,
    round_hours: Annotated[float | None, text("HOURS", "How long each round stays open.")] = None,
    protocol: Annotated[
        str | None, text("P", "clear or max-swaps; by default, as for plan.")
    ] = None,
    terms: TermsOptions,
    db: Db = DEFAULT_DB,
    as_json: AsJson = False,
    reading: Reading,
) -> None:
    """Store a new consortium."""
    from clearswap.cli.summary import say_how_read
    from clearswap.cli.terminal import working
    from clearswap.consortium.enrolling import drafts
    from clearswap.consortium.storage.store import Store
    from clearswap.files.tables.inspection import preview_of

    tables = facts.tables(holdings, reading)
    preview = preview_of(tables)
    with working("Storing"), closing(Store(db)) as store:
        drafts.create(
            store,
            name,
            tables.instance,
            protocol=protocol,
            round_hours=round_hours,
            preview=preview,
            terms=terms.read(),
            start_now=start,
        )
    say_how_read(tables)
    status(name, db, as_json)


def set_up(
    *, name: Name, terms: TermsOptions, db: Db = DEFAULT_DB, as_json: AsJson = False
) -> None:
    """Change the organiser or the terms."""
    from clearswap.consortium.enrolling.terms import set_terms

    with opened(db, name, write=True) as consortium:
        set_terms(consortium, terms.read())
    status(name, db, as_json)


def invite(
    name: Name,
    member: Annotated[str | None, text("MEMBER", "Replace this member's link.", "--member")] = None,
    public_url: Annotated[
        str, Option(metavar="URL", help="Where members reach the server.")
    ] = f"http://127.0.0.1:{DEFAULT_PORT}",
    db: Db = DEFAULT_DB,
    as_json: AsJson = False,
) -> None:
    """Print sign-in links for the members who never had one."""
    from clearswap.cli.terminal import say, show_json
    from clearswap.consortium.enrolling import tokens

    with opened(db, name, write=True) as consortium:
        names = consortium.instance.members
        issued = tokens.invite(consortium, None if member is None else names.find(member))
    links = {names[i]: tokens.link(public_url, token) for i, token in issued.items()}
    if as_json:
        show_json({"links": links})
    else:
        lines = [f"{who}: {link}" for who, link in links.items()]
        say(*lines or ["Every member has had a link; replace one with --member."])


def enrol(
    name: Name,
    member: Member,
    decline: Annotated[bool, flag("--decline", "She stays out.")] = False,
    db: Db = DEFAULT_DB,
    as_json: AsJson = False,
) -> None:
    """Enter that a member joins, or declines."""
    from clearswap.consortium.enrolling import enrolment
    from clearswap.consortium.states import Actor

    with opened(db, name, write=True) as consortium:
        i = consortium.instance.members.find(member)
        enrolment.enrol(consortium, i, not decline, by=Actor.PLANNER)
    status(name, db, as_json)


def start(
    name: Name,
    enrol_all: Annotated[bool, flag("--enrol-all", "Take in all who have not declined.")] = False,
    db: Db = DEFAULT_DB,
    as_json: AsJson = False,
) -> None:
    """Open round 1: with those who joined or, from a draft, with everyone."""
    from clearswap.consortium.enrolling import enrolment
    from clearswap.consortium.states import State

    with opened(db, name, write=True) as consortium:
        enrolment.start(consortium, enrol_all=enrol_all or consortium.state == State.DRAFT)
    status(name, db, as_json)

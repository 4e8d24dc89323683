"""The consortium commands up to the start."""

import sys
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from clearswap.cli.live.shared import (
    DEFAULT_DB,
    DEFAULT_PORT,
    Db,
    Member,
    Name,
    opened,
    require_mail,
    send_mail,
    status,
    warn_of_mail,
)
from clearswap.cli.options import (
    AsJson,
    Facts,
    Reading,
    flag,
    text,
)

if TYPE_CHECKING:
    from clearswap.consortium.enrolling.links import Invitation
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


Contacts = Annotated[
    str | None, text("FILE", "Who answers for each member: member, email.", "--contacts")
]


def create(
    *,
    name: Name,
    holdings: Annotated[
        str | None, Argument(metavar="[HOLDINGS]", help="Who holds what: a table's file.")
    ] = None,
    facts: Facts,
    start: Annotated[bool, flag("--start", "Enrol everyone and open round 1 at once.")] = False,
    round_hours: Annotated[float | None, text("HOURS", "How long each round stays open.")] = None,
    protocol: Annotated[
        str | None, text("P", "clear, clear-fast or max-swaps; by default, as for plan.")
    ] = None,
    contacts: Contacts = None,
    own_lists: Annotated[bool, flag("--own-lists", "Members may change their lists.")] = False,
    terms: TermsOptions,
    db: Db = DEFAULT_DB,
    as_json: AsJson = False,
    reading: Reading,
) -> None:
    """Store a new consortium. Without HOLDINGS, members bring their own lists."""
    from clearswap.cli.summary import say_how_read
    from clearswap.cli.terminal import working
    from clearswap.consortium.enrolling import drafts
    from clearswap.consortium.enrolling.intake import read_intake
    from clearswap.consortium.storage.store import Store
    from clearswap.model import InputError

    if start and holdings is None:
        raise InputError("without HOLDINGS there is nothing to start with; drop --start")
    read = partial(facts.tables, reading=reading)
    tables, intake = read_intake(holdings, contacts, reading.options(), read)
    new_terms = terms.read()
    with working("Storing"), closing(Store(db)) as store:
        drafts.create(
            store,
            name,
            tables.instance,
            protocol=protocol,
            round_hours=round_hours,
            intake=intake,
            own_lists=own_lists or holdings is None,
            terms=new_terms,
            start_now=start,
        )
    if holdings is not None:
        say_how_read(tables)
    status(name, db, as_json)


def set_up(
    *,
    name: Name,
    terms: TermsOptions,
    contacts: Contacts = None,
    remove_contact: Annotated[
        list[str] | None, text("EMAIL", "End this person's links and mail. Repeatable.")
    ] = None,
    own_lists: Annotated[
        bool | None,
        Option("--own-lists/--no-own-lists", help="Whether members may change their lists."),
    ] = None,
    db: Db = DEFAULT_DB,
    as_json: AsJson = False,
) -> None:
    """Change the organiser, terms, contacts or rule on lists."""
    from clearswap.consortium.enrolling import people
    from clearswap.consortium.enrolling.own_lists import allow_own_lists
    from clearswap.consortium.enrolling.terms import set_terms

    with opened(db, name, write=True) as consortium:
        set_terms(consortium, terms.read())
        for email in remove_contact or []:
            people.remove_email(consortium, email)
        if contacts is not None:
            people.add_from_file(consortium, contacts)
        if own_lists is not None:
            allow_own_lists(consortium, own_lists)
    status(name, db, as_json)


def invite(
    name: Name,
    member: Annotated[
        str | None, text("MEMBER", "Replace this member's links.", "--member")
    ] = None,
    public_url: Annotated[str | None, text("URL", "Where members reach the server.")] = None,
    send: Annotated[bool, flag("--send", "Send them by mail.")] = False,
    out: Annotated[str | None, text("FILE.csv", "Write them for a mail merge.", "--out")] = None,
    db: Db = DEFAULT_DB,
    as_json: AsJson = False,
) -> None:
    """Make sign-in links for all who never had one."""
    from clearswap.cli.outputs import check_outputs
    from clearswap.consortium.enrolling import links
    from clearswap.consortium.storage.outbox import retry_now
    from clearswap.files.atomic import replacing

    check_outputs([out] if out else [], [".csv"])
    with opened(db, name, write=True) as consortium:
        i = None if member is None else consortium.instance.members.find(member)
        site = public_url or consortium.site or f"http://127.0.0.1:{DEFAULT_PORT}"
        key, queued = consortium.store.key or "", None
        if public_url and public_url.isprintable():
            links.remember_site(consortium, public_url)
        if send:
            require_mail(links.checked_site(site))
            retry_now(consortium)
            queued = links.invite_by_mail(consortium, i, site=site)
        # Whoever has no address still needs a link.
        issued = [] if send and member else links.invite(consortium, i, site=site)
        if out and issued:
            with replacing(out, private=True) as stream:
                links.write_links(issued, key, stream)
    _show_links(issued, key, queued, out, as_json)
    if send:
        send_mail(db)
        warn_of_mail(name, db)


def _show_links(
    issued: list["Invitation"], key: str, queued: int | None, out: str | None, as_json: bool
) -> None:
    from clearswap.cli.terminal import say, show_json
    from clearswap.model.errors import counted

    if as_json:
        firsts: dict[str, str] = {}
        for each in issued:
            firsts.setdefault(each.name, each.link)
        show_json({"links": firsts, "invitations": issued, "key": key, "queued": queued or 0})
        return
    if queued is not None:
        say(f"Sending {counted(queued, 'invitation')}.")
    if out and issued:
        say(f"Wrote {counted(len(issued), 'link')} to {out}, which only you can read.")
    elif issued:
        say(*(f"{e.name}{f' <{e.email}>' if e.email else ''}: {e.link}" for e in issued))
        print(f"Send the verifier key with each link: {key}", file=sys.stderr)
    elif queued is None:
        say("Every member has had a link; replace one with --member.")


def lists(name: Name, db: Db = DEFAULT_DB, as_json: AsJson = False) -> None:
    """Show members' own lists, and names that look alike."""
    from clearswap.cli.terminal import say, show_json, show_table
    from clearswap.consortium.enrolling.merging import review
    from clearswap.model.display import listed

    with opened(db, name) as consortium:
        found = review(consortium)
    if as_json:
        show_json(vars(found))
        return
    if found.changes:
        rows = ([c.member, *map(listed, (c.added, c.removed, c.revalued))] for c in found.changes)
        show_table(("Member", "Added", "Removed", "Values changed"), rows, align="<<<<")
    else:
        say("No member's list differs from your tables.")
    say(*found.doubts())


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
    """Open round 1.

    Those who joined take part or, in a draft, everyone does.
    """
    from clearswap.consortium.enrolling import enrolment
    from clearswap.consortium.enrolling.merging import review
    from clearswap.consortium.states import State
    from clearswap.model.errors import warn

    with opened(db, name, write=True) as consortium:
        for doubt in review(consortium).doubts():
            warn(doubt)
        enrolment.start(consortium, enrol_all=enrol_all or consortium.state == State.DRAFT)
    status(name, db, as_json)
    send_mail(db)

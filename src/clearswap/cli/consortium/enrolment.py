"""The `consortium` commands from creating a consortium to opening its first round."""

import os
import sys
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from typer import Argument, Option

from clearswap.cli.consortium.status import (
    ConsortiumName,
    MemberName,
    open_consortium,
    require_mail,
    send_mail,
    status,
    warn_of_unsent_mail,
)
from clearswap.cli.inputs import InstanceOptions, print_read_summary
from clearswap.cli.options import DEFAULT_DATABASE, DEFAULT_PORT, AsJson, Database, option, switch
from clearswap.cli.output import check_outputs, print_json, print_lines, print_table, show_progress
from clearswap.consortium import drafts, enrolment, invitations
from clearswap.consortium.drafts import read_intake
from clearswap.consortium.enrolment import Terms, read_terms, set_terms
from clearswap.consortium.invitations import Invitation
from clearswap.consortium.list_review import Review
from clearswap.consortium.mail.outbox import retry_now
from clearswap.consortium.next_exchange import create_next
from clearswap.consortium.own_lists import allow_own_lists, review
from clearswap.consortium.own_lists import send_back as send_list_back
from clearswap.consortium.settings import set_handover
from clearswap.consortium.states import Actor, State
from clearswap.consortium.storage.store import Store
from clearswap.files import ReadOptions
from clearswap.files.atomic import atomic_write
from clearswap.files.tables.options import CONTACTS, CONTACTS_MEMBER_COLUMN, HOLDINGS
from clearswap.model import InputError
from clearswap.model.errors import warn
from clearswap.model.formatting import counted
from clearswap.model.traits import LIVE_PROTOCOLS
from clearswap.protocols.engine import short_lived


@dataclass
class TermsOptions:
    """What members are told before they join."""

    organiser: Annotated[str | None, option("TEXT", "The planner's name, as members see it.")] = (
        None
    )
    organiser_contact: Annotated[
        str | None, option("TEXT", "How members can reach the planner.")
    ] = None
    terms: Annotated[
        str | None, option("FILE", "A text file of terms that members accept by joining.")
    ] = None
    escrow: Annotated[
        bool | None,
        Option("--escrow/--no-escrow", help="Whether you check both places before they are shown."),
    ] = None
    delivery_date: Annotated[
        str | None, option("YYYY-MM-DD", "The day by which the agreements have goods delivered.")
    ] = None

    def read(self) -> Terms:
        terms = None if self.terms is None else read_terms(self.terms)
        return Terms(self.organiser, self.organiser_contact, terms)


ContactsFile = Annotated[str | None, option("FILE", CONTACTS.help, "--contacts")]
ContactsMemberColumn = Annotated[str | None, option("TITLE", CONTACTS_MEMBER_COLUMN.help)]

_PROTOCOL_HELP = (
    f"{', '.join(LIVE_PROTOCOLS[:-1])} or {LIVE_PROTOCOLS[-1]}. The default is as for plan."
)


def create(
    *,
    name: ConsortiumName,
    holdings: Annotated[str | None, Argument(metavar="[HOLDINGS]", help=HOLDINGS.help)] = None,
    inputs: InstanceOptions,
    start: Annotated[bool, switch("--start", "Enrol everyone and open round 1 at once.")] = False,
    round_hours: Annotated[float | None, option("HOURS", "How long each round stays open.")] = None,
    protocol: Annotated[str | None, option("P", _PROTOCOL_HELP)] = None,
    after: Annotated[
        str | None,
        option("NAME", "The exchange whose contacts, terms and received goods carry over."),
    ] = None,
    contacts: ContactsFile = None,
    contacts_member_column: ContactsMemberColumn = None,
    own_lists: Annotated[
        bool, switch("--own-lists", "Let members change their own lists.")
    ] = False,
    terms: TermsOptions,
    db: Database = DEFAULT_DATABASE,
    as_json: AsJson = False,
    reading: ReadOptions,
) -> None:
    """Without HOLDINGS, members bring their own lists or, with --after, the tables carry over."""
    tables = intake = None
    if after is None or holdings is not None:
        if start and holdings is None:
            raise InputError("without HOLDINGS there is nothing to start with; drop --start")
        read = partial(inputs.read, reading=reading)
        tables, intake = read_intake(holdings, contacts, reading, read, contacts_member_column)
    elif contacts or (inputs, reading) != (InstanceOptions(), ReadOptions()):
        raise InputError(
            "without HOLDINGS, the tables and the contacts carry over as they are; give HOLDINGS "
            "too, or drop the options for reading tables"
        )
    choices: dict[str, Any] = {
        "protocol": protocol,
        "round_hours": round_hours,
        "own_lists": own_lists or (holdings is None and after is None),
        "terms": terms.read(),
        "escrow": terms.escrow,
        "delivery_date": terms.delivery_date,
        "start_now": start,
    }
    new = (tables.instance, intake) if tables and intake else None
    store = Store(db, create=after is None)
    with short_lived(), show_progress("Storing"), closing(store):
        if after is not None:
            create_next(store, after, name, new, **choices)
        elif new is not None:
            drafts.create(store, name, new[0], intake=new[1], **choices)
    if tables and holdings is not None:
        print_read_summary(tables)
    status(name, db, as_json)


def set_up(
    *,
    name: ConsortiumName,
    terms: TermsOptions,
    contacts: ContactsFile = None,
    contacts_member_column: ContactsMemberColumn = None,
    remove_contact: Annotated[
        list[str] | None,
        option("EMAIL", "Revoke this contact's links, and stop their mail. Repeatable."),
    ] = None,
    own_lists: Annotated[
        bool | None,
        Option("--own-lists/--no-own-lists", help="Whether members may change their lists."),
    ] = None,
    db: Database = DEFAULT_DATABASE,
    as_json: AsJson = False,
) -> None:
    with open_consortium(db, name, write=True) as consortium:
        set_terms(consortium, terms.read())
        set_handover(consortium, terms.escrow, terms.delivery_date)
        for email in remove_contact or []:
            invitations.remove_email(consortium, email)
        if contacts is not None:
            invitations.add_contacts_from_file(consortium, contacts, contacts_member_column)
        if own_lists is not None:
            allow_own_lists(consortium, own_lists)
    status(name, db, as_json)
    send_mail(db)


def invite(
    name: ConsortiumName,
    member: Annotated[
        str | None, option("MEMBER", "Replace this member's links.", "--member")
    ] = None,
    public_url: Annotated[
        str | None, option("URL", "The address at which members reach the server.")
    ] = None,
    send: Annotated[bool, switch("--send", "Send the links by mail.")] = False,
    out: Annotated[
        str | None, option("FILE.csv", "Write the links for a mail merge.", "--out")
    ] = None,
    db: Database = DEFAULT_DATABASE,
    as_json: AsJson = False,
) -> None:
    """Links are made only for contacts who have never had one, unless --member is given."""
    check_outputs([out] if out else [], [".csv"])
    with open_consortium(db, name, write=True) as consortium:
        i = None if member is None else consortium.instance.members.find(member)
        site = public_url or consortium.site or f"http://127.0.0.1:{DEFAULT_PORT}"
        key, queued = consortium.key or "", None
        if public_url is not None:
            invitations.remember_site(consortium, invitations.checked_site(public_url))
        if send:
            require_mail(invitations.checked_site(site))
            retry_now(consortium)
            queued = invitations.invite_by_mail(consortium, i, site=site)
        # Members without an email address still need a link, which is printed or written.
        issued = [] if send and member else invitations.invite(consortium, i, site=site)
        if out and issued:
            with atomic_write(out, private=True) as stream:
                invitations.write_links(issued, key, stream)
    _print_links(issued, key, queued, out, as_json)
    if send:
        send_mail(db)
        warn_of_unsent_mail(name, db)


def _print_links(
    issued: list[Invitation], key: str, queued: int | None, out: str | None, as_json: bool
) -> None:
    if as_json:
        first_links: dict[str, str] = {}
        for each in issued:
            first_links.setdefault(each.name, each.link)
        print_json({"links": first_links, "invitations": issued, "key": key, "queued": queued or 0})
        return
    if queued is not None:
        print_lines(f"Sending {counted(queued, 'invitation')}.")
    if out and issued:
        privacy = ". Keep it private" if os.name == "nt" else ", which only you can read"
        print_lines(f"Wrote {counted(len(issued), 'link')} to {out}{privacy}.")
    elif issued:
        for each in issued:
            recipient = f"{each.name} <{each.email}>" if each.email else each.name
            print_lines(f"{recipient}: {each.link}")
        print(f"Send the verifier key with each link: {key}", file=sys.stderr)
    elif queued is None:
        print_lines("Every member has had a link; replace one with --member.")


def lists(
    name: ConsortiumName,
    send_back: Annotated[
        str | None, option("MEMBER", "Ask this member to correct its list.", "--send-back")
    ] = None,
    reason: Annotated[str | None, option("TEXT", "Why you send it back.", "--reason")] = None,
    db: Database = DEFAULT_DATABASE,
    as_json: AsJson = False,
) -> None:
    """The largest changes come first. This also shows what is out of line, and similar names."""
    if (send_back is None) != (reason is None):
        raise InputError("--send-back and --reason go together; give both")
    with open_consortium(db, name, write=send_back is not None) as consortium:
        if send_back is not None:
            send_list_back(consortium, consortium.instance.members.find(send_back), reason or "")
        found = review(consortium)
    if as_json:
        print_json(vars(found))
    else:
        _print_review(found)
    if send_back is not None:
        send_mail(db)


def _print_review(found: Review) -> None:
    if found.changes:
        rows = (
            [
                c.member,
                g.good,
                g.change,
                g.amount or "",
                g.planners_amount or "",
                "; ".join(g.flags),
            ]
            for c in found.changes
            for g in c.goods
        )
        noun = "Size" if found.has_sizes else "Value"
        titles = "Member", "Good", "Change", noun, "In your table", "Out of line"
        print_table(titles, rows, align="<<<>><")
    else:
        print_lines("No member's list differs from your tables.")
    for change in found.changes:
        print_lines(*(f"{change.member}: {flag}" for flag in change.flags))
        if change.sent_back:
            print_lines(f"{change.member}: you sent this list back, and it has not changed since")
    print_lines(*found.all_warnings())


def enrol(
    name: ConsortiumName,
    member: MemberName,
    decline: Annotated[bool, switch("--decline", "Record that the member stays out.")] = False,
    db: Database = DEFAULT_DATABASE,
    as_json: AsJson = False,
) -> None:
    with open_consortium(db, name, write=True) as consortium:
        i = consortium.instance.members.find(member)
        enrolment.enrol(consortium, i, not decline, by=Actor.PLANNER)
    status(name, db, as_json)


def start(
    name: ConsortiumName,
    enrol_all: Annotated[
        bool, switch("--enrol-all", "Enrol every member that has not declined.")
    ] = False,
    db: Database = DEFAULT_DATABASE,
    as_json: AsJson = False,
) -> None:
    """The members that have joined take part. If nobody has been invited, all members do."""
    with open_consortium(db, name, write=True) as consortium:
        for warning in review(consortium).all_warnings():
            warn(warning)
        enrolment.start(consortium, enrol_all=enrol_all or consortium.state == State.DRAFT)
    status(name, db, as_json)
    send_mail(db)

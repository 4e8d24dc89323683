"""The consortium commands, for planners who work by email."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from clearswap.cli.options import (
    AsJson,
    Facts,
    Holdings,
    IgnoreColumn,
    Reading,
    RefusalsFile,
    Strict,
    flag,
    text,
)

if TYPE_CHECKING:
    from clearswap.consortium.storage.ledger import Consortium
    from clearswap.consortium.views.planner_view import Status

DEFAULT_DB, DEFAULT_PORT = "clearswap.db", 8000
Name = Annotated[str, Argument(metavar="NAME", help="The consortium's name.")]
Member = Annotated[str, Argument(metavar="MEMBER")]
Out = Annotated[
    list[str] | None, text("FILE", "The extension sets the format. Repeatable.", "--out")
]
Db = Annotated[
    str,
    Option(
        "--db", metavar="URL", envvar="CLEARSWAP_DB", help="An SQLite file, or a PostgreSQL URL."
    ),
]


@contextmanager
def _opened(db: str, name: str, *, write: bool = False) -> Iterator["Consortium"]:
    from clearswap.cli.terminal import working
    from clearswap.consortium.service import opened
    from clearswap.consortium.storage.store import Store

    with (
        working("Working"),
        closing(Store(db, create=False)) as store,
        opened(store, name, write=write) as consortium,
    ):
        yield consortium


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
            start_now=start,
        )
    say_how_read(tables)
    status(name, db, as_json)


def list_all(db: Db = DEFAULT_DB, as_json: AsJson = False) -> None:
    """List the consortia."""
    from clearswap.cli.terminal import show_json, show_table
    from clearswap.consortium.service import listing
    from clearswap.consortium.storage.store import Store

    with closing(Store(db)) as store:
        found = listing(store)
    if as_json:
        show_json({"consortia": found})
    else:
        rows = (
            (entry["name"], entry["state"], str(entry["round"]), entry["deadline"] or "")
            for entry in found
        )
        show_table(("Name", "State", "Round", "Deadline"), rows, align="<<><")


def status(name: Name, db: Db = DEFAULT_DB, as_json: AsJson = False) -> None:
    """Show the state, and who has yet to answer."""
    from clearswap.consortium.views import planner_view

    with _opened(db, name) as consortium:
        current = planner_view.status(consortium)
    _show_status(current, as_json)


def _show_status(current: "Status", as_json: bool = False) -> None:
    from clearswap.cli.terminal import say, show_json
    from clearswap.model.display import listed
    from clearswap.model.errors import counted

    if as_json:
        show_json(vars(current))
        return
    joined = sum(member.enrolment == "joined" for member in current.members)
    say(
        f"{current.name}: {current.state}. "
        f"{joined:,} of {counted(len(current.members), 'member')} joined; "
        f"{counted(current.swaps, 'swap')} made.",
        f"Protocol: {current.protocol}. Fingerprint: {current.fingerprint}",
    )
    if current.proposals:
        until = f", until {current.deadline}" if current.deadline else ""
        say(f"Round {current.round}: {counted(current.proposals, 'proposal')}{until}.")
        say(f"Yet to answer: {listed(current.waiting_for, 20)}")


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

    with _opened(db, name, write=True) as consortium:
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

    with _opened(db, name, write=True) as consortium:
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

    with _opened(db, name, write=True) as consortium:
        enrolment.start(consortium, enrol_all=enrol_all or consortium.state == State.DRAFT)
    status(name, db, as_json)


def proposals(
    name: Name,
    out: Out = None,
    member: Annotated[str | None, text("MEMBER", "Only her proposals.", "--member")] = None,
    per_member: Annotated[str | None, text("FOLDER", "Write each member her own CSV.")] = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Write the open round's proposals as .csv or .xlsx."""
    from clearswap.cli.outputs import check_outputs
    from clearswap.cli.terminal import say
    from clearswap.consortium.views import planner_view
    from clearswap.files.atomic import replacing
    from clearswap.files.writers.output import SWAP_WRITERS, suffix_of
    from clearswap.files.writers.per_member import write_member_files
    from clearswap.model import InputError

    if not (out or per_member) or (per_member and (out or member)):
        raise InputError(
            "say where the proposals go; give either --out FILE or --per-member FOLDER"
        )
    check_outputs(out or [], SWAP_WRITERS)
    with _opened(db, name) as consortium:
        rows = planner_view.open_rows(consortium)
    if member is not None:
        rows = rows.seen_by(rows.instance.members.find(member))
    for target in out or []:
        with replacing(target) as stream:
            SWAP_WRITERS[suffix_of(target, SWAP_WRITERS)](rows, stream)
    if per_member:
        write_member_files(rows, per_member, ".csv", SWAP_WRITERS[".csv"])
    say(*(f"Wrote {target}" for target in out or [str(per_member)]))


def decide(
    name: Name,
    file: Annotated[str, Argument(metavar="FILE", help="Proposals, with status filled in.")],
    member: Annotated[
        str | None, text("MEMBER", "These are her answers alone.", "--member")
    ] = None,
    refusals: RefusalsFile = None,
    encoding: Annotated[str | None, text("NAME", "The encoding of text files.")] = None,
    ignore_column: IgnoreColumn = None,
    strict: Strict = False,
    db: Db = DEFAULT_DB,
    as_json: AsJson = False,
) -> None:
    """Enter answers from a file, whole or not at all."""
    from clearswap.cli.terminal import ROWS_SHOWN, say, show_json
    from clearswap.consortium.answering import by_file
    from clearswap.consortium.views import planner_view
    from clearswap.files import ReadOptions
    from clearswap.files.tables.refusals import read_refusals_file
    from clearswap.files.tables.swaps import read_swaps_file

    with _opened(db, name) as consortium:
        instance = consortium.instance
    options = ReadOptions(encoding=encoding, ignore_column=ignore_column, strict=strict)
    reply = read_swaps_file(file, instance, options)
    rules = read_refusals_file(refusals, instance, options)[0] if refusals else []
    with _opened(db, name, write=True) as consortium:
        receipts = by_file.decide(consortium, reply, member, rules)
        after = planner_view.status(consortium)
    if as_json:
        show_json(vars(after) | {"receipts": receipts})
        return
    say(*(f"Receipt for {who}: {receipt}" for who, receipt in list(receipts.items())[:ROWS_SHOWN]))
    if len(receipts) > ROWS_SHOWN:
        say("Repeat the command with --json for every receipt; that changes nothing.")
    _show_status(after)


def close(
    name: Name,
    number: Annotated[int | None, text("N", "The round to close.", "--round")] = None,
    db: Db = DEFAULT_DB,
    as_json: AsJson = False,
) -> None:
    """Close the open round. What is unanswered counts as rejected."""
    from clearswap.consortium.answering import rounds
    from clearswap.consortium.states import State
    from clearswap.model.errors import warn

    with _opened(db, name, write=True) as consortium:
        latest = consortium.round
        # The last answer closes a round by itself, so a bare `close` may come one round late.
        is_open = consortium.state == State.ROUND_OPEN
        if number is None and is_open and latest > 1 and rounds.is_untouched(consortium):
            warn(
                f"round {latest - 1} is closed already, and nobody has answered since, so nothing "
                f"was done; to close round {latest} all the same, give --round {latest}"
            )
        elif not rounds.close(consortium, latest if number is None else number):
            warn(f"round {number or latest} was closed already")
    status(name, db, as_json)


def withdraw(name: Name, member: Member, db: Db = DEFAULT_DB, as_json: AsJson = False) -> None:
    """Withdraw a member who has said nothing in the open round."""
    from clearswap.consortium.answering import answers

    with _opened(db, name, write=True) as consortium:
        answers.withdraw_silent(
            consortium, consortium.round, consortium.instance.members.find(member)
        )
    status(name, db, as_json)


def cancel(name: Name, db: Db = DEFAULT_DB, as_json: AsJson = False) -> None:
    """End the exchange early. Swaps of closed rounds stand."""
    from clearswap.consortium.ending import endings

    with _opened(db, name, write=True) as consortium:
        endings.cancel(consortium)
    status(name, db, as_json)


def export(
    name: Name, out: Annotated[list[str], text("FILE", "Repeatable.")], db: Db = DEFAULT_DB
) -> None:
    """Write .json (record), .csv, .xlsx, .html or .jsonld (ODRL)."""
    from clearswap.cli.outputs import check_outputs
    from clearswap.cli.terminal import say, working
    from clearswap.consortium.ending import exports
    from clearswap.consortium.ending.exports import EXPORT_SUFFIXES
    from clearswap.files.atomic import replacing
    from clearswap.files.writers.output import suffix_of

    check_outputs(out, EXPORT_SUFFIXES)
    with _opened(db, name) as consortium:
        found = exports.export(consortium)
    for target in out:
        with working("Writing"), replacing(target) as stream:
            found.write(suffix_of(target, EXPORT_SUFFIXES), stream)
        say(f"Wrote {target}")

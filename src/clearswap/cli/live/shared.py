"""What the consortium commands share: their arguments, and the status that most end with."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from clearswap.cli.options import (
    AsJson,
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
def opened(db: str, name: str, *, write: bool = False) -> Iterator["Consortium"]:
    """A consortium in one transaction."""
    from clearswap.cli.terminal import working
    from clearswap.consortium import service
    from clearswap.consortium.storage.store import Store

    with (
        working("Working"),
        closing(Store(db, create=False)) as store,
        service.opened(store, name, write=write) as consortium,
    ):
        yield consortium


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

    with opened(db, name) as consortium:
        current = planner_view.status(consortium)
    show_status(current, as_json)


def show_status(current: "Status", as_json: bool = False) -> None:
    """Print a status, with its warnings."""
    from clearswap.cli.terminal import say, show_json
    from clearswap.model.display import listed
    from clearswap.model.errors import counted, warn

    for warning in current.warnings:
        warn(warning)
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
    vouched_for = [
        m.name for m in current.members if (m.enrolment, m.enrolled_by) == ("joined", "planner")
    ]
    if vouched_for:
        say(f"Enrolled on the planner's word: {listed(vouched_for, 20)}")
    if current.proposals:
        until = f", until {current.deadline}" if current.deadline else ""
        say(f"Round {current.round}: {counted(current.proposals, 'proposal')}{until}.")
        say(f"Yet to answer: {listed(current.waiting_for, 20)}")

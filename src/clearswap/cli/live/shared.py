"""What the consortium commands share: their arguments, and the status that most end with."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

from typer import Argument, Option

from clearswap.cli.options import (
    AsJson,
    text,
)

if TYPE_CHECKING:
    from clearswap.consortium.storage.ledger import Consortium
    from clearswap.consortium.storage.outbox import MailStatus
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
    _warn_of_failures(current.mail)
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
    if current.mail.sent or current.mail.failures:
        mail = current.mail
        say(f"Mail: {mail.sent:,} sent, {mail.waiting:,} waiting, {len(mail.failures):,} failed.")
    if current.proposals:
        until = f", until {current.deadline}" if current.deadline else ""
        say(f"Round {current.round}: {counted(current.proposals, 'proposal')}{until}.")
        say(f"Yet to answer: {listed(current.waiting_for, 20)}")


def send_mail(db: str) -> None:
    """Send what is due, if a mail server is set. What fails stays queued, and `status` shows it."""
    from clearswap.cli.terminal import working
    from clearswap.consortium.mail.courier import deliver
    from clearswap.consortium.mail.smtp import MailServer
    from clearswap.consortium.storage.store import Store
    from clearswap.model import InputError
    from clearswap.model.errors import warn

    sys.stdout.flush()
    try:
        if server := MailServer.from_environment():
            with working("Sending mail"), closing(Store(db, create=False)) as store:
                deliver(store, server)
    except InputError as error:
        warn(f"no mail was sent: {error}")


def require_mail(public_url: str | None) -> None:
    """Refuse to go on without a mail server, and warn of links that would lead nowhere."""
    from clearswap.consortium.mail.smtp import MailServer, is_loopback
    from clearswap.model import InputError
    from clearswap.model.errors import warn

    if MailServer.from_environment() is None:
        raise InputError(
            "no mail server is set; set CLEARSWAP_SMTP and CLEARSWAP_MAIL_FROM, or get the links "
            "for a mail merge with clearswap consortium invite NAME --out links.csv"
        )
    if public_url and is_loopback(urlsplit(public_url).hostname or ""):
        warn(f"links to {public_url} work only on this machine; for others, give --public-url")


def warn_of_mail(name: str, db: str) -> None:
    """Warn of the messages that could not be sent."""
    from clearswap.consortium.storage.outbox import mail_status

    with opened(db, name) as consortium:
        _warn_of_failures(mail_status(consortium))


def _warn_of_failures(mail: "MailStatus") -> None:
    from clearswap.model.display import listed
    from clearswap.model.errors import warn

    by_cause: dict[tuple[str, bool], list[str]] = {}
    for failure in mail.failures:
        by_cause.setdefault((failure.error, failure.will_retry), []).append(failure.email)
    for (error, will_retry), emails in by_cause.items():
        cure = "it stays queued" if will_retry else "check the address"
        warn(f"mail to {listed(list(dict.fromkeys(emails)))} was not sent: {error}; {cure}")

"""Open a consortium, print its status and send its mail, as most `consortium` commands do."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from fractions import Fraction
from typing import Annotated
from urllib.parse import urlsplit

from typer import Argument

from clearswap.cli.options import DEFAULT_DATABASE, AsJson, Database
from clearswap.cli.output import print_json, print_lines, print_table, show_progress
from clearswap.consortium import jobs, planner_status, service
from clearswap.consortium.mail.outbox import MailStatus, mail_status
from clearswap.consortium.mail.sender import send_pending
from clearswap.consortium.mail.smtp import MailServer, is_loopback
from clearswap.consortium.planner_status import Status
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store
from clearswap.model import InputError
from clearswap.model.errors import warn
from clearswap.model.formatting import counted, format_decimal, listed
from clearswap.protocols.engine import short_lived

ConsortiumName = Annotated[str, Argument(metavar="NAME", help="The consortium's name.")]
MemberName = Annotated[str, Argument(metavar="MEMBER", help="The member's name.")]


@contextmanager
def open_consortium(db: str, name: str, *, write: bool = False) -> Iterator[Consortium]:
    """Open the database, and yield the consortium inside one transaction."""
    with (
        short_lived(),
        show_progress("Working"),
        closing(Store(db, create=False)) as store,
        service.opened(store, name, write=write) as consortium,
    ):
        yield consortium


def list_consortia(db: Database = DEFAULT_DATABASE, as_json: AsJson = False) -> None:
    with short_lived(), closing(Store(db)) as store:
        found = service.listing(store)
    if as_json:
        print_json({"consortia": found})
    else:
        rows = (
            (entry["name"], entry["state"], str(entry["round"]), entry["deadline"] or "")
            for entry in found
        )
        print_table(("Name", "State", "Round", "Deadline"), rows, align="<<><")


def status(name: ConsortiumName, db: Database = DEFAULT_DATABASE, as_json: AsJson = False) -> None:
    """If the planning of a round was interrupted, this finishes it."""
    with short_lived(), show_progress("Working"), closing(Store(db, create=False)) as store:
        with service.opened(store, name) as consortium:
            current = planner_status.status(consortium)
        can_resume = current.planning and not store.is_read_only
        if can_resume and jobs.run_next(store, jobs.PLANNING, consortium=current.id):
            with service.opened(store, name) as consortium:
                current = planner_status.status(consortium)
    print_status(current, as_json)


def print_status(current: Status, as_json: bool = False) -> None:
    for warning in current.warnings:
        warn(warning)
    for failure in current.failed_jobs:
        command = "retry" if current.round else "start"
        warn(f"{failure}; try again with clearswap consortium {command}")
    _warn_of_failures(current.mail)
    if as_json:
        print_json(vars(current))
        return
    joined = sum(member.enrolment == "joined" for member in current.members)
    print_lines(
        f"{current.name}: {current.state}. "
        f"{joined:,} of {counted(len(current.members), 'member')} joined; "
        f"{counted(current.swaps, 'swap')} made{_each_way(current.volume, current.unit)}.",
        f"Protocol: {current.protocol}. Fingerprint: {current.fingerprint}",
    )
    if current.escrow:
        print_lines("You act as escrow in the hand-over.")
    if current.delivery_date:
        print_lines(f"Delivery date: {current.delivery_date}")
    enrolled_by_planner = [
        m.name for m in current.members if (m.enrolment, m.enrolled_by) == ("joined", "planner")
    ]
    if enrolled_by_planner:
        print_lines(f"Enrolled by the planner: {listed(enrolled_by_planner, 20)}")
    if current.mail.sent or current.mail.failures:
        print_lines(f"Mail: {current.mail.summary}.")
    if current.planning:
        if not current.planning.has_failed:
            print_lines(f"Round {current.planning.round} is being planned.")
    elif current.proposals:
        until = f", until {current.deadline}" if current.deadline else ""
        proposals = counted(current.proposals, "proposal")
        volume = _each_way(current.proposed_volume, current.unit)
        print_lines(f"Round {current.round}: {proposals}{volume}{until}.")
        print_lines(f"Yet to answer: {listed(current.waiting_for, 20)}")


def _each_way(volume: float, unit: str | None) -> str:
    return "" if unit is None else f" ({format_decimal(Fraction(str(volume)), unit)} each way)"


def send_mail(db: str) -> None:
    """Send queued mail, if a mail server is set. `status` shows what could not be sent."""
    sys.stdout.flush()
    try:
        if server := MailServer.from_environment():
            with show_progress("Sending mail"), closing(Store(db, create=False)) as store:
                send_pending(store, server)
    except InputError as error:
        warn(f"no mail was sent: {error}")


def require_mail(public_url: str | None) -> None:
    """Raise `InputError` if no mail server is set, and warn if links would work only locally."""
    if MailServer.from_environment() is None:
        raise InputError(
            "no mail server is set; set CLEARSWAP_SMTP and CLEARSWAP_MAIL_FROM, or get the links "
            "for a mail merge with clearswap consortium invite NAME --out links.csv"
        )
    if public_url and is_loopback(urlsplit(public_url).hostname or ""):
        warn(f"links to {public_url} work only on this machine; for others, give --public-url")


def warn_of_unsent_mail(name: str, db: str) -> None:
    with open_consortium(db, name) as consortium:
        _warn_of_failures(mail_status(consortium))


def _warn_of_failures(mail: MailStatus) -> None:
    by_cause: dict[tuple[str, bool], list[str]] = {}
    for failure in mail.failures:
        by_cause.setdefault((failure.error, failure.will_retry), []).append(failure.email)
    for (error, will_retry), emails in by_cause.items():
        hint = "it stays queued" if will_retry else "check the address"
        warn(f"mail to {listed(list(dict.fromkeys(emails)))} was not sent: {error}; {hint}")

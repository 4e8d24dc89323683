"""The sender against the replies that mail providers document. Only the clock is simulated."""

import datetime
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
import sqlalchemy as sa
from aiosmtpd.smtp import AuthResult

from clearswap.consortium import answers, clock, enrolment, invitations, tokens
from clearswap.consortium.mail import outbox, sender
from clearswap.consortium.mail.outbox import deadline_warnings, mail_status
from clearswap.consortium.mail.smtp import MailServer
from clearswap.consortium.storage import schema
from clearswap.files.tables.contacts import Contact
from clearswap.model import InputError
from tests.consortium import five_members as five
from tests.consortium.five_members import CONTACTS, SITE
from tests.consortium.postoffice import post_office
from tests.consortium.support import ALDER, BIRCH, CEDAR, YES, advance_clock, only_sqlite

EVERYONE = sorted(five.address(*contact) for contact in CONTACTS)
FIRST = five.address(ALDER, 1)
RATE_LIMIT = "421 4.4.2 Message submission rate for this client has exceeded the configured limit"
SENDER_FAULTS = [
    ("MAIL", "550 5.4.5 Daily user sending limit exceeded"),
    ("MAIL", "530 5.7.0 Authentication Required"),
    ("RCPT", "550 5.4.5 Daily user quota exceeded"),
    ("RCPT", "554 5.7.1 <desk@x.test>: Relay access denied"),
    ("RCPT", "550 5.7.54 SMTP; Unable to relay recipient in non-accepted domain"),
    ("RCPT", "554 5.7.1 <desk@x.test>: Recipient address rejected: Access denied"),
    ("RCPT", "550 5.1.0 <desk@trust.test>: Sender address rejected: User unknown"),
    ("RCPT", "550 5.1.8 Access denied, bad outbound sender"),
    ("RCPT", "550 relay not permitted"),
    ("DATA", "554 5.2.252 SendAsDenied; me@trust.test not allowed to send as desk@trust.test"),
    ("DATA", "554 5.2.2 mailbox full; STOREDRV.Submission.Exception:QuotaExceededException"),
    ("DATA", "554 Message rejected: Email address is not verified."),
    ("EHLO", "421 4.7.0 Try again later, closing connection. (EHLO)"),
    ("EHLO", "550 5.7.1 Invalid HELO name"),
]
RECIPIENT_FAULTS = [
    "550 5.1.1 The email account that you tried to reach does not exist",
    "550 5.1.1 <sender@x.test>: Recipient address rejected: User unknown in relay recipient table",
    "550 5.4.1 Recipient address rejected: Access denied",
    "552 5.2.2 The recipient's inbox is out of storage space and inactive",
    "550 Requested action not taken: mailbox unavailable",
]


@pytest.fixture
def do(store, monkeypatch):
    advance_clock(monkeypatch)  # From now on, time passes only when a test says so.
    run = five.draft(store, round_hours=72)
    run(invitations.remember_site, SITE)
    return run


def deliver(store, stop=None):
    sender.send_pending(store, MailServer.from_environment(), stop=stop)


def run_for(store, monkeypatch, minutes):
    """Send each message when it is due, until none is queued. Return the minutes that passed."""
    start = clock.now()
    end = clock.timestamp(60 * minutes)
    while True:
        deliver(store)
        with store.transaction(write=False) as connection:
            due = connection.scalar(sa.select(sa.func.min(schema.messages.c.due)))
        if due is None or due > end:
            return (clock.now() - start) / datetime.timedelta(minutes=1)
        advance_clock(monkeypatch, seconds=max(1, -clock.seconds_since(due)))


@contextmanager
def stalled(store, inbox, command, stop=None):
    """Send in another thread, until the server withholds a reply."""
    inbox.stalls_at = command
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(deliver, store, stop)
        try:
            assert inbox.is_stalled.wait(60)
            yield sending
        finally:
            inbox.stalls_at = None
        sending.result()


def recipients(inbox):
    return sorted(message["To"] for message in inbox)


@only_sqlite
@pytest.mark.parametrize(
    ("command", "reply"),
    [
        ("MAIL", RATE_LIMIT),
        ("RCPT", "450 4.7.1 Error: too much mail from 127.0.0.1"),
        ("DATA", "454 Throttling failure: Maximum sending rate exceeded"),
    ],
)
def test_mail_goes_as_fast_as_a_rate_limit_allows(do, store, inbox, monkeypatch, command, reply):
    accepted = []

    def five_a_minute(_):
        if sum(clock.seconds_since(time) <= 60 for time in accepted) >= 5:
            return reply
        accepted.append(clock.timestamp())
        return None

    inbox.replies[command] = five_a_minute
    more = [f"{number}@alder.test" for number in range(20 - len(EVERYONE))]
    do(invitations.add_contacts, [Contact("Alder", address) for address in more])
    do(invitations.invite_by_mail, site=SITE)
    minutes = run_for(store, monkeypatch, 60)
    assert recipients(inbox) == sorted(EVERYONE + more)
    assert minutes < 3.5, "The fourth group of five cannot go before 3 minutes have passed."


@only_sqlite
def test_a_fault_of_the_sender_gives_up_no_message(do, store, inbox, monkeypatch):
    do(invitations.invite_by_mail, site=SITE)
    for command, reply in SENDER_FAULTS:
        inbox.replies = {command: lambda _, reply=reply: reply}
        deliver(store)
        status = do(mail_status)
        assert status.summary == "0 sent, 10 waiting, 0 failed", reply
        assert all(reply in failure.error for failure in status.failures), reply
        advance_clock(monkeypatch, days=1)
    inbox.replies = {}
    deliver(store)
    assert recipients(inbox) == EVERYONE


@only_sqlite
def test_a_wrong_address_is_given_up_and_holds_up_nobody(do, store, inbox):
    inbox.refusals = dict(zip(EVERYONE, RECIPIENT_FAULTS, strict=False))
    do(invitations.invite_by_mail, site=SITE)
    deliver(store)
    assert recipients(inbox) == EVERYONE[len(RECIPIENT_FAULTS) :]
    assert do(mail_status).summary == "5 sent, 0 waiting, 5 failed"


@only_sqlite
def test_messages_that_are_always_refused_starve_no_other(do, store, inbox, monkeypatch):
    inbox.refusals = dict.fromkeys(EVERYONE[:-1], "554 5.7.1 Relay access denied")
    do(invitations.invite_by_mail, site=SITE)
    run_for(store, monkeypatch, 0.5)
    assert recipients(inbox) == EVERYONE[-1:]


@only_sqlite
def test_a_server_without_ehlo_is_greeted_with_helo(do, store, inbox):
    inbox.replies["EHLO"] = lambda _: "502 5.5.1 Command not implemented"
    do(invitations.invite_by_mail, site=SITE)
    deliver(store)
    assert recipients(inbox) == EVERYONE


@only_sqlite
@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_a_wrong_password_is_tried_once_in_a_quarter_of_an_hour(do, store, monkeypatch):
    tried, right = [], [b"another"]

    def check(server, session, envelope, mechanism, given):
        tried.append(given.password)
        return AuthResult(success=given.password in right, handled=False)

    url = "smtp://me:100%25@127.0.0.1"
    with post_office(monkeypatch, url=url, authenticator=check, auth_require_tls=False) as inbox:
        for member in five.MEMBERS:
            do(invitations.invite_by_mail, member, site=SITE)
            deliver(store)
            advance_clock(monkeypatch, minutes=3)
        assert tried == [b"100%"]
        assert all("user and password (535" in each.error for each in do(mail_status).failures)
        deliver(store)
        assert len(tried) == 2
        right.append(b"100%")
        do(outbox.retry_now)
        deliver(store)
    assert recipients(inbox) == EVERYONE


def test_a_slow_reply_to_the_text_is_awaited_and_no_other_server_sends_a_copy(
    do, store, inbox, monkeypatch
):
    do(invitations.invite_by_mail, ALDER, 1, site=SITE)
    with stalled(store, inbox, "the final dot") as sending:
        advance_clock(monkeypatch, minutes=10)
        sender.retry_all(store)
        do(outbox.retry_now)
        deliver(store)
        with pytest.raises(TimeoutError):
            sending.result(0.2)
        assert do(mail_status).waiting == 1
    assert recipients(inbox) == [FIRST]
    assert do(mail_status).summary == "1 sent, 0 waiting, 0 failed"


@only_sqlite
def test_a_text_that_is_never_confirmed_starves_no_other(do, store, inbox, monkeypatch):
    def answer_from_now_on(_):
        inbox.stalls_at = None

    do(invitations.invite_by_mail, site=SITE)
    with stalled(store, inbox, "the final dot") as sending:
        inbox.replies["EHLO"] = answer_from_now_on
        advance_clock(monkeypatch, minutes=16)
        sending.result(60)
    run_for(store, monkeypatch, 29)
    assert recipients(inbox) == EVERYONE
    [failure] = do(mail_status).failures
    assert "may arrive twice" in failure.error
    assert failure.will_retry


@only_sqlite
@pytest.mark.parametrize("command", ["EHLO", "RCPT", "the final dot"])
def test_the_sender_stops_in_mid_exchange_and_loses_nothing(do, store, inbox, monkeypatch, command):
    monkeypatch.setattr("clearswap.consortium.mail.session._STOP_SECONDS", 0)
    do(invitations.invite_by_mail, site=SITE)
    stop = threading.Event()
    with stalled(store, inbox, command, stop) as sending:
        stop.set()
        sending.result(60)
    assert do(mail_status).summary == "0 sent, 10 waiting, 0 failed"
    inbox.clear()
    sender.retry_all(store)
    deliver(store)
    assert recipients(inbox) == EVERYONE


@only_sqlite
def test_the_planner_is_warned_when_the_deadline_nears_and_mail_is_stuck(
    do, store, inbox, monkeypatch
):
    stuck = [(ALDER, 1), (ALDER, 2), (BIRCH, 1), (CEDAR, 1), (CEDAR, 2)]
    inbox.refusals = {five.address(*contact): RECIPIENT_FAULTS[0] for contact in stuck}
    do(five.start)
    do(answers.answer, 1, CEDAR, everything=YES, submit=True)
    deliver(store)
    assert do(deadline_warnings) == []
    advance_clock(monkeypatch, hours=49)
    deliver(store)
    [warning] = do(deadline_warnings)
    assert "its mail has not gone out to Alder;" in warning
    inbox.refusals = {}
    do(outbox.retry_now)
    deliver(store)
    assert do(deadline_warnings) == []


@only_sqlite
def test_a_planner_without_a_mail_server_is_not_warned_of_mail(do, monkeypatch):
    do(five.start)
    advance_clock(monkeypatch, hours=71)
    assert do(deadline_warnings) == []


@only_sqlite
@pytest.mark.parametrize("name", ["Acme, Inc.", '"Acme, Inc."', "Müller; Söhne (Köln)"])
def test_the_name_of_the_sender_needs_no_quotes(do, store, inbox, monkeypatch, name):
    monkeypatch.setenv("CLEARSWAP_MAIL_FROM", f"{name} <a@x.test>")
    do(invitations.invite_by_mail, ALDER, 1, site=SITE)
    deliver(store)
    [address] = inbox[0]["From"].addresses
    assert address.display_name == name.strip('"')
    assert address.addr_spec == "a@x.test"


@only_sqlite
@pytest.mark.parametrize("length", [100, 1000])
def test_the_planners_long_address_stays_whole(do, store, inbox, length):
    url = "https://trust.test/swap-desk/".ljust(length, "x")
    do(enrolment.set_terms, enrolment.Terms(".Trust", url))
    do(invitations.invite_by_mail, ALDER, 1, site=SITE)
    deliver(store)
    assert url in inbox[0].get_content().split()
    assert tokens.identify(store, inbox.link_for(FIRST).partition("#")[2], "")


@only_sqlite
def test_a_domain_with_a_sharp_s_is_not_another_domain(do, store, inbox):
    do(invitations.add_contacts, [Contact("Alder", "legal@Straße.test")])
    do(invitations.invite_by_mail, ALDER, 3, site=SITE)
    deliver(store)
    assert recipients(inbox) == ["legal@xn--strae-oqa.test"]


def test_the_password_can_come_from_a_file(monkeypatch, tmp_path):
    path = tmp_path / "smtp"
    monkeypatch.setenv("CLEARSWAP_MAIL_FROM", "a@x.test")
    monkeypatch.setenv("CLEARSWAP_SMTP_FILE", str(path))
    with pytest.raises(InputError, match="CLEARSWAP_SMTP_FILE cannot be read"):
        MailServer.from_environment()
    path.write_text("\n")
    with pytest.raises(InputError, match="must have one line"):
        MailServer.from_environment()
    path.write_text("smtp://me:secret@127.0.0.1\r\n", encoding="utf-8-sig")
    assert MailServer.from_environment().password == "secret"
    monkeypatch.setenv("CLEARSWAP_SMTP", "smtp://127.0.0.1")
    with pytest.raises(InputError, match="unset one"):
        MailServer.from_environment()

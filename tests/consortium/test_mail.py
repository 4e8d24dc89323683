"""Contacts, links and mail, against a real SMTP server."""

import csv
import socket
import ssl
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from clearswap.consortium import answers, invitations, rounds, tokens
from clearswap.consortium.mail import sender, session, smtp
from clearswap.consortium.service import opened
from tests.consortium.postoffice import name_mail_server, post_office
from tests.consortium.support import ALDER, YES, advance_clock, only_sqlite, stored_rows
from tests.support import AWKWARD_NAMES, cli, cli_json
from tests.web.servers import bearer, client_for, free_port, serving, wait_until

ADDRESSES = LEGAL, DATA, BIRCH_DESK = "legal@alder.test", "data@alder.test", "desk@birch.test"
CONTACTS = f"member,email\nAlder,{LEGAL}\nalder,Data desk <{DATA}>\nBirch,{BIRCH_DESK}\nCedar,\n"
SITE = "https://swaps.test"


@pytest.fixture(autouse=True)
def draft(desk, db, monkeypatch):
    monkeypatch.setenv("CLEARSWAP_DB", db)
    Path("contacts.csv").write_text(CONTACTS)
    options = "--competition", "levels.csv", "--contacts", "contacts.csv", "--round-hours", 72
    cli("consortium", "create", "T", "holdings.csv", *options)


def send_invitations(name="T", **options):
    return cli("consortium", "invite", name, "--send", "--public-url", SITE, **options)


def mail():
    return cli_json("consortium", "status", "T")["mail"]


def deliver(store):
    sender.send_pending(store, smtp.MailServer.from_environment())


def everyone(headline, addresses=ADDRESSES):
    return sorted((address, headline) for address in addresses)


def test_members_are_told_of_each_step_and_of_no_good(store, monkeypatch):
    with post_office(monkeypatch) as inbox:
        assert send_invitations().stdout.splitlines()[1].startswith(f"Cedar: {SITE}/sign-in#")
        token = inbox.link_for(DATA).partition("#")[2]
        assert tokens.identify(store, token, "") == tokens.Identity(1, ALDER, 2)
        assert store.key in inbox[0].get_content()
        texts = [message.get_content() for message in inbox]
        assert inbox.take() == everyone("your invitation")
        send_invitations()
        cli("consortium", "enrol", "T", "Birch")
        cli("consortium", "remind", "T")
        assert inbox.take() == everyone("please reply to your invitation", [LEGAL, DATA])

        cli("consortium", "start", "T", "--enrol-all")
        texts += [message.get_content() for message in inbox]
        assert "It closes by" in texts[-1]
        assert inbox.take() == everyone("round 1 is open")
        with opened(store, "T", write=True) as consortium:
            answers.answer(consortium, 1, ALDER, everything=YES, submit=True)
        advance_clock(monkeypatch, hours=47)
        cli("consortium", "remind", "T")
        assert inbox.take() == [(BIRCH_DESK, "round 1 is waiting for you")]
        advance_clock(monkeypatch, hours=2)
        deliver(store)
        assert inbox.take() == [(BIRCH_DESK, "round 1 closes soon")]

        Path("all.csv").write_text(
            "1,Alder,trial,Birch,imaging,yes\n1,Birch,imaging,Cedar,assay,yes"
        )
        cli("consortium", "decide", "T", "all.csv")
        texts += [message.get_content() for message in inbox]
        assert inbox.take() == everyone("the exchange is finished")
    assert mail() == {"sent": 13, "waiting": 0, "failures": []}
    assert not any(good in text for text in texts for good in ("assay", "trial", "imaging"))
    stored = str(stored_rows(store))
    assert not any(text.partition("#")[2][:43] in stored for text in texts)
    assert tokens.identify(store, token, ""), "A later message does not end an earlier link."


@only_sqlite
def test_a_message_stands_or_falls_with_its_event(store, monkeypatch):
    with suppress(KeyboardInterrupt), opened(store, "T", write=True) as consortium:
        invitations.invite_by_mail(consortium, site=SITE)
        raise KeyboardInterrupt
    assert mail()["waiting"] == 0


def test_failures_are_shown_and_only_passing_ones_are_retried(store, monkeypatch):
    with post_office(monkeypatch) as inbox:
        inbox.refusals = {LEGAL: "550 No such user", DATA: "451 Try later"}
        assert f"mail to {LEGAL} was not sent: the mail server refused it (550 No such user)" in (
            send_invitations().stderr
        )
        failures = {each["email"]: each["will_retry"] for each in mail()["failures"]}
        assert failures == {LEGAL: False, DATA: True}
        assert len(inbox.take()) == 1
        inbox.refusals = {}
        deliver(store)
        assert inbox.take() == []
        advance_clock(monkeypatch, minutes=1)
        deliver(store)
        assert inbox.take() == [(DATA, "your invitation")]
        cli("consortium", "set-up", "T", "--remove-contact", LEGAL.upper())
    assert mail()["failures"] == []


def test_a_claim_that_its_process_never_finished_runs_out(store, monkeypatch):
    def die(*_):
        raise KeyboardInterrupt

    with post_office(monkeypatch) as inbox:
        with opened(store, "T", write=True) as consortium:
            invitations.invite_by_mail(consortium, site=SITE)
        with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
            patch.setattr(session.Session, "send", die)
            deliver(store)
        advance_clock(monkeypatch, seconds=sender.CLAIM_SECONDS)
        with ThreadPoolExecutor(3) as senders:
            list(senders.map(deliver, [store] * 3))
        assert inbox.take() == everyone("your invitation")


@only_sqlite
def test_a_dead_mail_server_delays_no_answer_and_a_restart_loses_no_message(db, monkeypatch):
    port = free_port()
    name_mail_server(monkeypatch, f"smtp://127.0.0.1:{port}")
    with (
        socket.create_server(("127.0.0.1", port)) as mute,
        serving(db) as (_, link),
        client_for(link) as client,
    ):
        token = client.post("/api/consortia/1/invitations").json()[0]["token"]
        client.post("/api/consortia/1/start?enrol_all=true").raise_for_status()
        mute.settimeout(60)
        with mute.accept()[0] as waiting:  # The service now waits for a greeting.
            body = {"everything": "accept"}
            assert client.post(
                "/api/me/rounds/1/answers", headers=bearer(token), json=body
            ).is_success
            waiting.setblocking(False)
            with pytest.raises(BlockingIOError):  # It has not given up yet.
                waiting.recv(1)
        failures = wait_until(lambda: client.get("/api/consortia/1").json()["mail"]["failures"])
        assert "cannot be used" in failures[0]["error"]
    with post_office(monkeypatch, port) as inbox, serving(db):
        wait_until(lambda: len(inbox) == 3)
        assert inbox.take() == everyone("round 1 is open")


@only_sqlite
def test_status_warns_of_a_near_deadline_with_unsent_mail(monkeypatch):
    cli("consortium", "invite", "T", "--public-url", SITE)
    with post_office(monkeypatch) as inbox:
        inbox.replies["MAIL"] = lambda _: "550 5.4.5 Daily user sending limit exceeded"
        cli("consortium", "start", "T", "--enrol-all")
    advance_clock(monkeypatch, hours=49)
    result = cli("consortium", "status", "T")
    assert "its mail has not gone out to Alder and Birch" in result.stderr
    assert "0 failed" in result.stdout


@only_sqlite
def test_mail_keeps_the_key_of_its_consortium_after_the_key_is_replaced(store, monkeypatch):
    old_key = store.key
    cli("key", "--replace")
    with post_office(monkeypatch) as inbox:
        send_invitations()
    assert old_key in inbox[0].get_content()


@only_sqlite
@pytest.mark.parametrize("url", ["swaps.test", "https://swaps.test/pool"])
def test_invite_refuses_an_address_that_serve_refuses(url):
    message = cli("consortium", "invite", "T", "--public-url", url, code=2).stderr
    assert "is not like https://swaps.example.org" in message


@only_sqlite
def test_what_is_moot_or_revoked_is_not_sent(store, monkeypatch):
    cli("consortium", "invite", "T", "--public-url", SITE)
    cli("consortium", "start", "T", "--enrol-all")
    with opened(store, "T", write=True) as consortium:
        invitations.revoke(consortium, ALDER, 1)
        rounds.close(consortium, 1)
    with post_office(monkeypatch) as inbox:
        deliver(store)
        assert inbox.take() == everyone("round 2 is open", [DATA, BIRCH_DESK])


@only_sqlite
@pytest.mark.parametrize(
    "name", ["=?utf-8?q?a=0ABcc:_x@y.test?=", "東京 " * 40, *AWKWARD_NAMES[11::5]]
)
def test_names_stay_text_in_headers(name, monkeypatch):
    cli(
        "consortium", "create", name, "holdings.csv", "--competition=0.1", "--contacts=contacts.csv"
    )
    with post_office(monkeypatch) as inbox:
        send_invitations(name)
    shown = name.strip().replace("\x1b", "<U+001B>")[:80]
    assert inbox[0]["Subject"] == f"{shown}: your invitation"
    assert "Bcc" not in inbox[0]


@pytest.fixture
def tls(monkeypatch, tmp_path):
    """A server's context, whose authority is trusted."""
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    return context


@only_sqlite
@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
@pytest.mark.parametrize("scheme", ["smtp", "smtps"])
def test_mail_goes_encrypted_with_a_password(scheme, tls, monkeypatch):
    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"me@x", b"p/w"), handled=False)

    options = (
        {"tls_context": tls}
        if scheme == "smtp"
        else {"ssl_context": tls, "auth_require_tls": False}
    )
    url = f"{scheme}://me%40x:p%2Fw@127.0.0.1"
    with post_office(
        monkeypatch, url=url, authenticator=check, auth_required=True, **options
    ) as inbox:
        send_invitations()
    assert inbox.encrypted == [True] * 3


@only_sqlite
def test_no_link_goes_to_an_untrusted_server_or_in_plain_beyond_loopback(tls, monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE")
    with post_office(monkeypatch, tls_context=tls) as inbox:
        assert "CERTIFICATE_VERIFY_FAILED" in send_invitations().stderr
    assert smtp.is_loopback("::1")
    assert smtp.is_loopback("localhost")
    assert not smtp.is_loopback("127.0.0.1.test")
    monkeypatch.setattr(session, "is_loopback", lambda _: False)
    with post_office(monkeypatch) as plain:
        assert "no STARTTLS" in send_invitations().stderr
    assert inbox == plain == []


@only_sqlite
@pytest.mark.parametrize(
    "url", ["mail.test", "http://me:secret@x", "smtp://me:sec/ret@x", "smtp://x:secret"]
)
def test_a_wrong_setting_is_refused_unshown(url, monkeypatch):
    name_mail_server(monkeypatch, url)
    message = send_invitations(code=2).stderr
    assert "names no mail server" in message
    assert "sec" not in message
    assert cli_json("consortium", "status", "T")["state"] == "draft"


@only_sqlite
def test_without_a_mail_server_the_links_come_as_a_file(store):
    assert "--out links.csv" in send_invitations(code=2).stderr
    cli("consortium", "invite", "T", "--out", "links.csv")
    rows = list(csv.DictReader(Path("links.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["email"] for row in rows] == [*ADDRESSES, ""]
    owners = [tokens.identify(store, row["link"].partition("#")[2], "") for row in rows]
    assert [(owner.member, owner.person) for owner in owners] == [(0, 1), (0, 2), (1, 1), (2, None)]
    assert stat.S_IMODE(Path("links.csv").stat().st_mode) == 0o600


@only_sqlite
def test_contacts_come_from_a_sheet_too():
    cli("template", "pool.xlsx")
    book = openpyxl.load_workbook("pool.xlsx")
    book["Contacts"].append(["Birch", f"{LEGAL}; {DATA}"])
    book.save("pool.xlsx")
    members = cli_json("consortium", "create", "U", "pool.xlsx")["members"]
    assert [contact["email"] for contact in members[1]["people"]] == [LEGAL, DATA]


@only_sqlite
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("member,email\nAldr,a@x.test", 'row 2 (cell A2): there is no member "Aldr"; did you mean'),
        ("member,email\nAlder,a.x.test", 'row 2 (cell B2): "a.x.test" is not an email address'),
        ('member,email\nAlder,"a@x.test\nBcc: b@x.test"', '"Bcc:" is not an email address'),
        ("member,email\nAlder,=?utf-8?q?a?=@x.test", "not an email address"),
        ("member,phone\nAlder,1", "no column has email addresses"),
    ],
)
def test_bad_contacts_change_nothing(text, message):
    before = cli_json("consortium", "status", "T")
    Path("more.csv").write_text(text)
    assert message in cli("consortium", "set-up", "T", "--contacts", "more.csv", code=2).stderr
    assert cli_json("consortium", "status", "T") == before

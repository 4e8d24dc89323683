"""Who gets each message and who gets none. Every message must sign in only its recipient."""

import re

import pytest

import clearswap as cs
from clearswap.consortium import (
    answers,
    cancellation,
    drafts,
    enrolment,
    escrow,
    handover,
    invitations,
    tokens,
)
from clearswap.consortium.mail import outbox, sender, session, smtp
from clearswap.consortium.mail.outbox import mail_status
from clearswap.consortium.settings import set_handover
from clearswap.consortium.states import MessageKind
from tests.consortium import five_members as five
from tests.consortium.five_members import CONTACTS, DOGWOOD, ELM, MEMBERS, NAMES, PARTICIPANTS, SITE
from tests.consortium.support import ALDER, BIRCH, CEDAR, YES, advance_clock, only_sqlite

pytestmark = only_sqlite
OWNERS = {five.address(*contact): contact for contact in CONTACTS}
TABLES_REPLACED = "the planner has replaced the tables"


@pytest.fixture
def do(store):
    run = five.draft(store, round_hours=72)
    run(invitations.remember_site, SITE)
    return run


@pytest.fixture
def deliver(store, inbox):
    """Send what is ready, check each message, and return who got one, by member and contact."""

    def run():
        inbox.clear()
        sender.send_pending(store, smtp.MailServer.from_environment())
        for message in inbox:
            check_is_for_its_recipient_alone(store, message)
        return sorted(OWNERS[message["To"]] for message in inbox)

    return run


def check_is_for_its_recipient_alone(store, message):
    member, contact = OWNERS[message["To"]]
    text = f"{message['Subject']} {message.get_content()}".replace(store.key, "")
    links = re.findall(r"/sign-in#(\S+)", text)
    assert len(links) == (0 if message["Subject"].endswith(TABLES_REPLACED) else 1)
    for token in links:
        identity = tokens.identify(store, token, "")
        assert identity.member == member
        assert identity.person == contact
        text = text.replace(token, "")
    assert [name for name in NAMES if name in text] == [NAMES[member]]
    assert [good for good in five.instance().goods if good in text] == []


def contacts_of(*members):
    return [(member, contact) for member, contact in CONTACTS if member in members]


def test_each_contact_gets_one_invitation(do, deliver):
    do(invitations.invite_by_mail, site=SITE)
    assert deliver() == CONTACTS
    do(invitations.invite_by_mail, site=SITE)
    assert deliver() == []


def test_an_invitation_for_one_member_or_contact_goes_to_nobody_else(do, deliver):
    do(invitations.invite_by_mail, BIRCH, site=SITE)
    assert deliver() == contacts_of(BIRCH)
    do(invitations.invite_by_mail, CEDAR, 2, site=SITE)
    assert deliver() == [(CEDAR, 2)]


def test_after_the_start_only_participants_get_an_invitation(do, deliver):
    do(five.start)
    deliver()
    do(invitations.invite_by_mail, site=SITE)
    assert deliver() == contacts_of(*PARTICIPANTS)


def test_only_invited_members_that_have_not_replied_are_reminded_to_join(do, deliver):
    do(five.reply_to_invitations)
    for member in (*PARTICIPANTS, DOGWOOD):
        do(invitations.invite, member)
    do(outbox.remind)
    assert deliver() == []
    do(invitations.invite, ELM)
    do(outbox.remind)
    assert deliver() == contacts_of(ELM)


def test_only_participants_hear_of_round_1_and_of_the_end(do, deliver, inbox):
    do(invitations.invite)
    do(five.start)
    deliver()
    opened = [OWNERS[to] for to, headline in inbox.take() if headline == "round 1 is open"]
    assert sorted(opened) == contacts_of(*PARTICIPANTS)
    do(five.accept_all)
    assert deliver() == contacts_of(*PARTICIPANTS)


def test_only_members_with_proposals_hear_of_a_later_round(do, deliver):
    do(five.start)
    deliver()
    do(five.reject_one_swap)
    assert deliver() == contacts_of(ALDER, BIRCH)


def test_only_members_that_have_not_submitted_are_reminded_and_warned(do, deliver, monkeypatch):
    do(five.start)
    deliver()
    do(answers.answer, 1, ALDER, everything=YES, submit=True)
    do(answers.answer, 1, BIRCH, everything=YES)
    do(outbox.remind)
    assert deliver() == contacts_of(BIRCH, CEDAR)
    advance_clock(monkeypatch, hours=49)
    assert deliver() == contacts_of(BIRCH, CEDAR)


def test_nobody_is_asked_to_answer_a_round_whose_deadline_has_passed(do, deliver, monkeypatch):
    do(five.start)
    advance_clock(monkeypatch, hours=73)
    assert deliver() == []


def test_an_early_cancellation_reaches_the_invited_that_have_not_declined(do, deliver):
    for member in (ALDER, DOGWOOD, ELM):
        do(invitations.invite, member)
    do(five.reply_to_invitations)
    do(cancellation.cancel)
    assert deliver() == contacts_of(ALDER, ELM)


def headlines(inbox):
    return {headline for _, headline in inbox.take()}


def test_good_and_bad_news_of_a_hand_over_go_to_the_pair_alone(do, deliver, inbox):
    do(five.start)
    do(five.accept_all)
    deliver()
    for member, partner in ((ALDER, BIRCH), (BIRCH, CEDAR), (CEDAR, ALDER)):
        do(handover.enter_place, member, partner, "Locker 17", {})
        assert deliver() == []
        do(handover.enter_place, partner, member, "Locker 18", {})
        assert deliver() == contacts_of(member, partner)
        assert not any("Locker" in message.get_content() for message in inbox)
        assert headlines(inbox) == {"you can fetch goods"}
        do(handover.report_problem, partner, member, "Locker 17 is empty")
        assert deliver() == contacts_of(member)
        assert not any("Locker" in message.get_content() for message in inbox)
        assert headlines(inbox) == {"a partner reports a problem with your goods"}


def test_a_refused_place_is_mailed_without_the_reason_until_it_is_corrected(do, deliver, inbox):
    def enter_and_refuse(where):
        do(handover.enter_place, ALDER, BIRCH, where, {})
        [waiting] = do(escrow.waiting_places)
        do(escrow.refuse, ALDER, BIRCH, waiting.seen, "It has no assay for Birch")

    do(set_handover, True, None)
    do(five.start)
    do(five.accept_all)
    deliver()
    enter_and_refuse("Locker 17")
    assert deliver() == contacts_of(ALDER)
    assert headlines(inbox) == {"the planner has refused a place that you entered"}
    enter_and_refuse("Locker 18")
    do(handover.enter_place, ALDER, BIRCH, "Locker 19", {})
    assert deliver() == []


@pytest.mark.parametrize("kind", [MessageKind.LAPSED, MessageKind.LIST_SENT_BACK])
def test_a_request_to_join_again_is_dropped_after_a_reply_or_the_start(do, deliver, inbox, kind):
    do(invitations.invite)
    do(outbox.queue, kind, MEMBERS)
    do(five.reply_to_invitations)
    assert deliver() == contacts_of(ELM)
    do(outbox.queue, kind, {ELM})
    do(five.start)
    deliver()
    assert headlines(inbox) <= {"round 1 is open", "the exchange has started without you"}


def test_no_participant_is_told_that_it_was_left_out(do, deliver):
    do(five.start)
    deliver()
    do(outbox.queue, MessageKind.LEFT_OUT, {*PARTICIPANTS, ELM})
    assert deliver() == contacts_of(ELM)


@pytest.mark.parametrize("replacements", [1, 2])
def test_members_that_had_joined_are_told_once_that_the_tables_were_replaced(
    do, deliver, inbox, replacements
):
    do(invitations.invite)
    do(five.reply_to_invitations)
    for _ in range(replacements):
        do(drafts.revise, five.instance())
    head = do(lambda pool: pool.head)
    assert deliver() == contacts_of(*PARTICIPANTS)
    assert headlines(inbox) == {TABLES_REPLACED}
    assert do(lambda pool: pool.head) == head
    do(drafts.revise, five.instance())
    assert deliver() == []
    do(invitations.invite_by_mail, site=SITE)
    assert deliver() == CONTACTS


def test_the_message_about_replaced_tables_follows_a_member_to_its_new_number(do, deliver, inbox):
    do(invitations.invite)
    for member in (ALDER, CEDAR):
        do(enrolment.enrol, member, True)
    do(drafts.revise, cs.Instance.from_holdings({"Cedar": ["x"], "Elm": ["y"]}, 0.1))
    assert deliver() == contacts_of(CEDAR)


def test_a_member_that_has_joined_again_is_not_told_that_the_tables_were_replaced(do, deliver):
    do(invitations.invite)
    do(five.reply_to_invitations)
    do(drafts.revise, five.instance())
    do(invitations.invite)
    do(enrolment.enrol, ALDER, True)
    assert deliver() == contacts_of(BIRCH, CEDAR)


def test_a_member_whose_join_ended_with_the_old_tables_is_told_that_it_was_left_out(do, deliver):
    do(invitations.invite)
    do(enrolment.enrol, ELM, True)
    do(drafts.revise, five.instance())
    do(five.start)
    head = do(lambda pool: pool.head)
    assert deliver() == contacts_of(*PARTICIPANTS, ELM)
    entries = do(lambda pool: pool.stored_events())
    since_the_start = entries[[entry["hash"] for entry in entries].index(head) :]
    assert "Elm" not in str(since_the_start)  # That would tell its silence from a decline.


def test_a_problem_that_was_withdrawn_is_not_mailed(do, deliver):
    do(five.start)
    do(five.accept_all)
    do(handover.enter_place, ALDER, BIRCH, "Locker 17", {})
    do(handover.enter_place, BIRCH, ALDER, "Locker 18", {})
    do(handover.report_problem, BIRCH, ALDER, "The locker is empty")
    deliver()
    do(outbox.queue, MessageKind.PROBLEM, PARTICIPANTS)
    assert deliver() == contacts_of(ALDER)
    do(outbox.queue, MessageKind.PROBLEM, {ALDER})
    do(handover.report_problem, BIRCH, ALDER, "")
    assert deliver() == []


def test_the_hand_over_message_of_release_0_2_is_still_sent(do, deliver):
    do(outbox.queue, MessageKind("hand-over"), {BIRCH})
    assert deliver() == contacts_of(BIRCH)


@pytest.mark.parametrize("end_access", [invitations.revoke, invitations.remove_contact])
def test_a_contact_without_access_gets_no_mail_and_the_others_still_do(do, deliver, end_access):
    do(invitations.invite_by_mail, site=SITE)
    do(end_access, BIRCH, 1)
    assert deliver() == [contact for contact in CONTACTS if contact != (BIRCH, 1)]
    do(invitations.invite_by_mail, site=SITE)
    assert deliver() == []
    do(five.start)
    assert deliver() == [*contacts_of(ALDER), (BIRCH, 2), *contacts_of(CEDAR, ELM)]


def test_mail_that_was_queued_for_the_old_tables_is_dropped(do):
    do(invitations.invite_by_mail, site=SITE)
    do(drafts.revise, five.instance())
    assert do(mail_status).waiting == 0


def test_a_message_is_not_sent_if_access_ends_while_the_queue_is_being_sent(
    do, deliver, monkeypatch
):
    connect = session.Session.open

    def revoke_and_connect(self):
        do(invitations.revoke, BIRCH)
        connect(self)

    do(invitations.invite_by_mail, site=SITE)
    monkeypatch.setattr(session.Session, "open", revoke_and_connect)
    assert deliver() == contacts_of(*set(MEMBERS) - {BIRCH})


def test_each_consortium_sends_its_own_links_under_its_own_address(do, deliver, inbox, store):
    sites = {1: SITE, 2: "https://other.test"}
    do(invitations.invite_by_mail, BIRCH, site=sites[1])
    five.draft(store, "Other")(invitations.invite_by_mail, BIRCH, site=sites[2])
    assert deliver() == sorted(contacts_of(BIRCH) * 2)
    for message in inbox:
        [(site, token)] = re.findall(r"(\S+)/sign-in#(\S+)", message.get_content())
        number = 2 if "Other" in message["Subject"] else 1
        assert tokens.identify(store, token, "").consortium == number
        assert site == sites[number]

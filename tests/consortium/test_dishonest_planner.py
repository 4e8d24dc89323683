"""Each way in which a planner can cheat either fails `verify_record` or is named in its summary.

The planner controls the service, its database and its signing key. So unless a test says
otherwise, the record has an unbroken chain and a valid signature.
"""

import json
import shutil
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import pytest

import clearswap as cs
from clearswap.consortium import answers, cancellation, drafts, enrolment, invitations, rounds
from clearswap.consortium.agreements import agreement
from clearswap.consortium.declines import log_decline
from clearswap.consortium.log import events
from clearswap.consortium.log.chain import GENESIS, event_hash
from clearswap.consortium.log.signatures import Checkpoint, Signer
from clearswap.consortium.log.verification import verify_loaded_record
from clearswap.consortium.mail.outbox import awaited_members
from clearswap.consortium.own_lists import correct_list, send_back
from clearswap.consortium.receipts import signed_receipt
from clearswap.consortium.states import Actor, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import pack_instance
from clearswap.consortium.storage.store import Store
from clearswap.files.record import load_record
from clearswap.files.tables.own_list import OwnListItem
from clearswap.files.tables.swaps import read_swaps_file
from clearswap.model import Swaps
from clearswap.model.sizes import Sizes
from tests.consortium.support import ALDER, BIRCH, CEDAR, NO, YES, advance_clock, record, runner
from tests.support import FIXTURES, upload

VALUED = "max-swaps with values"
EQUAL_VALUES = ["clear", "clear-fast", "max-swaps"]
VALUES = {"assay": 3, "atlas": 3, "biopsy": 2, "census": 2}
TRIO = {"Alder": ["assay", "atlas"], "Birch": ["biopsy"], "Cedar": ["census"]}
TWINS = {"Alder": ["assay", "atlas"], "Birch": ["biopsy"], "Cedar": ["biopsy"]}
"""Alder needs the biopsy only once, so Birch and Cedar tie for the one swap."""
SQUARE = {"Alder": ["assay"], "Birch": ["biopsy"], "Cedar": ["assay"], "Dogwood": ["biopsy"]}
LATER_ROUNDS = "are checked against the rules only"
NO_REPLY = (
    "The record has no reply from it to the final tables and terms, and it does not tell a decline "
    "from silence."
)


def only(*protocols):
    return pytest.mark.parametrize("planner", protocols, indirect=True)


in_both_rounds = pytest.mark.parametrize("number", [1, 2])


class Planner:
    """Runs one consortium. Members do everything themselves, unless a test steps in."""

    def __init__(self, store, variant, monkeypatch):
        self.store, self.monkeypatch, self.do = store, monkeypatch, runner(store, "Pool")
        self.changes = {}
        self.has_values, self.protocol = variant == VALUED, variant.split()[0]
        self.share_rule = "optimum" if self.protocol == "max-swaps" else "due"

    def instance(self, holdings=TRIO, level=0.1, values=None, **changes):
        if values is None and self.has_values:
            values = {good: VALUES[good] for goods in holdings.values() for good in goods}
        return replace(cs.Instance.from_holdings(holdings, level, values=values), **changes)

    def invite(self, holdings=TRIO, **changes):
        instance = self.instance(holdings, **changes)
        drafts.create(self.store, "Pool", instance, protocol=self.protocol, own_lists=True)
        self.do(invitations.invite)

    def let_join(self, *members):
        for member in members or range(self.do(lambda pool: len(pool.instance.members))):
            self.do(enrolment.enrol, member, True)

    def open_round(self, number=1, holdings=TRIO, **changes):
        """Round 2 comes about because Alder rejects all of its proposals in round 1."""
        self.invite(holdings, **changes)
        self.let_join()
        self.do(enrolment.start)
        if number == 2:
            self.do(answers.answer, 1, ALDER, everything=NO, submit=True)
            self.let_accept()
        assert self.do(lambda pool: pool.round) == number

    def let_accept(self, but=None):
        number = self.do(lambda pool: pool.round)
        for member in sorted(self.do(awaited_members) - {but}):
            self.do(answers.answer, number, member, everything=YES, submit=True)

    def finish(self):
        if self.do(lambda pool: pool.state) == State.ENROLLING:
            self.do(enrolment.start)
        while self.do(lambda pool: pool.state) == State.ROUND_OPEN:
            self.let_accept()
        return self.verdict()

    def verdict(self):
        return cs.verify_record(self.do(record), key=self.store.key)

    def exported(self):
        return json.loads(self.do(record).data)

    def rig(self, number, change):
        """Alter the service, so that it proposes `change(honest swaps)` in one round."""

        def resume(history, protocol):
            proposals = cs.Exchange.resume(history, protocol).proposals
            if rigged := self.changes.get(len(history.rounds) + 1):
                proposals = Swaps.of(history.instance, rigged(list(proposals)))
            return SimpleNamespace(proposals=proposals)

        self.changes[number] = change
        self.monkeypatch.setattr(rounds, "Exchange", SimpleNamespace(resume=resume))

    def hold_back(self, number):
        """Move one swap from this round to the next, so that none is left over at the end."""
        held_back = []

        def without_the_first(swaps):
            held_back.append(swaps[0])
            return swaps[1:]

        self.rig(number, without_the_first)
        self.rig(number + 1, lambda _: held_back)

    def overwrite_tables(self, instance):
        """Replace the tables in the database, which logs no event."""
        self.do(lambda pool: pool.update(schema.instances, {"body": pack_instance(instance)}))
        self.do(lambda pool: pool.change(fingerprint=cs.fingerprint(instance)))

    def enter_for_birch(self, status, refusals=()):
        def enter(pool):
            rows = ["member_a,good_a,member_b,good_b,status"]
            for swap in answers.own_proposals(pool, pool.round, BIRCH):
                rows.append(f"{swap.member_a},{swap.good_a},{swap.member_b},{swap.good_b},{status}")
            reply = read_swaps_file(upload("\n".join(rows)), pool.instance, cs.ReadOptions())
            answers.enter_file_as_planner(pool, reply, "Birch", refusals)

        self.do(enter)


@pytest.fixture(scope="module")
def empty_database(tmp_path_factory):
    path = tmp_path_factory.mktemp("planner") / "empty.db"
    Store(str(path)).close()
    return path


@pytest.fixture(params=[*EQUAL_VALUES, VALUED])
def planner(request, empty_database, tmp_path, monkeypatch):
    with closing(Store(str(shutil.copy(empty_database, tmp_path)))) as store:
        yield Planner(store, request.param, monkeypatch)


def failed_rules(verdict):
    return [check.rule for check in verdict.failures]


def assert_named(verdict, words):
    assert failed_rules(verdict) == []
    assert words in "\n".join(verdict.summary)


def added_caveats(planner):
    """The caveats that this log adds to those of the bare history, and of every log."""
    usual = cs.verify(planner.do(lambda pool: pool.history)).caveats
    added = [caveat for caveat in planner.verdict().caveats if caveat not in usual]
    return [caveat for caveat in added if "everything in your name" not in caveat]


def verify_data(data, **options):
    return cs.verify_record(upload(json.dumps(data)), **options)


def chain_and_sign(data, signer):
    log, previous = data["consortium"], GENESIS
    for number, entry in enumerate(log["events"], 1):
        entry.update(number=number, previous=previous)
        entry["hash"] = log["head"] = previous = event_hash(entry)
    head = Checkpoint("head", log["name"], log["events"][0]["hash"], len(log["events"]), previous)
    log.update(key=str(signer.key), signed=signer.sign(head.text))


def first_entry(data, kind):
    return next(entry for entry in data["consortium"]["events"] if entry["kind"] == kind)


def with_the_other_twin(swaps):
    [swap] = swaps
    other = "Cedar" if swap.member_b == "Birch" else "Birch"
    return [cs.Swap("Alder", swap.good_a, other, "biopsy")]


# An honest planner


@in_both_rounds
def test_an_ordinary_exchange_gets_no_caveat_from_its_log(planner, number):
    planner.open_round(number)
    assert planner.finish().ok
    assert added_caveats(planner) == []


def test_an_ordinary_exchange_of_one_round_is_plainly_verified(planner):
    planner.open_round()
    assert planner.finish().summary[-1] == "Verified."


@only("clear")
def test_members_own_choices_get_no_caveat(planner):
    planner.invite(SQUARE)
    planner.do(correct_list, ALDER, [OwnListItem("assay", True, 3)])
    planner.let_join()
    planner.do(enrolment.enrol, CEDAR, False)
    planner.do(enrolment.start)
    planner.do(answers.answer, 1, ALDER, refusals=[cs.Refusal("Alder", "withdraw")], submit=True)
    assert planner.finish().ok
    assert planner.exported()["protocol"] == "max-swaps"
    assert added_caveats(planner) == []


@pytest.mark.parametrize("name", ["v1/record", "v2/signed-record", "v2/running-record"])
def test_an_honest_record_of_an_older_release_verifies(name):
    assert cs.verify_record(FIXTURES / f"{name}.json").ok


# Unfair rounds


def test_a_greedy_first_round_fails_though_it_leaves_no_swap_over(planner):
    planner.rig(1, lambda _: [cs.Swap("Alder", "assay", "Dogwood", "biopsy")])
    planner.open_round(1, SQUARE, barred=frozenset({(BIRCH, CEDAR)}))
    assert failed_rules(planner.finish()) == [planner.share_rule]


def test_holding_a_swap_back_from_the_first_round_fails(planner):
    planner.hold_back(1)
    planner.open_round()
    assert failed_rules(planner.finish()) == [planner.share_rule]


@only(VALUED)
def test_a_poorer_later_round_fails_where_values_differ(planner):
    planner.hold_back(2)
    planner.open_round(2)
    assert failed_rules(planner.finish()) == ["optimum"]


@only(*EQUAL_VALUES)
def test_a_poorer_later_round_is_named_where_values_are_equal(planner):
    planner.hold_back(2)
    planner.open_round(2)
    assert_named(planner.finish(), f"later rounds of {planner.protocol} {LATER_ROUNDS}")


def test_settling_a_tie_otherwise_fails_in_the_first_round(planner):
    planner.rig(1, with_the_other_twin)
    planner.open_round(1, TWINS)
    assert failed_rules(planner.finish()) == [planner.share_rule]


@only(VALUED)
def test_settling_a_later_tie_otherwise_fails_where_values_differ(planner):
    planner.rig(2, with_the_other_twin)
    planner.open_round(2, TWINS)
    assert failed_rules(planner.finish()) == ["optimum"]


@only(*EQUAL_VALUES)
def test_settling_a_later_tie_otherwise_is_named_where_values_are_equal(planner):
    planner.rig(2, with_the_other_twin)
    planner.open_round(2, TWINS)
    assert_named(planner.finish(), LATER_ROUNDS)


def test_giving_a_member_other_goods(planner):
    def with_the_other_good(swaps):
        [swap] = swaps
        other = "atlas" if swap.good_a == "assay" else "assay"
        return [cs.Swap("Alder", other, swap.member_b, "biopsy")]

    planner.rig(1, with_the_other_good)
    planner.open_round(1, TWINS)
    verdict = planner.finish()
    if planner.has_values:
        assert failed_rules(verdict) == ["optimum"]
    else:
        assert_named(verdict, "which goods you get")


@only("clear-even")
@pytest.mark.parametrize(("cut", "failed"), [(0, []), (1, ["due"])])
def test_holding_back_part_of_an_amount_fails(planner, cut, failed):
    planner.rig(1, lambda swaps: [replace(swaps[0], amount=swaps[0].amount - cut), *swaps[1:]])
    planner.open_round(sizes=Sizes.of([Fraction(size) for size in (9, 9, 5, 5)]))
    verdict = planner.finish()
    assert [rule for rule in failed_rules(verdict) if rule != "stability"] == failed


@in_both_rounds
def test_declaring_the_exchange_finished_too_soon_fails(planner, number):
    planner.rig(number, lambda _: [])
    planner.invite()
    planner.let_join()
    planner.do(enrolment.start)
    if number == 2:
        planner.do(answers.answer, 1, ALDER, everything=NO, submit=True)
    assert "stability" in failed_rules(planner.finish())


def test_proposing_a_rejected_swap_again_fails(planner):
    planner.rig(2, lambda _: [cs.Swap("Alder", "assay", "Birch", "biopsy")])
    planner.open_round(2, {"Alder": ["assay"], "Birch": ["biopsy"]})
    assert "rejections-final" in failed_rules(planner.finish())


# The tables and the protocol


def test_choosing_the_seed_is_named(planner):
    planner.open_round(1, TWINS, tie_seed=7)
    assert_named(planner.finish(), "the seed 7, which the planner chose")


def test_letting_the_names_settle_ties_is_named(planner):
    planner.open_round(1, TWINS)
    assert_named(planner.finish(), "by the members' names, because the planner chose")


def test_barring_a_pair_is_named(planner):
    planner.invite()
    planner.let_join()
    planner.overwrite_tables(planner.instance(barred=frozenset({(ALDER, BIRCH)})))
    assert_named(planner.finish(), "and barred pairs are true")


@pytest.mark.parametrize("change", [{"holdings": TWINS}, {"level": 0.2}])
def test_overwriting_holdings_or_levels_after_members_joined_is_named(planner, change):
    planner.invite()
    planner.let_join()
    planner.overwrite_tables(planner.instance(**change))
    verdict = planner.finish()
    assert_named(verdict, "whether the holdings")
    assert_named(verdict, "competition levels")


def test_overwriting_values_after_members_joined_is_named(planner):
    planner.invite()
    planner.let_join()
    planner.overwrite_tables(planner.instance(values=VALUES | {"biopsy": 1}))
    verdict = planner.finish()
    assert_named(verdict, "and values are true")
    if planner.protocol != "max-swaps":
        assert_named(verdict, "where the values came from that changed the protocol at the start")


def test_replacing_the_tables_after_the_invitation_is_named(planner):
    planner.invite()
    planner.let_join()
    planner.do(drafts.revise, planner.instance(level=0.2), protocol="max-swaps")
    planner.do(invitations.invite)
    planner.let_join()
    assert_named(planner.finish(), "what the planner changed when it replaced the tables")


def test_overwriting_the_tables_after_the_start_fails(planner):
    planner.open_round()
    planner.overwrite_tables(planner.instance(level=0.2))
    assert failed_rules(planner.finish()) == ["events"]


@only(*EQUAL_VALUES)
@pytest.mark.parametrize("is_logged", [False, True])
def test_switching_the_protocol_at_the_start_fails(planner, is_logged):
    other = "clear" if planner.protocol == "max-swaps" else "max-swaps"
    planner.invite()
    planner.let_join()
    if is_logged:
        planner.monkeypatch.setattr(enrolment, "protocol_or_default", lambda *_: other)
    else:
        planner.do(lambda pool: pool.change(protocol=other))
    assert failed_rules(planner.finish()) == ["events"]


@pytest.mark.parametrize("kind", ["created", "started"])
@pytest.mark.parametrize("protocol", ["sequential", "my-own"])
def test_naming_a_protocol_that_owes_no_shares_fails(planner, kind, protocol):
    planner.open_round()
    planner.finish()
    data = planner.exported()
    data["protocol"] = first_entry(data, kind)["data"]["protocol"] = protocol
    chain_and_sign(data, planner.store.signer)
    assert failed_rules(verify_data(data, key=planner.store.key)) == ["events"]


@only(VALUED)
def test_naming_a_protocol_that_ignores_the_values_fails(planner):
    planner.open_round()
    planner.finish()
    data = planner.exported()
    data["protocol"] = first_entry(data, "created")["data"]["protocol"] = "clear"
    chain_and_sign(data, planner.store.signer)
    assert failed_rules(verify_data(data, key=planner.store.key)) == ["events"]


# Enrolment


def enrol_behind_the_services_back(planner, joins):
    """Log the planner's reply for Birch, without the check that protects a member's own."""

    def enter(pool):
        reply = {"enrolment": "joined" if joins else "declined", "enrolled_by": Actor.PLANNER}
        pool.update(schema.members, reply, member=BIRCH)
        pool.log((events.Joined if joins else events.Declined)("Birch", Actor.PLANNER))

    planner.do(enter)


@pytest.mark.parametrize(
    ("joins", "caveat"),
    [
        (True, "agreed to take part. The planner enrolled it."),
        (False, f"chose to stay out. {NO_REPLY}"),
    ],
)
def test_replying_to_the_invitation_for_a_member_is_named(planner, joins, caveat):
    planner.invite()
    planner.let_join(ALDER, CEDAR)
    planner.do(enrolment.enrol, BIRCH, joins, by=Actor.PLANNER)
    assert_named(planner.finish(), caveat)
    assert added_caveats(planner) == [f"Whether Birch {caveat}"]


@only("clear")
def test_declining_for_a_member_that_joined_is_named(planner):
    planner.invite()
    planner.let_join()
    enrol_behind_the_services_back(planner, joins=False)
    assert_named(planner.finish(), "Birch chose to stay out after joining. The planner declined")


@only("clear")
@pytest.mark.parametrize("replaces_tables", [False, True])
def test_enrolling_a_member_that_took_back_its_join_fails(planner, replaces_tables):
    planner.invite()
    planner.let_join(BIRCH)
    planner.do(enrolment.enrol, BIRCH, False)
    if replaces_tables:
        planner.do(drafts.revise, planner.instance())
        planner.do(invitations.invite)
    planner.let_join(ALDER, CEDAR)
    enrol_behind_the_services_back(planner, joins=True)
    assert failed_rules(planner.finish()) == ["events"]
    as_of_an_older_release = planner.exported()
    del first_entry(as_of_an_older_release, "created")["data"]["declines_are_final"]
    chain_and_sign(as_of_an_older_release, planner.store.signer)
    assert_named(verify_data(as_of_an_older_release), "agreed to take part after declining")


@only("clear")
@pytest.mark.parametrize(
    ("next_step", "failed"),
    [
        (lambda planner: enrol_behind_the_services_back(planner, joins=True), ["receipt"]),
        (lambda planner: planner.let_join(BIRCH), []),
        (lambda planner: None, []),
    ],
    ids=["the planner enrols it", "it joins after all", "it stays out"],
)
def test_enrolling_a_member_that_declined_fails_against_its_receipt(planner, next_step, failed):
    planner.invite()
    signed = planner.do(signed_receipt, BIRCH, planner.do(enrolment.enrol, BIRCH, False))
    planner.let_join(ALDER, CEDAR)
    next_step(planner)
    planner.finish()
    assert failed_rules(verify_data(planner.exported(), receipts=[upload(signed)])) == failed
    forged = signed.replace('"Birch"', '"Cedar"')
    assert failed_rules(verify_data(planner.exported(), receipts=[forged])) == ["receipt"]


@only("clear")
@pytest.mark.parametrize("joined_by", list(Actor))
def test_a_decline_that_is_signed_but_leaves_the_join_in_place_fails(planner, joined_by):
    planner.invite()
    planner.let_join(ALDER, CEDAR)
    planner.do(enrolment.enrol, BIRCH, True, by=joined_by)
    receipt = planner.do(log_decline, BIRCH, Actor.MEMBER, had_joined=False)
    signed = planner.do(signed_receipt, BIRCH, receipt)
    planner.finish()
    assert failed_rules(verify_data(planner.exported(), receipts=[signed])) == ["receipt"]


@only("clear")
@pytest.mark.parametrize(
    ("by", "new_name", "words"),
    [
        (Actor.PLANNER, "Birch", "The planner entered it"),
        (Actor.MEMBER, "Birch Ltd", "has no member of that name"),
    ],
)
def test_a_declines_receipt_says_what_it_cannot_prove(planner, by, new_name, words):
    planner.invite()
    signed = planner.do(signed_receipt, BIRCH, planner.do(enrolment.enrol, BIRCH, False, by=by))
    planner.do(drafts.revise, planner.instance({"Alder": ["assay"], new_name: ["biopsy"]}))
    planner.do(enrolment.start, enrol_all=True)
    assert words in verify_data(planner.exported(), receipts=[signed]).checks[-1].claim


@only("clear")
@pytest.mark.parametrize("had_joined", [False, True])
def test_replacing_the_tables_does_not_undo_a_members_own_decline(planner, had_joined):
    planner.invite()
    if had_joined:
        planner.let_join(BIRCH)
    planner.do(enrolment.enrol, BIRCH, False)
    planner.do(enrolment.enrol, CEDAR, False, by=Actor.PLANNER)
    planner.do(drafts.revise, planner.instance({"Alder": ["assay"], "Cedar": ["census"]}))
    planner.do(drafts.revise, planner.instance())
    planner.do(enrolment.start, enrol_all=True)
    assert planner.do(lambda pool: pool.instance.participants) == ("Alder", "Cedar")


@only("clear")
def test_sending_a_list_back_to_start_without_its_member_is_named(planner):
    planner.invite()
    planner.do(correct_list, BIRCH, [OwnListItem("blood", True, None)])
    planner.let_join()
    planner.do(send_back, BIRCH, "No reason")
    assert_named(planner.finish(), "Birch chose to stay out. The planner sent a list back to it")


@only("clear")
def test_switching_on_escrow_without_asking_the_members_again_fails(planner):
    planner.invite()
    planner.let_join()
    planner.do(lambda pool: pool.log(events.HandoverSet(escrow=True, delivery_date=None)))
    assert failed_rules(planner.finish()) == ["events"]


@only("clear")
def test_an_agreement_says_that_the_planner_entered_an_acceptance(planner):
    planner.open_round()
    planner.enter_for_birch("accepted")
    planner.finish()
    acceptances = planner.do(agreement, ALDER, BIRCH).acceptances
    assert [(each.party, each.by_planner) for each in acceptances] == [
        ("Alder", False),
        ("Birch", True),
    ]


@pytest.mark.parametrize(
    "end_enrolment",
    [
        None,
        lambda pool: enrolment.set_terms(pool, enrolment.Terms(terms="No resale.")),
        lambda pool: correct_list(pool, BIRCH, [OwnListItem("blood", True, None)]),
    ],
    ids=["never joined", "new terms", "new list"],
)
@pytest.mark.filterwarnings("ignore:the terms have changed")
def test_starting_without_a_members_reply_is_named(planner, end_enrolment):
    planner.invite()
    if end_enrolment:
        planner.let_join(BIRCH)
        planner.do(end_enrolment)
    planner.let_join(ALDER, CEDAR)
    assert_named(planner.finish(), "whether Birch chose to stay out. The record has no reply")


def test_leaving_out_a_member_that_joined_fails(planner):
    planner.invite()
    planner.let_join()
    planner.do(lambda pool: pool.end_enrolments(member=BIRCH))
    assert failed_rules(planner.finish()) == ["events"]


@only("clear")
def test_a_caveat_about_all_of_many_participants_counts_them(planner):
    planner.invite({f"Lab {n}": ["assay"] for n in range(22)})
    planner.do(enrolment.start, enrol_all=True)
    assert_named(planner.verdict(), "whether all 22 participants agreed to take part")


# Answers


@in_both_rounds
@pytest.mark.parametrize("status", ["accepted", "rejected"])
def test_answering_for_a_member_is_named(planner, number, status):
    planner.open_round(number)
    planner.enter_for_birch(status)
    assert planner.finish().ok
    assert added_caveats(planner) == [
        f"Whether Birch agreed to the answers that the planner entered for it in round {number}."
    ]


@only("clear")
def test_answers_that_the_member_replaced_are_not_named(planner):
    planner.open_round()
    planner.enter_for_birch("rejected")
    planner.do(answers.answer, 1, BIRCH, everything=YES)
    planner.finish()
    assert added_caveats(planner) == []


@only("clear")
def test_answers_that_the_member_left_in_place_are_named(planner):
    planner.open_round()
    planner.enter_for_birch("rejected")
    planner.do(answers.answer, 1, BIRCH, partners={CEDAR: YES})
    assert_named(planner.finish(), "whether Birch agreed to the answers")


@in_both_rounds
def test_entering_a_refusal_for_a_member_is_named(planner, number):
    planner.open_round(number)
    planner.do(answers.answer, number, BIRCH, everything=NO)
    planner.enter_for_birch("", [cs.Refusal("Birch", "never-with", "Alder")])
    assert planner.finish().ok
    assert added_caveats(planner) == [
        "Whether Birch agreed to the standing refusals that the planner entered for it in round "
        f"{number}."
    ]


@in_both_rounds
def test_withdrawing_a_member_is_named(planner, number):
    planner.open_round(number)
    planner.do(answers.withdraw_silent, number, BIRCH)
    assert planner.finish().ok
    assert added_caveats(planner) == [
        f"Whether Birch wanted to leave. The planner withdrew it in round {number}."
    ]


@only("clear")
def test_a_withdrawal_that_the_member_undid_is_not_named(planner):
    planner.open_round()
    planner.do(answers.withdraw_silent, 1, BIRCH)
    planner.do(answers.answer, 1, BIRCH, everything=YES)
    planner.finish()
    assert added_caveats(planner) == []


@in_both_rounds
def test_changing_an_answer_in_the_database_fails(planner, number):
    planner.open_round(number)
    planner.do(answers.answer, number, BIRCH, everything=NO, submit=True)
    accepted = {"answers": "A" * len(planner.do(answers.own_proposals, number, BIRCH))}
    planner.do(lambda pool: pool.update(schema.ballots, accepted, round=number, member=BIRCH))
    assert failed_rules(planner.finish()) == ["events"]


@in_both_rounds
def test_answering_with_a_new_link_of_the_members_is_named(planner, number):
    planner.open_round(number)
    planner.do(invitations.invite, BIRCH)
    assert_named(planner.finish(), "who acted for Birch with a sign-in link that the planner")


def test_acting_with_a_members_first_link_is_named_as_possible(planner):
    planner.open_round()
    planner.do(answers.answer, 1, BIRCH, everything=NO, submit=True)
    assert_named(planner.finish(), "everything in your name was your doing")


def test_rewriting_a_members_answer_in_the_log_fails_against_its_receipt(planner):
    planner.open_round()
    receipt = planner.do(answers.answer, 1, BIRCH, everything=NO)
    planner.finish()
    data = planner.exported()
    data["consortium"]["events"].remove(first_entry(data, "answered"))
    chain_and_sign(data, planner.store.signer)
    assert failed_rules(verify_data(data, receipts=[receipt])) == ["receipt"]


# Closing rounds, and ending the exchange


@in_both_rounds
def test_closing_a_round_early_is_named(planner, number):
    planner.open_round(number)
    planner.let_accept(but=BIRCH)
    advance_clock(planner.monkeypatch, hours=5)
    planner.do(rounds.close, number)
    assert planner.finish().ok
    assert added_caveats(planner) == [
        f"Whether Birch had time to answer in round {number}. The planner closed the round after "
        "5 hours, so unanswered proposals were rejected."
    ]


@in_both_rounds
def test_a_short_deadline_is_named(planner, number):
    planner.open_round(number)
    planner.let_accept(but=BIRCH)
    planner.do(rounds.set_deadline, number, 0.05)
    advance_clock(planner.monkeypatch, minutes=4)
    assert_named(
        planner.finish(),
        f"whether Birch had time to answer in round {number}. The round closed at the planner's "
        "deadline after 4 minutes",
    )


def test_submitting_a_blank_ballot_for_a_member_is_named(planner):
    def submit_for_birch(pool):
        blank = answers.load_ballot(pool, 1, BIRCH).answers
        pool.log(events.Answered("Birch", 1, Actor.PLANNER, blank, (), True))
        pool.update(schema.ballots, {"submitted": True}, member=BIRCH)

    planner.open_round()
    planner.do(submit_for_birch)
    assert_named(planner.finish(), "Birch had time to answer in round 1. The planner submitted")


@only("clear")
@pytest.mark.parametrize("time", ["soon", "2026-01-01", "9999-01-01T00:00:00Z"])
def test_a_senseless_time_does_not_hide_an_early_close(planner, time):
    planner.open_round()
    planner.do(rounds.close, 1)
    data = planner.exported()
    first_entry(data, "round-opened")["time"] = time
    chain_and_sign(data, planner.store.signer)
    assert_named(verify_data(data), "The planner closed the round, so unanswered")


@pytest.mark.parametrize("number", [0, 1, 2])
@pytest.mark.parametrize("how", ["the planner cancelled the exchange", "the record was exported"])
def test_stopping_before_the_end_is_named_in_the_last_line(planner, number, how):
    if number:
        planner.open_round(number)
    else:
        planner.invite()
    if "cancelled" in how:
        planner.do(cancellation.cancel)
    verdict = planner.verdict()
    stopped = f"{how} before {'round 2' if number == 2 else 'any round'} closed"
    assert_named(verdict, f"would help both sides is offered, because {stopped}.")
    assert verdict.summary[-1].startswith(f"Verified, except for the shares: {stopped}")


def test_cancelling_does_not_excuse_an_unfair_round(planner):
    planner.hold_back(1)
    planner.open_round()
    planner.let_accept()
    planner.do(cancellation.cancel)
    assert failed_rules(planner.verdict()) == [planner.share_rule]


# The log and the signature


@pytest.mark.parametrize(
    ("strip", "words"),
    [
        (lambda data: data.pop("consortium"), "There is no log of events"),
        (lambda data: [*map(data["consortium"].pop, ("key", "signed"))], "is not signed"),
    ],
    ids=["log", "signature"],
)
def test_stripping_the_record_is_named_and_fails_with_the_key(planner, strip, words):
    planner.open_round()
    planner.finish()
    data, key = planner.exported(), planner.store.key
    strip(data)
    assert_named(verify_data(data), words)
    assert failed_rules(verify_data(data, key=key)) == ["signature"]
    loaded = load_record(upload(json.dumps(data)))
    assert_named(verify_loaded_record(loaded, key=key, may_be_unsigned=True), words)


@only("max-swaps")
def test_stripping_the_log_does_not_hide_a_tie_that_was_settled_otherwise(planner):
    planner.rig(1, with_the_other_twin)
    planner.open_round(1, TWINS)
    planner.finish()
    data = planner.exported()
    del data["consortium"]
    assert_named(verify_data(data), "a tie is not settled as the rule says")


def test_signing_with_another_key_fails_with_the_invitations_key(planner):
    planner.open_round()
    planner.finish()
    data = planner.exported()
    chain_and_sign(data, Signer("clearswap", bytes(32)))
    assert_named(verify_data(data), "whose key signed the record")
    assert failed_rules(verify_data(data, key=planner.store.key)) == ["signature"]

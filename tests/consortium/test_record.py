"""Tampering with an exported record."""

import json

import pytest

import clearswap as cs
from clearswap.consortium.log.chain import GENESIS, event_hash
from clearswap.consortium.log.events import KINDS
from tests.support import FIXTURES, cli, upload


@pytest.fixture
def data():
    return json.loads((FIXTURES / "v1" / "record.json").read_text(encoding="utf-8"))


def failed(data, *receipts):
    return [check.rule for check in cs.verify_record(upload(json.dumps(data)), receipts).failures]


def rechain(data):
    previous = GENESIS
    for number, event in enumerate(data["consortium"]["events"], 1):
        event.update(number=number, previous=previous)
        event["hash"] = data["consortium"]["head"] = previous = event_hash(event)


def test_any_edited_dropped_or_reordered_event_breaks_the_chain(data):
    events = data["consortium"]["events"]
    assert failed(data, *(event["hash"] for event in events)) == []
    for at, event in enumerate(events):
        before, after = events[:at], events[at + 1 :]
        spoilt = [[*before, event | {"time": "2000-01-01T00:00:00Z"}, *after], before + after]
        for changed in spoilt + [[*before, *after[:1], event, *after[1:]]] * bool(after):
            data["consortium"]["events"] = changed
            assert failed(data) == ["chain"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda data: data["rounds"][0].update(
            answers_b=data["rounds"][0]["answers_b"].replace("S", "R")
        ),
        lambda data: data["rounds"][0]["refusals"].pop(),
        lambda data: data["rounds"][1]["proposals"][0].__setitem__(1, 3),
        lambda data: data["rounds"].pop(),
        lambda data: data["rounds"].append(data["rounds"][1]),
        lambda data: data["instance"]["levels"].__setitem__(0, "1/11"),
        lambda data: data.update(protocol="max-swaps"),
        lambda data: data["consortium"].update(state="cancelled"),
    ],
)
def test_the_rest_of_the_record_is_tied_to_the_events(data, edit):
    edit(data)
    assert "events" in failed(data)


def test_a_rewritten_chain_is_caught_by_a_receipt(data):
    events = data["consortium"]["events"]
    receipt = next(event["hash"] for event in events if event["kind"] == "answered")
    events[1]["time"] = "2000-01-01T00:00:00Z"
    rechain(data)
    assert failed(data) == []
    assert failed(data, receipt) == ["receipt"]


def test_consent_cannot_be_made_up_without_an_event(data):
    events = data["consortium"]["events"]
    events.remove(next(event for event in events if event["kind"] == "answered"))
    rechain(data)
    assert failed(data) == ["events"]


def only(data, kind, **fields):
    """The first event of this kind whose data has these fields."""
    events = data["consortium"]["events"]
    return next(e for e in events if e["kind"] == kind and fields.items() <= e["data"].items())


def insert(data, after, kind, **fields):
    events = data["consortium"]["events"]
    events.insert(events.index(only(data, after)) + 1, events[0] | {"kind": kind, "data": fields})


def fault(data):
    for signature in ("key", "signed"):
        data["consortium"].pop(signature, None)
    rechain(data)
    [check] = cs.verify_record(upload(json.dumps(data))).failures
    assert check.rule == "events"
    return check.witness.text


def ballot(member, answers, by="member", refusals=(), number=1):
    fields = {"round": number, "by": by, "answers": answers, "refusals": list(refusals)}
    return fields | {"member": member, "submitted": False}


WITHDRAWS = {"member": "Alder", "rule": "withdraw", "subject": None}
TERMS = {"organiser": "", "contact": "", "terms": "Pay up"}
ESCROW = {"escrow": True, "delivery_date": None}
ASSAY = {"member": "Alder", "partner": "Birch", "goods": ["assay"]}


@pytest.mark.parametrize(
    ("after", "kind", "fields", "words"),
    [
        ("finished", "nonsense", {}, 'no kind of event "nonsense"'),
        ("finished", "delivered", ASSAY | {"member": "Stranger"}, '"Stranger" is not a member'),
        ("finished", "delivered", ASSAY | {"partner": "Stranger"}, '"Stranger" is not a member'),
        ("finished", "delivered", ASSAY | {"member": "Cedar"}, "no swap has"),
        ("finished", "delivered", ASSAY | {"partner": "Alder"}, "no swap has"),
        ("finished", "delivered", ASSAY | {"goods": []}, "one or more texts"),
        ("finished", "confirmed", ASSAY, "no swap has"),
        ("round-closed", "delivered", ASSAY, "out of turn"),
        ("deadline-set", "delivered", ASSAY, "no swap has"),
        ("finished", "link-issued", {"member": "alder"}, '"alder" is not a member'),
        ("created", "link-issued", {"member": "Alder"}, "a draft has no links"),
        ("finished", "link-issued", {"member": "Alder", "to": "x"}, 'unknown field "to"'),
        ("finished", "link-issued", {}, "data.member should be text"),
        ("finished", "terms-set", TERMS, 'in the state "finished"'),
        ("created", "terms-set", TERMS, "accepts other terms"),
        ("finished", "list-changed", {"member": "Alder"}, 'in the state "finished"'),
        ("declined", "list-changed", {"member": "Alder"}, "not the members that joined"),
        ("deadline-set", "place-entered", {"member": "Alder", "partner": "Birch"}, "in the state"),
        ("finished", "place-entered", {"member": "Alder", "partner": "Fir"}, "has no swap"),
        ("finished", "confirmation-undone", ASSAY, "no swap has"),
        ("finished", "handover-set", ESCROW, 'in the state "finished"'),
        ("declined", "handover-set", ESCROW, "not the members that joined"),
        ("declined", "list-sent-back", {"member": "Alder"}, "not the members that joined"),
        ("finished", "cancelled", {}, 'in the state "finished"'),
        ("finished", "invited", {}, 'in the state "finished"'),
        ("finished", "revised", {"fingerprint": ""}, 'in the state "finished"'),
        ("finished", "started", {"fingerprint": ""}, 'in the state "finished"'),
        ("finished", "joined", {"member": "Fir", "by": "member", "note": ""}, "in the state"),
        ("finished", "created", {"name": "", "protocol": "clear", "fingerprint": ""}, "first"),
        ("finished", "deadline-set", {"round": 3, "deadline": None}, "not open"),
        ("deadline-set", "deadline-set", {"round": 2, "deadline": None}, "not open"),
        ("deadline-set", "finished", {}, "out of turn"),
        (
            "declined",
            "declined",
            {"member": "Alder", "by": "member", "note": ""},
            "not the members that joined",
        ),
        ("deadline-set", "answered", ballot("Fir", ""), "does not take part"),
        ("deadline-set", "answered", ballot("Alder", "A"), "number of proposals"),
        ("deadline-set", "answered", ballot("Alder", "??"), "only assumed"),
        ("deadline-set", "answered", ballot("Alder", "AA", by="lawyer"), '"member" or "planner"'),
        ("deadline-set", "answered", ballot("Alder", "AA", number=2), "not open"),
        ("deadline-set", "answered", ballot("Cedar", "A", refusals=[WITHDRAWS]), "a refusal"),
        ("answered", "answered", ballot("Alder", "RA", by="planner"), "overrules"),
        (
            "answered",
            "withdrawn",
            ballot("Alder", "AA", "planner", [WITHDRAWS]),
            "not a valid withdrawal",
        ),
        ("deadline-set", "withdrawn", ballot("Alder", "SS", "planner"), "not a valid withdrawal"),
    ],
)
def test_an_event_that_could_not_have_happened(data, after, kind, fields, words):
    insert(data, after, kind, **fields)
    assert words in fault(data)


@pytest.mark.parametrize(
    ("kind", "change", "words"),
    [
        ("round-closed", {"reason": "all submitted"}, "not all have submitted"),
        ("round-opened", {"round": 2}, "out of turn"),
        ("round-opened", {"proposals": "0" * 64}, "different proposals"),
        ("started", {"fingerprint": ""}, "names no instance"),
        ("created", {"name": "Another"}, "different name or state"),
    ],
)
def test_an_event_that_says_something_else(data, kind, change, words):
    only(data, kind)["data"].update(change)
    assert words in fault(data)


def test_a_round_without_a_deadline_cannot_close_at_one(data):
    only(data, "round-closed", round=2)["data"]["reason"] = "deadline"
    assert "no deadline" in fault(data)


def test_the_planner_cannot_drop_a_members_refusal(data):
    events, answered = data["consortium"]["events"], only(data, "answered", member="Birch")
    without = answered | {"data": answered["data"] | {"by": "planner", "refusals": []}}
    events.insert(events.index(answered) + 1, without)
    assert "overrules" in fault(data)


def test_an_addition_by_the_planner_does_not_let_it_overrule_the_member_next(data):
    insert(data, "answered", "answered", **ballot("Alder", "RA", by="planner"))
    insert(data, "answered", "answered", **ballot("Alder", "AA", by="planner"))
    assert "overrules" in fault(data)


def test_a_withdrawal_for_silence_cannot_carry_answers(data):
    only(data, "withdrawn")["data"]["answers"] = "AA"
    assert "not a valid withdrawal" in fault(data)


def test_a_member_that_answered_through_the_planner_cannot_be_withdrawn(data):
    insert(data, "deadline-set", "answered", **ballot("Élan", "AA", by="planner"))
    assert "not a valid withdrawal" in fault(data)


@pytest.mark.parametrize(
    ("kind", "fields"), [("revised", {"fingerprint": ""}), ("terms-set", TERMS)]
)
def test_joining_does_not_carry_over_to_new_tables_or_terms(data, kind, fields):
    events = data["consortium"]["events"]
    events.insert(events.index(only(data, "started")), events[0] | {"kind": kind, "data": fields})
    assert "not the members that joined" in fault(data)


def test_a_member_that_joined_cannot_be_left_out(data):
    only(data, "declined")["kind"] = "joined"
    assert "not the members that joined" in fault(data)


def test_an_answer_that_was_not_submitted_does_not_close_the_round(data):
    only(data, "answered", round=2, member="Birch")["data"]["submitted"] = False
    assert "not all have submitted" in fault(data)


def test_a_round_cannot_close_at_a_deadline_that_was_lifted(data):
    insert(data, "deadline-set", "deadline-set", round=1, deadline=None)
    only(data, "round-closed")["data"]["reason"] = "deadline"
    assert "no deadline" in fault(data)


def test_a_record_cannot_stop_between_rounds(data):
    events = data["consortium"]["events"]
    del events[events.index(only(data, "finished")) :]
    data["consortium"]["state"] = "round open"
    assert "neither a round nor the end" in fault(data)


def test_a_finished_exchange_is_held_to_stability(data):
    events = data["consortium"]["events"]
    events[events.index(only(data, "round-opened", round=2)) :] = [only(data, "finished")]
    data["rounds"].pop()
    rechain(data)
    assert failed(data) == ["stability"]


@pytest.mark.parametrize("path", ["", "instance", "rounds 0", "rounds 0 refusals 0"])
def test_an_unknown_field_of_the_history_is_refused(data, path):
    part = data
    for key in path.split():
        part = part[int(key) if key.isdigit() else key]
    part["prices"] = [1]
    with pytest.raises(cs.InputError, match='unknown field "prices"'):
        failed(data)


def test_an_unknown_field_of_the_log_fails(data):
    data["consortium"]["terms"] = "none"
    assert 'unknown field "terms"' in fault(data)
    only(data, "finished")["remark"] = "none"
    assert 'unknown field "remark"' in fault(data)


def test_the_schema_lists_every_kind_of_event():
    schema = json.loads(cli("schema").stdout)
    assert sorted(schema["$defs"]["event"]["properties"]["kind"]["enum"]) == sorted(KINDS)


@pytest.mark.parametrize("change", [{"number": 99}, {"previous": GENESIS}])
def test_a_rehashed_event_must_still_follow_the_one_before(data, change):
    last = data["consortium"]["events"][-1]
    last.update(change)
    last["hash"] = data["consortium"]["head"] = event_hash(last)
    assert failed(data) == ["chain"]


def test_an_emptied_log_fails_and_a_receipt_must_be_whole(data):
    assert failed(data, data["consortium"]["head"][:12], "") == ["receipt", "receipt"]
    assert failed(data | {"consortium": {}}) == ["chain"]


def test_a_round_closes_only_under_its_own_number(data):
    only(data, "round-closed")["data"]["round"] = 2
    assert "its round is not open" in fault(data)


def test_an_unfinished_exchange_is_still_held_to_the_due(data):
    data["consortium"]["state"] = "cancelled"
    rechain(data)
    rules = [check.rule for check in cs.verify_record(upload(json.dumps(data))).checks]
    assert "due" in rules
    assert "stability" not in rules

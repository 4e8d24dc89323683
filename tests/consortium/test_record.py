"""Tampering with an exported record."""

import json

import pytest

import clearswap as cs
from clearswap.consortium.chain import GENESIS, event_hash
from tests.support import FIXTURES, upload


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

"""Check an exported record offline: its chain, its rounds against its events, and receipts."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from clearswap.audit import Verdict, verify
from clearswap.audit.verification import Check
from clearswap.consortium.chain import GENESIS, event_hash, gather_answers, proposals_digest
from clearswap.consortium.terms import State
from clearswap.files.record.history import Json, decode_refusal, fingerprint, load_record
from clearswap.files.record.jsonfile import field
from clearswap.files.source import Source
from clearswap.model import Answer, History, InputError, Round
from clearswap.model.errors import counted, quote
from clearswap.model.rules import Witness

_STATE_AFTER = {
    "invited": State.ENROLLING,
    "revised": State.DRAFT,
    "round-opened": State.ROUND_OPEN,
    "finished": State.FINISHED,
    "cancelled": State.CANCELLED,
}


def verify_record(source: Source, receipts: Iterable[str] = ()) -> Verdict:
    """`verify` a record file and, if a consortium exported it, its events and these receipts.

    Whoever can rewrite the whole chain can make it consistent again. A receipt pins everything
    up to its own event, which is why members should keep theirs.
    """
    return judge_record(*load_record(source), receipts)


def judge_record(history: History, data: Json, receipts: Iterable[str] = ()) -> Verdict:
    """As `verify_record`, for a record that is already read."""
    verdict, log = verify(history), data.get("consortium")
    checks = list(verdict.checks)
    events: list[Json] = []
    if log is not None:
        broken = _broken_link(log)
        events = [] if broken else log["events"]
        if not broken and log.get("state") != State.FINISHED:
            # Only an exchange that has run its course can be held to its outcome.
            moot = {"stability"} if history.rounds else {"stability", "due"}
            checks = [check for check in checks if check.rule not in moot]
        checks.append(Check("chain", "No event was edited, dropped or reordered.", broken))
        if not broken:
            claim = f"The record is what its events say. Its state is {quote(log.get('state'))}."
            checks.append(Check("events", claim, _mismatch(history, log)))
    checks += [_receipt(events, receipt) for receipt in receipts]
    return replace(verdict, checks=tuple(checks))


def _broken_link(log: Any) -> Witness | None:
    events = log.get("events") if isinstance(log, dict) else None
    if not isinstance(events, list) or not events:
        return Witness("The record has no events.")
    previous = GENESIS
    for number, event in enumerate(events, 1):
        if not isinstance(event, dict) or event.get("hash") != event_hash(event):
            return Witness(f"Event {number} does not match its hash, so it was edited.")
        if (event.get("number"), event.get("previous")) != (number, previous):
            return Witness(f"Event {number} does not follow the one before: dropped or reordered.")
        previous = event["hash"]
    if log.get("head") != previous:
        return Witness(f"The chain stops at event {len(events)}, before its stated head.")
    return None


class _Replay:
    """Follows the events, and raises `InputError` where the record departs from them."""

    def __init__(self, history: History) -> None:
        self.history = history
        self.state, self.closed, self.is_open = State.DRAFT, 0, False
        self.name = self.fingerprint = self.digest = ""
        self.joined: dict[str, bool] = {}
        self.sheets: dict[int, Json] = {}

    def follow(self, kind: str, data: Json) -> None:
        instance = self.history.instance
        self.state = _STATE_AFTER.get(kind, self.state)
        if kind in ("created", "revised", "started"):
            self.fingerprint = field(data, "fingerprint", str)
        if kind == "created":
            self.name = field(data, "name", str)
            _require(data.get("protocol") == self.history.protocol, "the protocol is another")
        elif kind == "revised":
            self.joined = {}
        elif kind in ("joined", "declined"):
            self.joined[field(data, "member", str)] = kind == "joined"
        elif kind == "started":
            joined = {member for member in self.joined if self.joined[member]}
            _require(joined == set(instance.participants), "others take part than had joined")
        elif kind == "round-opened":
            in_turn = not self.is_open and data.get("round") == self.closed + 1
            _require(in_turn, "a round opens out of turn")
            self.is_open, self.digest, self.sheets = True, field(data, "proposals", str), {}
        elif kind in ("answered", "withdrawn", "round-closed"):
            _require(self.is_open and data.get("round") == self.closed + 1, "its round is not open")
            if kind == "round-closed":
                self._close()
            else:
                self.sheets[instance.members.find(field(data, "member", str))] = data

    def _close(self) -> None:
        _require(self.closed < len(self.history.rounds), "the round it closes is missing")
        stated, sheets = self.history.rounds[self.closed], dict(sorted(self.sheets.items()))
        _require(proposals_digest(stated.proposals) == self.digest, "the proposals are others")
        letters = {i: field(sheet, "answers", str) for i, sheet in sheets.items()}
        refusals = [
            decode_refusal(entry, "refusals")
            for sheet in sheets.values()
            for entry in field(sheet, "refusals", list)
        ]
        given = Round(stated.proposals, gather_answers(stated.proposals, letters), tuple(refusals))
        differing = (given.answers != stated.answers) | (given.answers == Answer.ASSUMED)
        for at in np.flatnonzero(differing)[:1].tolist():
            raise InputError(f"the answers to {quote(stated.proposals[at // 2])} are others")
        _require(given.refusals == stated.refusals, "the standing refusals are others")
        self.closed, self.is_open = self.closed + 1, False


def _mismatch(history: History, log: Json) -> Witness | None:
    replay, place = _Replay(history), ""
    try:
        for event in log["events"]:
            place = f"At event {event['number']}"
            replay.follow(field(event, "kind", str), field(event, "data", dict))
        place = "After the last event"
        _require(replay.fingerprint == fingerprint(history.instance), "the instance is another")
        _require(replay.closed == len(history.rounds), "the record has further rounds")
        same = (replay.name, replay.state) == (log.get("name"), log.get("state"))
        _require(same, "the name or state is another")
    except InputError as error:
        return Witness(f"{place}, the record departs from the events: {error}.")
    return None


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise InputError(fault)


def _receipt(events: list[Json], receipt: str) -> Check:
    for event in events:
        if event["hash"] == receipt.strip().lower():
            said = describe(event)
            return Check("receipt", f"Receipt {receipt[:12]} is event {event['number']}: {said}")
    missing = Witness(f"No event in an unbroken chain has the receipt {quote(receipt)}.")
    return Check("receipt", "The receipt is in the record.", missing)


def describe(event: Json) -> str:
    """What an event says, in a line."""
    data = event["data"] if isinstance(event.get("data"), dict) else {}
    parts = [f"{data.get('member', 'the consortium')}: {event.get('kind')}"]
    if "round" in data:
        parts.append(f"round {data['round']}")
    if isinstance(letters := data.get("answers"), str):
        words = {"A": "accepted", "R": "rejected", "S": "unanswered"}
        parts += [f"{letters.count(letter):,} {word}" for letter, word in words.items()]
    for key, noun in (("refusals", "standing refusal"), ("goods", "good")):
        if isinstance(entries := data.get(key), list) and entries:
            parts.append(counted(len(entries), noun))
    if "partner" in data:
        parts.append(f"with {data['partner']}")
    if "member" in data and data.get("by") == "planner":
        parts.append("entered by the planner")
    return ", ".join(parts)

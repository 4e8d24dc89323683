"""Replay a record's events, to find one that is impossible or that contradicts the record."""

from dataclasses import replace
from functools import singledispatchmethod

import numpy as np

from clearswap.consortium.log import events
from clearswap.consortium.log.ballots import Ballot, closed_round
from clearswap.consortium.log.chain import ENTRY_FIELDS, proposals_digest
from clearswap.consortium.log.events import decode_event
from clearswap.consortium.states import BEFORE_START, ENDED, Actor, ClosingReason, State
from clearswap.files.record import fingerprint
from clearswap.files.strict_json import Json, refuse_unknown_fields, required_field
from clearswap.model import Answer, History, InputError, Refusal, Round, Swaps
from clearswap.model.formatting import quote
from clearswap.model.rules import Witness
from clearswap.model.swaps import OwnSide
from clearswap.model.traits import protocol_or_default, traits_of

_LOG_FIELDS = ("name", "state", "head", "events", "key", "signed")


def first_mismatch(history: History, log: Json) -> Witness | None:
    """Find the first event that is impossible, or that contradicts the rest of the record.

    The hash chain of `log` must already have been checked.
    """
    entries = log["events"]
    revisions = sum(entry.get("kind") == events.Revised.kind for entry in entries)
    replay, location = _Replay(history, revisions), ""
    try:
        for entry in entries:
            location = f"At event {entry['number']}"
            refuse_unknown_fields(entry, ENTRY_FIELDS, "it")
            for key in ("time", "salt"):
                required_field(entry, key, str)
            replay.follow(decode_event(entry))
        location = "After the last event"
        refuse_unknown_fields(log, _LOG_FIELDS, "the consortium")
        replay.finish(log.get("name"), log.get("state"))
    except InputError as error:
        return Witness(f"{location}, the record does not match its events: {error}.")
    return None


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise InputError(fault)


class _Replay:
    """The consortium's state after the events so far. A fault raises `InputError`."""

    def __init__(self, history: History, revisions: int) -> None:
        self._history, self._instance = history, history.instance
        self._revisions_to_come = revisions
        self._name: str | None = None
        self._terms: str | None = None
        self._fingerprint = self._protocol = ""
        self._state = State.DRAFT
        self._joined: set[str] = set()
        self._declines_are_final = False
        self._declined_themselves: set[str] = set()
        self._is_between_rounds = False
        self._closed_rounds = 0
        self._deadline: str | None = None
        self._ballots: dict[int, Ballot] = {}
        self._swaps_so_far: Swaps | None = None

    def follow(self, event: events.Event) -> None:
        is_first = self._name is None
        _require(
            isinstance(event, events.Created) == is_first,
            "the first event, and no other, must create the consortium",
        )
        goes_on = isinstance(event, events.RoundOpened | events.Finished)
        # The planner can cancel while the round after a closed one is being planned.
        stops = isinstance(event, events.Cancelled) and self._closed_rounds > 0
        is_in_turn = stops or goes_on == self._is_between_rounds
        _require(is_in_turn, "a round opens, or the end comes, out of turn")
        # Before the last revision, events name the members of tables that the record lacks.
        if isinstance(event, events.MemberEvent) and not self._revisions_to_come:
            self._position(event.member)
        self._apply(event)

    def finish(self, name: object, state: object) -> None:
        is_the_instance = self._fingerprint in ("", fingerprint(self._instance))
        _require(is_the_instance, "the events name a different instance")
        _require(self._protocol == self._history.protocol, "the events name a different protocol")
        _require(self._closed_rounds == len(self._history.rounds), "the record has further rounds")
        _require(not self._is_between_rounds, "neither a round nor the end follows")
        _require(
            (self._name, self._state) == (name, state), "the events give a different name or state"
        )

    @singledispatchmethod
    def _apply(self, event: events.Event) -> None:
        raise NotImplementedError(f"events of kind {event.kind} are not replayed")

    @_apply.register
    def _created(self, event: events.Created) -> None:
        self._name, self._fingerprint = event.name, event.fingerprint
        self._protocol, self._declines_are_final = event.protocol, event.declines_are_final

    @_apply.register
    def _revised(self, event: events.Revised) -> None:
        self._require_state(*BEFORE_START)
        self._state, self._fingerprint, self._joined = State.DRAFT, event.fingerprint, set()
        self._protocol = event.protocol or self._protocol
        self._revisions_to_come -= 1

    @_apply.register
    def _terms_set(self, event: events.TermsSet) -> None:
        if events.terms_digest(event.terms) != self._terms:
            self._require_state(*BEFORE_START)
            self._terms, self._joined = events.terms_digest(event.terms), set()

    @_apply.register
    def _handover_set(self, event: events.HandoverSet) -> None:
        self._require_state(*BEFORE_START)
        self._joined = set()

    @_apply.register
    def _invited(self, event: events.Invited) -> None:
        self._require_state(State.DRAFT)
        self._state = State.ENROLLING

    @_apply.register
    def _link_changed(self, event: events.LinkIssued | events.LinkRevoked) -> None:
        _require(self._state != State.DRAFT, "a draft has no links")

    @_apply.register
    def _enrolled(self, event: events.EnrolmentEvent) -> None:
        self._require_state(State.ENROLLING)
        if isinstance(event, events.Joined):
            _require(event.terms == self._terms, f"{quote(event.member)} accepts other terms")
            if event.by == Actor.PLANNER and self._declines_are_final:
                fault = f"the planner enrols {quote(event.member)}, which has declined"
                _require(event.member not in self._declined_themselves, fault)
            self._joined.add(event.member)
            self._declined_themselves.discard(event.member)
        else:
            self._joined.discard(event.member)
            if event.by == Actor.MEMBER:
                self._declined_themselves.add(event.member)

    @_apply.register
    def _list_changed(self, event: events.ListChanged | events.ListSentBack) -> None:
        self._require_state(State.ENROLLING)
        self._joined.discard(event.member)

    @_apply.register
    def _started(self, event: events.Started) -> None:
        self._require_state(*BEFORE_START)
        same = self._joined == set(self._instance.participants)
        _require(same, "the participants are not the members that joined")
        _require(event.fingerprint, "the start names no instance")
        self._fingerprint, self._is_between_rounds = event.fingerprint, True
        announced, self._protocol = self._protocol, event.protocol or self._protocol
        # The protocol changes at the start only if it cannot plan for the members' own lists.
        expected = protocol_or_default(announced, self._instance)
        _require(
            self._protocol == expected,
            f"the exchange starts with the protocol {quote(self._protocol)}, but members that "
            f"joined under {quote(announced)} are owed {quote(expected)}",
        )
        _require(traits_of(expected).runs_live, f"a consortium cannot run {quote(expected)}")

    @_apply.register
    def _round_opened(self, event: events.RoundOpened) -> None:
        _require(event.round == self._closed_rounds + 1, "a round opens out of turn")
        self._state, self._is_between_rounds = State.ROUND_OPEN, False
        self._deadline, self._ballots = event.deadline, {}
        if stated := self._stated_round():
            same = proposals_digest(stated.proposals) == event.proposals
            _require(same, "the round has different proposals")

    @_apply.register
    def _deadline_set(self, event: events.DeadlineSet) -> None:
        self._require_open(event.round)
        self._deadline = event.deadline

    @_apply.register
    def _ballot_changed(self, event: events.BallotEvent) -> None:
        self._require_open(event.round)
        i, member_name = self._position(event.member), quote(event.member)
        _require(i not in self._instance.absent, f"{member_name} answers but does not take part")
        _require(Answer.ASSUMED not in event.answers, f"an answer of {member_name} is only assumed")
        for refusal in event.refusals:
            is_own = refusal.checked(self._instance) == refusal and refusal.member == event.member
            _require(is_own, f"{member_name} declares a refusal that is not its own")
        stated = self._stated_round()
        count = len(stated.proposals.sides_by_member[i]) if stated else len(event.answers)
        old = self._ballots.get(i) or Ballot.blank(event.round, i, count)
        _require(
            len(event.answers) == len(old.answers),
            f"{member_name} has a different number of proposals",
        )
        entered_by_member = old.entered_by_member or event.by == Actor.MEMBER
        new = Ballot(
            event.round, i, event.answers, event.refusals, event.submitted, entered_by_member
        )
        if event.by == Actor.PLANNER:
            _require(not old.is_overruled_by(new), f"the planner overrules {member_name}")
        if isinstance(event, events.Withdrawn):
            withdraws = Refusal(event.member, "withdraw") in new.refusals
            is_sound = withdraws and old.is_untouched and new.is_untouched
            _require(is_sound, f"this is not a valid withdrawal of {member_name} for silence")
        self._ballots[i] = new

    @_apply.register
    def _round_closed(self, event: events.RoundClosed) -> None:
        self._require_open(event.round)
        stated = self._stated_round()
        if stated is None:
            raise InputError("the round it closes is missing")
        given = closed_round(stated.proposals, self._ballots.values())
        if differing := stated.proposals.select((given.answers != stated.answers).any(axis=1)):
            raise InputError(f"the answers to {quote(differing[0])} differ")
        _require(given.refusals == stated.refusals, "the standing refusals differ")
        if event.reason == ClosingReason.DEADLINE:
            _require(self._deadline, "the round has no deadline to close at")
        if event.reason == ClosingReason.ALL_SUBMITTED:
            submitted = {i for i, ballot in self._ballots.items() if ballot.submitted}
            asked = set(np.unique(stated.proposals.parties).tolist())
            _require(asked <= submitted, "not all have submitted")
        self._closed_rounds += 1
        self._is_between_rounds, self._swaps_so_far = True, None

    @_apply.register
    def _finished(self, event: events.Finished) -> None:
        self._state, self._is_between_rounds = State.FINISHED, False

    @_apply.register
    def _cancelled(self, event: events.Cancelled) -> None:
        self._require_state(*BEFORE_START, State.ROUND_OPEN)
        self._state, self._is_between_rounds = State.CANCELLED, False

    @_apply.register
    def _ticked_off(self, event: events.DeliveryEvent) -> None:
        giver, receiver = event.member, event.partner
        if not isinstance(event, events.Delivered):
            giver, receiver = receiver, giver
        if self._swaps_so_far is None:
            so_far = replace(self._history, rounds=self._history.rounds[: self._closed_rounds])
            self._swaps_so_far = so_far.swaps
        own = OwnSide.of(self._swaps_so_far, self._instance.members[self._position(receiver)])
        owed = set(own.goods_received[own.partners == self._position(giver)].tolist())
        for good in event.goods:
            is_swapped = self._instance.goods.find(good) in owed
            fault = f"no swap has {quote(good)} going from {quote(giver)} to {quote(receiver)}"
            _require(is_swapped and giver != receiver, fault)

    @_apply.register
    def _place_entered(self, event: events.PlaceEntered) -> None:
        self._require_state(*ENDED)
        pair = self._position(event.member), self._position(event.partner)
        fault = f"{quote(event.member)} has no swap with {quote(event.partner)}"
        _require(self._history.swaps.pair_counts[pair], fault)

    def _stated_round(self) -> Round | None:
        """Return the open round as the record states it, or None if that round never closed."""
        rounds = self._history.rounds
        return rounds[self._closed_rounds] if self._closed_rounds < len(rounds) else None

    def _position(self, member: str) -> int:
        i = self._instance.members.get(member)
        if i is None or self._instance.members[i] != member:
            raise InputError(f"{quote(member)} is not a member")
        return i

    def _require_state(self, *states: State) -> None:
        _require(self._state in states, f"this cannot happen in the state {quote(self._state)}")

    def _require_open(self, number: int) -> None:
        is_open = self._state == State.ROUND_OPEN and number == self._closed_rounds + 1
        _require(is_open, "its round is not open")

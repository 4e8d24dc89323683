"""The repository: the stored rows and the event log of one consortium, inside one transaction."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from clearswap.consortium import clock
from clearswap.consortium.errors import ConflictError, NotFoundError
from clearswap.consortium.log.ballots import Ballot, closed_round
from clearswap.consortium.log.chain import new_entry, proposal_bytes, proposals_from_bytes
from clearswap.consortium.log.events import Event, MemberEvent
from clearswap.consortium.log.signatures import Signer
from clearswap.consortium.states import Enrolment, State
from clearswap.consortium.storage import keys, schema
from clearswap.consortium.storage.schema import jobs
from clearswap.consortium.storage.store import Store
from clearswap.files.record import decode_instance, encode_instance
from clearswap.files.strict_json import Json, canonical_json
from clearswap.model import Answer, History, Instance, Refusal, Round, Swaps
from clearswap.model.formatting import listed, quote
from clearswap.model.names import clean_name

_LARGEST_ID = 2**31 - 1


class Consortium:
    """The repository of one consortium, which is looked up by its name or its number.

    The columns of its row in `schema.consortia` are attributes.
    """

    id: int
    name: str
    state: str
    fingerprint: str
    round: int
    """The number of the latest round, open or closed; 0 before the first."""
    round_seconds: int | None
    deadline: str | None
    events: int
    head: str
    protocol: str
    organiser: str
    organiser_contact: str
    terms: str
    own_lists: bool
    site: str | None
    acting_contact: int | None = None
    """The number of the contact who makes this request, if any. Logged events include it."""
    needs_purge = False
    """Whether confidential data was deleted, so that `Store.purge_deleted` follows the commit."""

    def __init__(self, store: Store, connection: sa.Connection, key: str | int, lock: bool) -> None:
        self.store, self.connection, self.is_writing = store, connection, lock
        self.arrived = clock.arrival()
        """When the request or command arrived, which may be long before it got its lock."""
        self._known_jobs: dict[str, Any] = {}
        """By kind, the planning job as last read. Every member's change asks for it again."""
        table = schema.consortia
        if isinstance(key, str):
            query = table.select().where(table.c.name == clean_name(key))
        else:
            query = table.select().where(table.c.id == (key if 0 < key <= _LARGEST_ID else 0))
        exists = table.c.state != State.DELETED
        query = query.where(exists)
        row = connection.execute(query.with_for_update() if lock else query).first()
        if row is None:
            names = connection.scalars(
                sa.select(table.c.name).where(exists).order_by(table.c.id)
            ).all()
            hint = f"use one of {listed([*map(quote, names)])}" if names else "create it first"
            raise NotFoundError(f"there is no consortium {quote(key)}; {hint}")
        vars(self).update(row._asdict())
        if lock:
            store.after_commit(connection, self._purge_if_needed)

    def _purge_if_needed(self) -> None:
        if self.needs_purge:
            self.store.purge_deleted()

    def require(self, *states: State, to: str) -> None:
        """Raise `ConflictError` in any other state. `to` names the action in the message.

        While round 1 is being planned, the changes that only come before the start are refused too.
        """
        if self.is_writing and not self.has_started and State.ROUND_OPEN not in states:
            self.require_not_planning()
        if self.state not in states:
            raise ConflictError(
                f"the state of {quote(self.name)} is {quote(self.state)}; you can {to} only when "
                f"it is {' or '.join(map(quote, states))}"
            )

    def require_not_planning(self) -> None:
        """Raise `ConflictError` while a round is being planned."""
        if self.is_planning:
            raise ConflictError(
                f"round {self.round + 1} of {quote(self.name)} is being planned; wait for it"
            )

    @property
    def is_planning(self) -> bool:
        """Whether the start was confirmed or the latest round has closed, and the next is not open.

        The state stays as it was until then. A start that has failed no longer counts.
        """
        job = self.planning_job
        return self.is_overdue or (job is not None and (self.round > 0 or not job.error))

    @property
    def planning_job(self) -> Any:
        """The row of the job that opens the next round, or None."""
        kind = "round" if self.round else "start"
        if kind not in self._known_jobs:
            self._known_jobs[kind] = next(iter(self.select(jobs, kind=kind)), None)
        return self._known_jobs[kind]

    def _before_writing(self, table: sa.Table) -> None:
        if table is jobs:
            self._known_jobs.clear()

    @property
    def is_overdue(self) -> bool:
        """Whether the latest round's deadline had come when the request or command arrived."""
        return self.deadline is not None and clock.unix_time(self.deadline) <= self.arrived

    @property
    def has_started(self) -> bool:
        """Whether its instance has been frozen."""
        return self.round > 0 or self.state == State.FINISHED

    @cached_property
    def signer(self) -> Signer | None:
        """The private key that signs its receipts, or None if that is missing."""
        return keys.find_signer(self.connection, self.id) if self.store.can_sign else None

    @property
    def key(self) -> str | None:
        """The verifier key for its signatures, or None if it cannot sign."""
        return str(self.signer.key) if self.signer else None

    def takes_part(self, member: int) -> bool:
        """Whether the exchange has started, and the member is a participant."""
        return self.has_started and member not in self.instance.absent

    def require_participant(self, member: int) -> None:
        """Raise `ConflictError` for a non-participant, before a message can name a good."""
        if not self.takes_part(member):
            raise ConflictError("there is no plan with you in it; join, and wait for the start")

    def change(self, **values: Any) -> None:
        """Change the consortium's own row."""
        table = schema.consortia
        self.connection.execute(table.update().where(table.c.id == self.id).values(values))
        vars(self).update(values)

    def log(self, event: Event) -> str:
        """Append an event, and return its receipt."""
        if isinstance(event, MemberEvent) and self.acting_contact is not None:
            event = replace(event, person=self.acting_contact)
        number = self.events + 1
        entry = new_entry(number, self.head, event)
        about = self.instance.members.find(event.member) if isinstance(event, MemberEvent) else None
        self.insert(schema.events, [{"number": number, "member": about, "body": json.dumps(entry)}])
        self.change(events=number, head=entry["hash"])
        return self.head

    def select(self, table: sa.Table, *columns: str, **where: Any) -> Sequence[Any]:
        """This consortium's rows of a table, in key order; all columns unless some are named."""
        query = sa.select(*(table.c[name] for name in columns)) if columns else table.select()
        query = query.filter_by(consortium=self.id, **where).order_by(*table.primary_key)
        return self.connection.execute(query).all()

    def insert(self, table: sa.Table, rows: list[Json]) -> None:
        """Add rows that belong to this consortium."""
        self._before_writing(table)
        if rows:
            self.connection.execute(table.insert(), [row | {"consortium": self.id} for row in rows])

    def update(self, table: sa.Table, values: Json, **where: Any) -> None:
        """Change this consortium's rows of a table."""
        self._before_writing(table)
        self.connection.execute(
            table.update().filter_by(consortium=self.id, **where).values(values)
        )

    def delete(self, table: sa.Table, **where: Any) -> int:
        """Remove this consortium's rows of a table, and return how many there were."""
        self._before_writing(table)
        query = table.delete().filter_by(consortium=self.id, **where)
        return self.connection.execute(query).rowcount

    def stored_events(self, **where: Any) -> list[Json]:
        """Return the matching entries of the hash chain as a record holds them, oldest first."""
        return [json.loads(row.body) for row in self.select(schema.events, "body", **where)]

    def end_enrolments(self, **where: Any) -> set[int]:
        """Reset the matching joined members to undecided, and return them. They must join again."""
        rows = self.select(schema.members, "member", enrolment=Enrolment.JOINED, **where)
        lapsed = {"enrolment": Enrolment.UNDECIDED, "enrolled_by": None}
        self.update(schema.members, lapsed, enrolment=Enrolment.JOINED, **where)
        return {row.member for row in rows}

    def check_member(self, member: int) -> int:
        """Return `member`, after checking that a member has this number."""
        if not 0 <= member < len(self.instance.members):
            raise NotFoundError(f"there is no member number {member}; see the list of members")
        return member

    @property
    def instance(self) -> Instance:
        """The instance. From the start on, members that did not join are marked as absent."""

        def load() -> Instance:
            [row] = self.select(schema.instances, "body")
            return _unpack_instance(row.body)

        return self.store.cached(("instance", self.fingerprint), load)

    def proposals(self, number: int) -> Swaps:
        """A round's proposals, as they were stored when it opened."""

        def load() -> Swaps:
            [row] = self.select(schema.rounds, "proposals", round=number)
            return proposals_from_bytes(self.instance, row.proposals)

        [row] = self.select(schema.rounds, "digest", round=number)
        return self.store.cached(("proposals", self.fingerprint, row.digest), load)

    @property
    def history(self) -> History:
        """The closed rounds."""
        return self._history(with_open=False)

    @property
    def history_if_accepted(self) -> History:
        """The closed rounds, and the open round as if all accepted it. No open answer shows."""
        return self._history(with_open=self.state == State.ROUND_OPEN)

    def _history(self, with_open: bool) -> History:
        rows = self.select(schema.rounds, "round", "digest", "closing_receipt")
        rows = [row for row in rows if with_open or row.closing_receipt]

        def load() -> History:
            rounds = (
                self.answered_round(row.round)
                if row.closing_receipt
                else Round.unanimous(self.proposals(row.round), Answer.ASSUMED)
                for row in rows
            )
            return History(self.instance, self.protocol, tuple(rounds))

        key = "history", self.fingerprint, self.protocol, *map(tuple, rows)
        return self.store.cached(key, load)

    def answered_round(self, number: int) -> Round:
        """Return a round with the answers that are stored for it."""
        return closed_round(self.proposals(number), self.ballots(number))

    def packed(self, rounds: Sequence[Round]) -> "PackedHistory":
        """Return the history of these rounds in the form that a job takes."""
        [row] = self.select(schema.instances, "body")
        packed = [(proposal_bytes(each.proposals), each.answers, each.refusals) for each in rounds]
        return PackedHistory(row.body, self.protocol, packed)

    def ballots(self, number: int) -> list[Ballot]:
        """Return every participant's ballot for one round."""
        return [Ballot.from_row(row) for row in self.select(schema.ballots, round=number)]


def pack_instance(instance: Instance) -> bytes:
    """Encode and compress an instance for storing."""
    return zlib.compress(canonical_json(encode_instance(instance)), 1)


def _unpack_instance(body: bytes) -> Instance:
    return decode_instance(json.loads(zlib.decompress(body)))


@dataclass(frozen=True)
class PackedHistory:
    """A history as bytes and arrays, which are quick to send to another process."""

    instance: bytes
    protocol: str
    rounds: Sequence[tuple[bytes, NDArray[np.int8], tuple[Refusal, ...]]] = ()

    @cached_property
    def history(self) -> History:
        """The history, rebuilt."""
        instance = _unpack_instance(self.instance)
        rounds = (
            Round(proposals_from_bytes(instance, proposals), answers, refusals)
            for proposals, answers, refusals in self.rounds
        )
        return History(instance, self.protocol, tuple(rounds))

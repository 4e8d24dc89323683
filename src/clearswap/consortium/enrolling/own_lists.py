"""A member's own list of goods and values. It stays apart from the tables until the start."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from clearswap.consortium.errors import ConflictError
from clearswap.consortium.log.events import ListChanged
from clearswap.consortium.states import BEFORE_START, State
from clearswap.consortium.storage import pace, schema
from clearswap.consortium.storage.ledger import Consortium
from clearswap.files.tables import inspection
from clearswap.files.tables.own_list import Entry
from clearswap.files.tables.read_report import ReadReport
from clearswap.model import InputError, Instance
from clearswap.model.limits import check_size
from clearswap.model.names import clean_name

MAX_ENTRIES = 100_000
Preview = Sequence[tuple[str, str]]
"""How files were read, as labels and texts."""


@dataclass(frozen=True)
class OwnList:
    """Her goods in name order, and how her latest file was read."""

    entries: list[Entry]
    preview: Preview


def allow_own_lists(consortium: Consortium, allowed: bool) -> None:
    """Let members change their lists, or no longer. What they have entered stays."""
    if allowed != consortium.own_lists:
        consortium.require(*BEFORE_START, to="change who enters the lists")
        consortium.change(own_lists=allowed)


def listed_by_planner(instance: Instance, member: int) -> list[Entry]:
    """Her goods in the planner's tables, with their values to her."""
    entries = []
    for good in np.flatnonzero(instance.holdings[member]).tolist():
        value = None if instance.values is None else instance.valuation.value(member, good)
        entries.append(Entry(instance.goods[good], True, value))
    return entries


def entered_lists(consortium: Consortium) -> dict[int, list[Entry]]:
    """The lists of the members who have changed theirs."""
    return {row.member: _decoded(row.entries) for row in consortium.select(schema.lists)}


def own_list(consortium: Consortium, member: int) -> OwnList:
    """What she has entered, or else what the planner has for her."""
    for row in consortium.select(schema.lists, member=member):
        return OwnList(_decoded(row.entries), [(label, text) for label, text in row.preview])
    return OwnList(listed_by_planner(consortium.instance, member), [])


def require_changeable(consortium: Consortium) -> None:
    """Refuse unless members may change their lists now."""
    consortium.require(State.ENROLLING, to="change your list")
    if not consortium.own_lists:
        raise ConflictError("only the planner can change the lists; tell her in your note")


def replace_list(
    consortium: Consortium, member: int, entries: list[Entry], report: ReadReport
) -> str | None:
    """Take the list that was read from her file. Returns a receipt if it differs."""
    preview = [
        ("File", report.table.title),
        *inspection.as_facts(inspection.used(report), inspection.left_out(report)),
        *(("Warning", text) for text in (*report.notices, *report.warnings)),
    ]
    return _store(consortium, member, entries, preview)


def correct_list(consortium: Consortium, member: int, changes: Iterable[Entry]) -> str | None:
    """Add or change these entries. One that is not held and has no value is removed."""
    old, goods = own_list(consortium, member), consortium.instance.goods
    entries = {goods.key(entry.good): entry for entry in old.entries}
    for change in changes:
        good = clean_name(change.good)
        entries[goods.key(good)] = change._replace(good=good)
    kept = [entry for entry in entries.values() if entry.held or entry.value is not None]
    return _store(consortium, member, kept, old.preview)


def _store(
    consortium: Consortium, member: int, entries: list[Entry], preview: Preview
) -> str | None:
    require_changeable(consortium)
    if len(entries) > MAX_ENTRIES:
        raise InputError(f"a list takes at most {MAX_ENTRIES:,} goods; ask the planner to load it")
    check_size(len(consortium.instance.members), len(entries))
    old = own_list(consortium, member)
    is_same = set(entries) == set(old.entries)
    if is_same and preview == old.preview:
        return None
    pace.count_change(consortium, member)
    in_order = sorted(entries, key=lambda entry: (entry.good.casefold(), entry.good))
    encoded = [
        [good, held, None if value is None else str(value)] for good, held, value in in_order
    ]
    consortium.delete(schema.lists, member=member)
    consortium.insert(schema.lists, [{"member": member, "entries": encoded, "preview": preview}])
    if is_same:
        return None
    # Joining confirmed another list, and a file may have been misread.
    consortium.end_enrolments(member=member)
    return consortium.log(ListChanged(consortium.instance.members[member]))


def _decoded(stored: list[Any]) -> list[Entry]:
    return [Entry(good, held, None if v is None else Fraction(v)) for good, held, v in stored]

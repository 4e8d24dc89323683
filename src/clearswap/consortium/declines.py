"""Keep declines out of the record, so that declining and silence look alike to other members.

A decline gets an entry like any event's, but the entry stays outside the hash chain and has the
number 0. Only a decline that takes back a join must be in the chain, because the join is.
"""

from dataclasses import replace

from clearswap.consortium.log.chain import new_entry
from clearswap.consortium.log.decline_receipts import OUTSIDE_THE_CHAIN
from clearswap.consortium.log.events import Declined
from clearswap.consortium.states import Actor, Enrolment
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.strict_json import Json
from clearswap.model.names import Names


def log_decline(consortium: Consortium, member: int, by: Actor, had_joined: bool) -> str:
    """Store that the member stays out, and return the receipt."""
    forget_decline(consortium, member)
    event = Declined(consortium.instance.members[member], by)
    if had_joined:
        return consortium.log(event)
    event = replace(event, person=consortium.acting_contact)
    entry = new_entry(OUTSIDE_THE_CHAIN, consortium.head, event)
    _add(consortium, event.member, entry)
    return str(entry["hash"])


def forget_decline(consortium: Consortium, member: int) -> None:
    """Remove the member's stored decline, because it has a newer reply."""
    consortium.delete(schema.declines, name=consortium.instance.members[member])


def decline_entries(consortium: Consortium, member: int) -> list[Json]:
    """Return the entry of the member's decline if that is outside the chain, or else nothing."""
    rows = consortium.select(schema.declines, name=consortium.instance.members[member])
    return [row.entry for row in rows if row.entry]


def may_have_logged_declines(consortium: Consortium) -> bool:
    """Whether an older release, which put every decline into the chain, began this record."""
    [created] = consortium.stored_events(number=1)
    return not created["data"].get("declines_are_final")


def keep_own_declines(consortium: Consortium) -> None:
    """Before the tables are replaced, keep by name just the declines that members gave."""
    for row in consortium.select(schema.members, enrolment=Enrolment.DECLINED):
        name = consortium.instance.members[row.member]
        if row.enrolled_by == Actor.PLANNER:
            forget_decline(consortium, row.member)
        elif not consortium.select(schema.declines, name=name):
            _add(consortium, name, None)


def restore_own_declines(consortium: Consortium, old: Names) -> None:
    """After the tables with the members `old` were replaced, enter members' own declines again."""
    declined = {"enrolment": Enrolment.DECLINED, "enrolled_by": Actor.MEMBER}
    new = consortium.instance.members
    for row in consortium.select(schema.declines, "number", "name"):
        member = new.get(row.name)
        if member is not None and (new[member] == row.name or not old.case_sensitive):
            consortium.update(schema.members, declined, member=member)
            consortium.update(schema.declines, {"name": new[member]}, number=row.number)


def _add(consortium: Consortium, name: str, entry: Json | None) -> None:
    last = max((row.number for row in consortium.select(schema.declines, "number")), default=0)
    consortium.insert(schema.declines, [{"number": last + 1, "name": name, "entry": entry}])

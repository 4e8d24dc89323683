"""Remove what is known about the members that did not join, apart from their names."""

from dataclasses import replace

import numpy as np

from clearswap.consortium.log.events import Declined, Joined
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.model import Instance
from clearswap.model.formatting import listed
from clearswap.model.levels import Levels, upper_triangle
from clearswap.model.names import Names
from clearswap.model.sizes import Received, Sizes, decimals_of
from clearswap.model.values import Values

# All other parts of a preview can quote or count goods, column titles, levels or amounts.
_SAFE_PREVIEW_LABELS = (
    "Tables",
    "File",
    "Encoding",
    "Separator",
    "Layout",
    "Header",
    "Members",
    "Email addresses",
)
_HINT = "to keep that from them, create the consortium anew"


def redact_preview(consortium: Consortium) -> None:
    """Remove the parts of the upload's preview that could reveal an absent member's tables."""
    [stored] = consortium.select(schema.instances, "preview")
    preview = [(label, text) for label, text in stored.preview if label in _SAFE_PREVIEW_LABELS]
    consortium.update(schema.instances, {"preview": preview})


def redact_instance(instance: Instance) -> Instance:
    """Return the instance with only the name and the number of each absent member left.

    An absent member then holds nothing, so its levels and values change no result. They are
    replaced by copies of participants' levels and values, which reveal nothing new.
    """
    if not instance.absent:
        return instance
    takes_part, kept = instance.taking_part, np.flatnonzero(instance.in_play)
    goods = [instance.goods[good] for good in kept.tolist()]
    sizes, received = _participants_amounts(instance)
    return replace(
        instance,
        goods=Names(goods, instance.goods.kind, instance.goods.case_sensitive),
        holdings=instance.holdings[:, kept] & takes_part[:, None],
        levels=_participants_levels(instance),
        barred=frozenset(pair for pair in instance.barred if takes_part[list(pair)].all()),
        values=_participants_values(instance) if goods else None,
        sizes=sizes,
        received=received,
    )


def _participants_amounts(instance: Instance) -> tuple[Sizes | None, Received | None]:
    """Return the sizes of the participants' goods, and what participants received of them.

    The step is chosen anew, because a finer one would reveal an absent member's decimals.
    """
    old, kept = instance.valuation.sizes, instance.in_play
    steps = np.zeros((0, 0), np.int64)
    if instance.received is not None:
        had = instance.initial.amounts * ~instance.holdings * instance.taking_part[:, None]
        steps = had[:, kept].astype(np.int64)
    sizes = None
    if instance.sizes is not None:
        decimals = decimals_of(map(old.exact, np.unique(steps)))
        sizes = Sizes.of([*map(old.exact, old.steps[kept])], old.unit, decimals)
        steps //= 10 ** (old.decimals - sizes.decimals)
    return sizes, Received.of(steps) if steps.any() else None


def _participants_levels(instance: Instance) -> Levels:
    levels = instance.levels
    is_theirs = upper_triangle(np.outer(instance.taking_part, instance.taking_part))
    if not is_theirs.any():
        return Levels.uniform(levels.size, "1/2")
    ranks = np.where(is_theirs, levels.ranks, levels.ranks[is_theirs].min())
    used, renumbered = np.unique(ranks, return_inverse=True)
    return Levels(levels.size, renumbered, levels.table[used])


def _participants_values(instance: Instance) -> Values | None:
    if instance.values is None:
        return None
    ranks = instance.values.ranks[:, instance.in_play]
    if len(ranks) > 1:
        first_participant = instance.taking_part.argmax()
        ranks[~instance.taking_part] = ranks[first_participant]
    return Values.from_codes(ranks, instance.values.table)


def unredacted_data_warnings(consortium: Consortium) -> list[str]:
    """Warn the planner of data that an older release left where participants can see it.

    That data cannot be removed, because changing the instance or the events would void the
    receipts.
    """
    [created] = consortium.stored_events(number=1)
    if not created["data"]["fingerprint"]:
        return []
    instance = consortium.instance
    joined = {row.member for row in consortium.select(schema.members, enrolment=Joined.kind)}
    outside = [name for i, name in enumerate(instance.members) if i not in joined]
    noted = consortium.store.cached(
        ("notes", created["hash"]), lambda: _members_with_logged_notes(consortium)
    )
    exposed = sorted(set(noted) - {instance.members[i] for i in joined})
    warnings = []
    if outside and consortium.has_started and redact_instance(instance) != instance:
        warnings.append(
            "an older release started this consortium, so participants can see the goods, "
            f"levels and values of {listed(outside)}, who did not join; {_HINT}"
        )
    elif outside:
        warnings.append(
            "an older release created this consortium, so its record has a fingerprint of all "
            "the tables, against which participants can test a guess at the list of someone "
            f"who does not join; {_HINT}"
        )
    if exposed:
        warnings.append(
            f"an older release put the notes of {listed(exposed)}, who did not join, into the "
            f"record that participants get; {_HINT}"
        )
    return warnings


def _members_with_logged_notes(consortium: Consortium) -> list[str]:
    """List the members whose note to the planner is in an event, as older releases stored it."""
    entries = consortium.stored_events()
    replies = (entry["data"] for entry in entries if entry["kind"] in (Joined.kind, Declined.kind))
    return [data["member"] for data in replies if data["note"]]

"""What only a good's holders have stated. Nobody has checked it, so members are told."""

from dataclasses import dataclass, field

from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.model.formatting import listed


@dataclass(frozen=True)
class Claims:
    """The statements in members' own lists that the planner's tables do not back. All by name."""

    holders: dict[str, list[str]] = field(default_factory=dict)
    """For each good, the members that added it to their lists."""
    amounts: dict[str, list[str]] = field(default_factory=dict)
    """For each good whose value or size comes from a holder, the members that stated one."""


@dataclass(frozen=True)
class Claim:
    """What you are told about one good on its holders' word alone."""

    added_by: list[str]
    """The members that hold the good according to their own lists, and not the planner's table."""
    stated: str | None
    """`value` or `size`, if a holder stated it."""

    def note(self, giver: str | None = None) -> str:
        """Word the claim as it concerns this giver or any giver. The result may be empty.

        >>> Claim(["Birch"], "size").note("Birch")
        'unchecked: added by Birch, size stated by its holder'
        """
        parts = []
        if added_by := [name for name in self.added_by if giver in (None, name)]:
            parts.append(f"added by {listed(added_by)}")
        if self.stated:
            parts.append(f"{self.stated} stated by its holder")
        return f"unchecked: {', '.join(parts)}" if parts else ""


def stored_claims(consortium: Consortium) -> Claims:
    """Return the claims in the stored instance. Own lists add theirs only at the start."""
    [row] = consortium.select(schema.instances, "claims")
    return Claims(**row.claims or {})


def claims_seen_by(consortium: Consortium, member: int) -> dict[str, Claim]:
    """Return the claims about the goods that a participant lacks. Others may see none."""
    if not consortium.takes_part(member):
        return {}
    instance, claims = consortium.instance, stored_claims(consortium)
    name, noun = instance.members[member], "value" if instance.sizes is None else "size"
    seen = {}
    for good in sorted({*claims.holders, *claims.amounts}):
        added_by = claims.holders.get(good, [])
        is_stated = good in claims.amounts and name not in claims.amounts[good]
        at = instance.goods.get(good)
        if (added_by or is_stated) and at is not None and not instance.holdings[member, at]:
            seen[good] = Claim(added_by, noun if is_stated else None)
    return seen

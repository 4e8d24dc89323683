"""What `verify` cannot check, in words for a member."""

from clearswap.model import History, Instance
from clearswap.model.formatting import listed
from clearswap.model.traits import traits_of


def caveats_of(history: History) -> tuple[str, ...]:
    """The ways in which a planner could have favoured a member without failing any check."""
    instance, traits = history.instance, traits_of(history.protocol)
    caveats = [f"Whether the {_tables(instance)} are true. Compare them with what you know."]
    if traits.promises_due and instance.has_tied_levels:
        effect = "Another order could give you more goods or fewer."
        if traits.takes_turns:
            effect = "The pairs take turns, so the order decides only who goes first in each turn."
        caveats.append(
            f"The order of pairs that have equal levels. They go {_tie_order(instance)}. {effect}"
        )
    if traits.promises_optimum:
        caveats.append(
            f"The order in which ties favour members. They go {_tie_order(instance)}. "
            "Where several plans are equally good, another order could change your share."
        )
    if history.swaps and instance.valuation.counts_fix_utility:
        alike = "Equal amounts" if instance.valuation.is_divisible else "All goods"
        caveats.append(f"Which goods you get. {alike} count alike, so the planner may choose.")
    if history.swaps and traits.promises_optimum:
        caveats.append("Who gives you each good, where several partners would do equally well.")
    return tuple(caveats)


def _tables(instance: Instance) -> str:
    names = ["holdings", "competition levels"]
    if instance.values is not None:
        names.append("values")
    if instance.sizes is not None:
        names.append("sizes")
    if instance.received is not None:
        names.append("goods received earlier")
    if instance.barred:
        names.append("barred pairs")
    if instance.absent:
        names.append("list of who stays out")
    return listed(names, limit=len(names))


def _tie_order(instance: Instance) -> str:
    if instance.tie_seed is not None:
        return f"by a lot with the seed {instance.tie_seed}, which the planner chose"
    names = [name.casefold() for name in instance.members]
    if names == sorted(names):
        return "by the members' names, because the planner chose not to draw lots"
    return "by the order in which the planner chose to list the members"

"""What each built-in protocol promises, and how it runs.

Other code reads these traits and never tests a protocol's name.
"""

from dataclasses import dataclass, replace

from clearswap.model.instance import Instance
from clearswap.model.valuation import AlikeGoods, GoodsModel, ValuedGoods


@dataclass(frozen=True, kw_only=True)
class Traits:
    """One protocol's traits. A user's own protocol is assumed to promise nothing."""

    is_built_in: bool = True
    """Whether the protocol can be run by name, and our tests check that it follows the rules."""
    promises_due: bool = False
    """Whether round 1 gives each pair exactly the number of swaps that CLEAR owes it."""
    promises_optimum: bool = False
    """Whether it follows the three-step rule: in every round, unless CLEAR can plan later ones."""
    promises_joining: bool = False
    """Whether it is proved that, if all accept, joining is no worse than staying out.

    The proofs need values that are equal or close.
    """
    goods_models: tuple[type[GoodsModel], ...] = (AlikeGoods,)
    """The models of goods that it can plan for."""
    runs_live: bool = False
    """Whether a consortium can run it."""
    is_one_kernel_run: bool = False
    """Whether one run of the kernel over the pairs in their order gives round 1's counts."""
    makes_room: bool = False
    """Whether a pair may change which goods earlier pairs swap: the paper's RETROSPECT."""
    searches: bool = False
    """Whether it searches for an optimum, and so takes a time limit."""
    one_swap_a_round: bool = False

    def can_plan(self, instance: Instance) -> bool:
        """Whether it can plan for the instance's model of goods."""
        return isinstance(instance.valuation, self.goods_models)

    @property
    def is_slow(self) -> bool:
        """Whether planning once for each member takes too long, unless there are few members."""
        return self.searches or self.one_swap_a_round


CLEAR, CLEAR_FAST, MAX_SWAPS = "clear", "clear-fast", "max-swaps"
_CLEAR_TRAITS = Traits(promises_due=True, promises_joining=True, makes_room=True)
BUILT_IN = {
    CLEAR: replace(_CLEAR_TRAITS, is_one_kernel_run=True, runs_live=True),
    CLEAR_FAST: replace(_CLEAR_TRAITS, is_one_kernel_run=True, runs_live=True),
    "reference": _CLEAR_TRAITS,
    "as-printed": _CLEAR_TRAITS,
    "initial-attempt": Traits(),
    "no-retrospect": Traits(is_one_kernel_run=True),
    "sequential": Traits(one_swap_a_round=True),
    MAX_SWAPS: Traits(
        promises_joining=True,
        promises_optimum=True,
        goods_models=(AlikeGoods, ValuedGoods),
        searches=True,
        runs_live=True,
    ),
}
"""The first protocol here that can plan an instance is that instance's default."""
LIVE_PROTOCOLS = tuple(name for name, traits in BUILT_IN.items() if traits.runs_live)


def traits_of(name: str) -> Traits:
    """The traits of the protocol that a history names."""
    return BUILT_IN.get(name, Traits(is_built_in=False, goods_models=(GoodsModel,)))


def follows_three_steps(name: str, instance: Instance, round_number: int) -> bool:
    """Whether the named protocol plans this round by the three-step rule of `max-swaps`."""
    is_left_to_clear = round_number > 1 and traits_of(CLEAR).can_plan(instance)
    return traits_of(name).promises_optimum and not is_left_to_clear


def default_protocol(instance: Instance) -> str:
    """The protocol that plans this instance if none is asked for."""
    return next(name for name, traits in BUILT_IN.items() if traits.can_plan(instance))


def protocol_or_default(name: str, instance: Instance) -> str:
    """The named protocol if it can plan this instance, and otherwise the instance's default."""
    return name if traits_of(name).can_plan(instance) else default_protocol(instance)


def can_run_by_name(name: str, instance: Instance) -> bool:
    """Whether the name in a history is enough to plan this instance again."""
    traits = traits_of(name)
    return traits.is_built_in and traits.can_plan(instance)

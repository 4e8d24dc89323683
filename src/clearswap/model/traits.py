"""What each built-in protocol promises, and how it runs.

Other code reads these traits and never tests a protocol's name.
"""

from dataclasses import dataclass, replace

from clearswap.model.instance import Instance
from clearswap.model.valuation import AlikeGoods, GoodsModel, SizedGoods, ValuedGoods


@dataclass(frozen=True, kw_only=True)
class Traits:
    """One protocol's traits. A user's own protocol is assumed to promise nothing."""

    is_built_in: bool = True
    """Whether the protocol can be run by name, and our tests check that it follows the rules."""
    promises_due: bool = False
    """Whether round 1 gives each pair exactly the volume that CLEAR owes it."""
    takes_turns: bool = False
    """Whether pairs of equal level take turns, one step at a time, instead of going one by one."""
    promises_optimum: bool = False
    """Whether it follows the three-step rule: in every round, unless CLEAR can plan later ones."""
    promises_joining: bool = False
    """Whether it is proved that, if all accept, joining is no worse than staying out.

    The proofs need values that are equal or close.
    """
    goods_models: tuple[type[GoodsModel], ...] = (AlikeGoods,)
    """The models of goods that it can plan for."""
    takes_received: bool = False
    """Whether it can plan for members that received goods in earlier exchanges."""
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
        """Whether it can plan for the instance's model of goods, and for what was received."""
        has_model = type(instance.valuation) in self.goods_models
        return has_model and (self.takes_received or instance.received is None)

    @property
    def is_slow(self) -> bool:
        """Whether planning once for each member takes too long, unless there are few members."""
        return self.searches or self.one_swap_a_round


CLEAR, CLEAR_FAST, CLEAR_EVEN, MAX_SWAPS = "clear", "clear-fast", "clear-even", "max-swaps"
_CLEAR_TRAITS = Traits(promises_due=True, promises_joining=True, makes_room=True)
BUILT_IN = {
    CLEAR: replace(_CLEAR_TRAITS, is_one_kernel_run=True, runs_live=True),
    CLEAR_FAST: replace(_CLEAR_TRAITS, is_one_kernel_run=True, runs_live=True),
    CLEAR_EVEN: replace(
        _CLEAR_TRAITS,
        takes_turns=True,
        goods_models=(AlikeGoods, SizedGoods),
        takes_received=True,
        runs_live=True,
    ),
    "reference": _CLEAR_TRAITS,
    "as-printed": _CLEAR_TRAITS,
    "initial-attempt": Traits(),
    "no-retrospect": Traits(is_one_kernel_run=True),
    "sequential": Traits(one_swap_a_round=True),
    MAX_SWAPS: Traits(
        promises_joining=True,
        promises_optimum=True,
        goods_models=(AlikeGoods, ValuedGoods),
        takes_received=True,
        searches=True,
        runs_live=True,
    ),
}
"""The first protocol here that can plan an instance is that instance's default."""
LIVE_PROTOCOLS = tuple(name for name, traits in BUILT_IN.items() if traits.runs_live)
_USERS_OWN = Traits(
    is_built_in=False, goods_models=(AlikeGoods, ValuedGoods, SizedGoods), takes_received=True
)


def traits_of(name: str) -> Traits:
    """The traits of the protocol that a history names."""
    return BUILT_IN.get(name, _USERS_OWN)


def follows_three_steps(name: str, instance: Instance, round_number: int) -> bool:
    """Whether the named protocol plans this round by the three-step rule of `max-swaps`."""
    is_left_to_clear = round_number > 1 and instance.valuation.counts_fix_utility
    return traits_of(name).promises_optimum and not is_left_to_clear


def default_protocol(instance: Instance) -> str:
    """The protocol that plans this instance if none is asked for."""
    return next(name for name, traits in BUILT_IN.items() if traits.can_plan(instance))


def ties_decide_shares(name: str, instance: Instance) -> bool:
    """Whether this protocol lets the order of tied pairs decide, where `clear-even` would not."""
    traits = traits_of(name)
    goes_one_by_one = traits.promises_due and not traits.takes_turns
    return goes_one_by_one and traits.can_plan(instance) and instance.has_tied_levels


def protocol_or_default(name: str, instance: Instance) -> str:
    """The named protocol if it can plan this instance, and otherwise the instance's default."""
    return name if traits_of(name).can_plan(instance) else default_protocol(instance)


def can_run_by_name(name: str, instance: Instance) -> bool:
    """Whether the name in a history is enough to plan this instance again."""
    traits = traits_of(name)
    return traits.is_built_in and traits.can_plan(instance)

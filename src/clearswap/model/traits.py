"""What each built-in protocol promises, and how it runs. Ask here; never test a protocol's name."""

from dataclasses import dataclass

from clearswap.model.instance import Instance


@dataclass(frozen=True, kw_only=True)
class Traits:
    """One protocol's traits. Of a user's own protocol, nothing is known."""

    is_built_in: bool = True
    """Whether its name alone is enough to run it, and the tests hold it to the rules."""
    gives_due: bool = False
    """Whether round 1 gives each pair exactly the number of swaps that CLEAR owes it."""
    promises_joining: bool = False
    """Whether it is proved that, if all accept, joining is no worse than staying out.

    The proofs need values that are equal or close."""
    takes_values: bool = False
    """Whether it can plan with values that differ."""
    is_one_kernel_run: bool = False
    """Whether one run of the kernel over the pairs in their order gives round 1's counts."""
    searches: bool = False
    """Whether it searches for an optimum, and so takes a time limit."""
    one_swap_a_round: bool = False

    def can_plan(self, instance: Instance) -> bool:
        """Whether the instance's values are of a kind that it takes."""
        return self.takes_values or instance.valuation.is_equal

    @property
    def is_slow(self) -> bool:
        """Whether a plan for each member is too much to ask, beyond a few members."""
        return self.searches or self.one_swap_a_round


CLEAR, CLEAR_FAST, MAX_SWAPS = "clear", "clear-fast", "max-swaps"
BUILT_IN = {
    CLEAR: Traits(gives_due=True, promises_joining=True, is_one_kernel_run=True),
    CLEAR_FAST: Traits(gives_due=True, promises_joining=True, is_one_kernel_run=True),
    "reference": Traits(gives_due=True, promises_joining=True),
    "as-printed": Traits(gives_due=True, promises_joining=True),
    "initial-attempt": Traits(),
    "no-retrospect": Traits(is_one_kernel_run=True),
    "sequential": Traits(one_swap_a_round=True),
    MAX_SWAPS: Traits(promises_joining=True, takes_values=True, searches=True),
}


def traits_of(name: str) -> Traits:
    """The traits of the protocol that a history names."""
    return BUILT_IN.get(name, Traits(is_built_in=False, takes_values=True))


def default_protocol(instance: Instance) -> str:
    """CLEAR, unless the values differ."""
    return CLEAR if instance.valuation.is_equal else MAX_SWAPS


def can_run_by_name(name: str, instance: Instance) -> bool:
    """Whether the name in a history is enough to plan this instance again."""
    traits = traits_of(name)
    return traits.is_built_in and traits.can_plan(instance)

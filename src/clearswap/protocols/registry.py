"""Find protocols by name, and look up their names and traits."""

import pkgutil
from collections.abc import Callable, Iterable
from typing import cast

from clearswap.model import History, InputError, Instance, Swap
from clearswap.model.arrays import Indices
from clearswap.model.errors import setting
from clearswap.model.formatting import quote
from clearswap.model.traits import Traits, default_protocol, traits_of
from clearswap.protocols.alternatives import initial_attempt, no_retrospect, sequential
from clearswap.protocols.clear import clear, clear_fast
from clearswap.protocols.engine import load_engine
from clearswap.protocols.even.protocol import clear_even
from clearswap.protocols.max_swaps.by_matching import load_solver
from clearswap.protocols.max_swaps.optimum import Optimum
from clearswap.protocols.max_swaps.protocol import MaxSwaps
from clearswap.protocols.reference import as_printed, reference

Protocol = Callable[[History], Iterable[Swap] | Indices]
"""A pure function from the history to the next proposals. Proposing nothing ends the exchange."""

PROTOCOLS: dict[str, Protocol] = {
    "clear": clear,
    "clear-fast": clear_fast,
    "clear-even": clear_even,
    "reference": reference,
    "as-printed": as_printed,
    "initial-attempt": initial_attempt,
    "no-retrospect": no_retrospect,
    "sequential": sequential,
    "max-swaps": MaxSwaps(),
}


def find_protocol(protocol: str | Protocol) -> Protocol:
    """Return the built-in protocol of this name, or the given function. Nothing is imported."""
    if callable(protocol):
        return protocol
    if protocol not in PROTOCOLS:
        raise InputError(f"there is no protocol {quote(protocol)}; use {', '.join(PROTOCOLS)}")
    return PROTOCOLS[protocol]


def protocol_for(instance: Instance, protocol: str | Protocol | None) -> Protocol:
    """Return the given protocol, or the instance's default, after checking that it can plan it."""
    found = find_protocol(default_protocol(instance) if protocol is None else protocol)
    if not protocol_traits(found).can_plan(instance):
        raise InputError(_why_it_cannot_plan(protocol_name(found), instance))
    return found


def _why_it_cannot_plan(name: str, instance: Instance) -> str:
    hint = f"give {setting('protocol', default_protocol(instance))}"
    if type(instance.valuation) in traits_of(name).goods_models:
        return f"{name} cannot allow for goods that were received in an earlier exchange; {hint}"
    if instance.valuation.is_divisible:
        return f"the goods have sizes, and {name} swaps only whole goods; {hint}"
    return (
        f"the goods differ in value, and {name} counts them all alike, so its swaps could hurt a "
        f"side; {hint}, or see with compare what ignoring the values would cost"
    )


def with_time_limit(protocol: Protocol, seconds: float) -> Protocol:
    """Return the protocol with this time limit, or unchanged if it does not search."""
    return MaxSwaps(seconds) if isinstance(protocol, MaxSwaps) else protocol


def precompile(protocol: str | Protocol, instance: Instance) -> None:
    """Load or compile what a protocol needs, so that timing it measures only its work."""
    load_engine(instance)
    if protocol_traits(protocol).searches:
        load_solver()
    if protocol_traits(protocol).takes_turns:
        clear_even(History(instance))


def search_result(protocol: Protocol, instance: Instance) -> Optimum | None:
    """Return round 1 with what is proved about it, or None if the protocol does not search."""
    return protocol.solve(instance) if isinstance(protocol, MaxSwaps) else None


def import_protocol(name: str) -> Protocol:
    """A built-in protocol, or a user's own as `module:function`.

    This runs the module, so `name` must come directly from the user, never from a file or request.
    """
    if ":" not in name:
        return find_protocol(name)
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise InputError(
            f"the protocol {quote(name)} cannot be imported ({error}); "
            "write module:function, with the module on PYTHONPATH"
        ) from None
    if not callable(found):
        raise InputError(f"{quote(name)} is not a function; name one that takes a History")
    return cast(Protocol, found)


def protocol_name(protocol: Protocol) -> str:
    """Return the name that a history records for the protocol.

    The name of a user's protocol contains a colon, so it cannot be mistaken for a built-in one.
    """
    for name, known in PROTOCOLS.items():
        if protocol == known:
            return name
    named = protocol if hasattr(protocol, "__qualname__") else type(protocol)
    return f"{named.__module__}:{named.__qualname__}"


def protocol_traits(protocol: str | Protocol) -> Traits:
    """The traits of a protocol that is given by name or as a function."""
    return traits_of(protocol_name(find_protocol(protocol)))

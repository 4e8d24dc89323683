"""The limits on the size of an instance."""

from clearswap.model.errors import InputError

MAX_MEMBERS = 5_000
MAX_GOODS = 1_000_000
MAX_CELLS = 100_000_000
MAX_NAME_LENGTH = 1_000
MAX_DIGITS = 50
"""The largest number of digits in a level or a value."""
MAX_DECIMALS = 6
"""The largest number of decimals in a size."""
MAX_STEPS = 10**15
"""The largest total of all sizes, in steps. Floats and JSON hold such a number exactly, and its
sum over all members fits 64 bits."""
MAX_UNIT_LENGTH = 40
MAX_POSSIBLE_SWAPS = 25_000_000
"""The largest number of possible swaps that `max-swaps` considers in one round."""


def check_size(members: int, goods: int) -> None:
    """Raise `InputError` if an instance is too large. Call this before allocating its arrays."""
    for count, limit, what in (
        (members, MAX_MEMBERS, "members"),
        (goods, MAX_GOODS, "goods"),
        (members * goods, MAX_CELLS, "member-good cells"),
    ):
        if count > limit:
            raise InputError(
                f"{count:,} {what} are more than the limit of {limit:,}; "
                "check that members and goods are the right way round, or split the exchange"
            )

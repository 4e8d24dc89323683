"""The paper's instances, and our counterexamples, by name.

Where the paper gives only an order of pairs, their levels are 0.01, 0.02 and so on. Goods are
numbered from 1, as in the paper.
"""

from fractions import Fraction

from clearswap.model import InputError, Instance
from clearswap.model.formatting import quote

_FIVE_MEMBER_LEVELS = dict.fromkeys(["ij", "ik", "il", "ih"], "0.26")
_FIVE_MEMBER_LEVELS |= dict.fromkeys(["jk", "jl", "jh", "kl", "kh", "lh"], "0.01")
_FOUR_MEMBER_ORDER = "ij ik il jk jl kl"

# Each entry gives every member's goods, and then the competition. The competition is either a list
# of the pairs from least to most competitive, or the level of each pair.
_SPECS: dict[str, tuple[str, str | dict[str, str]]] = {
    "initial-attempt": ("i:1 j:2 k:3 l:3", _FOUR_MEMBER_ORDER),
    "rarer-good": ("i:1,3 j:2 k:1", "ij ik jk"),
    "worse-than-start": ("i:1 j:2 k:1,2", "ij ik jk"),
    "knock-on": ("i:1 j:2 k:1 l:2", _FOUR_MEMBER_ORDER),
    "tracked-paths-a": ("i:1,3 j:2,4 k:1,3 l:2", _FOUR_MEMBER_ORDER),
    "tracked-paths-b": ("i:2,3 j:1,3 k:1,2,4 l:1,4", _FOUR_MEMBER_ORDER),
    "high-externality": ("i:1 j:2 k:3", dict.fromkeys(["ij", "ik", "jk"], "0.9")),
    "nine-goods": ("i:3,4,5,6 j:7,8,9 k:1,2,3,4,5", "ij ik jk"),
    "five-members-a": ("i:3 j:1,2 k:1,2 l:1,2 h:1,3", _FIVE_MEMBER_LEVELS),
    "five-members-b": ("i:2,3 j:1,2 k:1,2 l:1,2 h:1,3", _FIVE_MEMBER_LEVELS),
    "break-away": ("i:1 j:2 k:3 l:4", dict.fromkeys(_FOUR_MEMBER_ORDER.split(), "0.9")),
    "no-dominant-strategy": ("i:1 j:2 k:1 l:2", "ij jk kl il ik jl"),
    "one-round": ("i:1 j:1 k:2", "ij ik jk"),
    "i-can-hide": ("i:1,2 j:1 k:2", "ij ik jk"),
    "j-can-hide": ("i:1 j:1,2 k:2", "ij ik jk"),
    "unstable-as-printed": ("a:1,2 b:1,3 c:2,4", "ac bc ab"),
    "nobody-complete-4": (
        "a:1,2,13,14,15,16 b:7,8,9,10,11,12 c:3,4,5,13,14,15,16 d:6,7,8,9,10,11,12,13,14,15,16",
        "ab bd bc ac ad cd",
    ),
    "nobody-complete-5": (
        "a:1,2,10,11,12,13 b:3,4,5,6,7 c:3,4,5,6,7 d:8,10,11,12,13 e:9,10,11,12,13",
        "bc bd ce ac ab cd ae de be ad",
    ),
}
EXAMPLES = tuple(_SPECS)


def example(name: str) -> Instance:
    """One of the paper's instances, or one of our counterexamples.

    Args:
        name: One of `EXAMPLES`.

    Returns:
        The instance.

    Raises:
        InputError: There is no such example.

    >>> example("rarer-good").initial.goods_of("i")
    ('1', '3')
    """
    if name not in _SPECS:
        raise InputError(f"there is no example {quote(name)}; use one of {', '.join(EXAMPLES)}")
    holdings, pairs = _SPECS[name]
    entries = (entry.split(":") for entry in holdings.split())
    held = {member: set(map(int, goods.split(","))) for member, goods in entries}
    last_good = max(max(goods) for goods in held.values())
    goods = range(1, last_good + 1)
    if isinstance(pairs, str):
        pairs = {pair: str(Fraction(rank, 100)) for rank, pair in enumerate(pairs.split(), 1)}
    return Instance.from_matrix(
        [[good in row for good in goods] for row in held.values()],
        {tuple(pair): level for pair, level in pairs.items()},
        members=held,
        goods=goods,
    )

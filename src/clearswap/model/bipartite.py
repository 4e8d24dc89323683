"""Choose which partner gives which goods to one member, by bipartite matching.

A set of goods is a Python integer with one bit for each good.
"""

from collections.abc import Sequence

from clearswap.model.arrays import bit_positions


def fill_greedily(offers: Sequence[int], caps: Sequence[int]) -> list[int]:
    """Choose the goods to take from each partner, favouring the partners that are listed first.

    Partner `k` can give any of `offers[k]`, and at most `caps[k]` of them. No good is taken twice.
    The first partner gives as many goods as possible, then the second, and so on.

    The reachable counts form a polymatroid. The result is therefore optimal for any weights that
    decrease along the list, and it meets every cap whenever that is possible.

    >>> [bin(goods) for goods in fill_greedily([0b11, 0b01], [1, 1])]
    ['0b10', '0b1']
    """
    given = [0] * len(offers)
    taken = 0  # The goods that some partner gives.
    settled = 0  # The goods that a failed search reached. No later search can free one of them.
    movable: list[int] = []  # The earlier partners that might still give other goods instead.
    for j, cap in enumerate(caps):
        if not (cap and offers[j] & ~settled):
            continue
        given[j] = _lowest(offers[j] & ~taken, cap)
        taken |= given[j]
        while given[j].bit_count() < cap:
            free, reached = _augment(j, offers, given, taken, movable)
            if not free:
                settled |= reached
                movable = [k for k in movable if given[k] & ~settled]
                break
            taken |= free
        else:
            movable.append(j)
    return given


def _lowest(bits: int, count: int) -> int:
    """The `count` lowest bits that are set in `bits`, or all of them if there are fewer."""
    if bits.bit_count() <= count:
        return bits
    return bits & ((1 << int(bit_positions(bits)[count])) - 1)


def _augment(
    j: int, offers: Sequence[int], given: list[int], taken: int, movable: list[int]
) -> tuple[int, int]:
    """Search for an augmenting path that lets partner `j` give one more good, and apply it.

    Returns the bit of the newly taken good, or 0 if there is no path, and the goods that the search
    reached.
    """
    parents, queue, unseen = {j: j}, [j], movable
    reached, lacking = 0, ~taken
    for k in queue:
        if not offers[k] & ~reached:
            continue
        reached |= offers[k]
        rest = []
        for other in unseen:
            if not given[other] & offers[k]:
                rest.append(other)
                continue
            parents[other] = k
            queue.append(other)
            if options := offers[other] & lacking:
                return _shift(other, options & -options, parents, offers, given), reached
        unseen = rest
    return 0, reached


def _shift(
    k: int, free: int, parents: dict[int, int], offers: Sequence[int], given: list[int]
) -> int:
    """Take `free` from `k`, and pass one good back along the path to the first partner."""
    good = free
    while parents[k] != k:
        options = given[k] & offers[parents[k]]
        passed = options & -options
        given[k] ^= good | passed
        k, good = parents[k], passed
    given[k] |= good
    return free

"""Share out goods among one member's partners, with sets of goods as Python integers."""

from collections.abc import Sequence

from clearswap.model.arrays import bit_positions


def fill_greedily(offers: Sequence[int], caps: Sequence[int]) -> list[int]:
    """The goods to take from each partner: as many as possible from the first, then the next.

    Partner `k` can give any of `offers[k]`, and at most `caps[k]` of them. No good is taken
    twice. The counts that can be reached form a polymatroid, so this order is best for any
    weights that fall along the list, and it meets every cap whenever that is possible.

    >>> [bin(goods) for goods in fill_greedily([0b11, 0b01], [1, 1])]
    ['0b10', '0b1']
    """
    given = [0] * len(offers)
    taken = settled = 0
    movable: list[int] = []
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
    if bits.bit_count() <= count:
        return bits
    return bits & ((1 << int(bit_positions(bits)[count])) - 1)


def _augment(
    j: int, offers: Sequence[int], given: list[int], taken: int, movable: list[int]
) -> tuple[int, int]:
    """Get one more good from `j`. Returns the good newly taken, or 0, and the goods reached."""
    parents, queue, unseen, reached, lacking = {j: j}, [j], movable, 0, ~taken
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

"""The game's definitions in plain Python, and random histories to test the audit against."""

import random
from dataclasses import replace
from functools import cache
from itertools import combinations, compress, product

import numpy as np

import clearswap as cs
from tests.support import valued_instance

NO, SILENT, ASSUMED, YES = cs.Answer.REJECT, cs.Answer.SILENT, cs.Answer.ASSUMED, cs.Answer.ACCEPT


def sides(swap):
    """The swap as each party sees it: `member_a` gives `good_a` and gets `good_b`."""
    return swap, cs.Swap(swap.member_b, swap.good_b, swap.member_a, swap.good_a)


def gain(pool, side):
    level = pool.level(side.member_a, side.member_b)
    given = pool.value(side.member_b, side.good_a)
    return pool.value(side.member_a, side.good_b) - level * given


def helps_both(pool, swap):
    return all(gain(pool, side) > 0 for side in sides(swap))


def values_differ(pool):
    return pool.valuation.has_ceilings


def may_swap(pool, a, b):
    pair = tuple(sorted((pool.members.index(a), pool.members.index(b))))
    return a != b and {a, b} <= set(pool.participants) and pair not in pool.barred


def goods_after(pool, swaps):
    rows = zip(pool.members, pool.holdings.tolist(), strict=True)
    held = {member: set(compress(pool.goods, row)) for member, row in rows}
    for swap in swaps:
        for side in sides(swap):
            held[side.member_a].add(side.good_b)
    return held


def possible_swaps(pool, made=()):
    """The swaps that could still happen after `made`, whether or not they help."""
    start, held = goods_after(pool, []), goods_after(pool, made)
    return [
        cs.Swap(a, good_a, b, good_b)
        for a, b in combinations(pool.members, 2)
        if may_swap(pool, a, b)
        for good_a, good_b in product(sorted(start[a] - held[b]), sorted(start[b] - held[a]))
    ]


def refusers(swap, refusals):
    """The parties whose standing refusals rule the swap out."""
    return {
        side.member_a
        for side in sides(swap)
        for rule, subject in [
            ("withdraw", None),
            ("never-with", side.member_b),
            ("never-give", side.good_a),
            ("never-receive", side.good_b),
        ]
        if cs.Refusal(side.member_a, rule, subject) in refusals
    }


def is_above_ceiling(pool, rounds, side):
    """Whether the member rejected in a round that offered it less for this good, or nothing."""
    for closed in rounds if values_differ(pool) else ():
        offers = [
            (offer, answer)
            for swap, answers in zip(closed.proposals, closed.answers.tolist(), strict=True)
            for offer, answer in zip(sides(swap), answers, strict=True)
            if offer.member_a == side.member_a
        ]
        rejected = any(answer in (NO, SILENT) for _, answer in offers)
        gains = [gain(pool, offer) for offer, _ in offers if offer.good_b == side.good_b]
        if rejected and (not gains or gain(pool, side) > max(gains)):
            return True
    return False


@cache
def random_pool(seed):
    """Equal, close and distant values in turn, at times with a barred pair or an absent member."""
    pool = valued_instance(seed, ("equal", "close", "any")[seed % 3], goods=(3, 5))
    draws = random.Random(seed)
    return pool.without(draws.choice(pool.members)) if draws.random() < 0.25 else pool


def random_round(swaps, draws):
    """Some of the swaps, to which none can be added without giving a member a good twice."""
    chosen, filled = [], set()
    for swap in draws.sample(swaps, len(swaps)):
        slots = {(side.member_a, side.good_b) for side in sides(swap)}
        if not slots & filled:
            chosen.append(swap)
            filled |= slots
    return chosen


def random_refusal(pool, draws):
    rule = draws.choice(["withdraw", "never-with", "never-give", "never-receive"])
    subjects = {"withdraw": [None], "never-with": pool.members}.get(rule, pool.goods)
    return cs.Refusal(draws.choice(pool.members), rule, draws.choice(subjects))


@cache
def random_history(seed, stray=0.0):
    """Up to four rounds that ignore earlier rejections, refusals and ceilings.

    With the probability `stray`, a round also has a swap of any goods between any members.
    """
    pool, draws = random_pool(seed), random.Random(seed)
    history = cs.History(pool, "by-hand")
    for _ in range(draws.randint(1, 4)):
        swaps = possible_swaps(pool, history.swaps)
        if draws.random() < 0.8:
            swaps = [swap for swap in swaps if helps_both(pool, swap)]
        swaps = random_round(swaps, draws)[: draws.choice([1, 2, 99])]
        if draws.random() < stray:
            (a, b), goods = draws.choices(pool.members, k=2), draws.choices(pool.goods, k=2)
            swaps.append(cs.Swap(a, goods[0], b, goods[1]))
        if swaps:
            answers = [draws.choices([NO, SILENT, ASSUMED, YES], [1, 1, 2, 2], k=2) for _ in swaps]
            refusals = [random_refusal(pool, draws) for _ in range(draws.choice([0, 0, 0, 2]))]
            closed = cs.Round(cs.Swaps.of(pool, swaps), np.array(answers), tuple(refusals))
            history = replace(history, rounds=(*history.rounds, closed))
    return history


def spiteful(history):
    """A protocol that lets i and j swap only if k takes part."""
    return [] if history.rounds or history.instance.absent else [cs.Swap("i", "1", "j", "2")]

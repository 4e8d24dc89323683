"""verify fails just the rules that a history breaks, and names who broke them and how."""

from collections import Counter, defaultdict
from functools import cache

import pytest

import clearswap as cs
from tests.audit.definitions import (
    NO,
    SILENT,
    gain,
    goods_after,
    helps_both,
    is_above_ceiling,
    may_swap,
    possible_swaps,
    random_history,
    refusers,
    sides,
    values_differ,
)

SWAP_RULES = {"permitted-pairs", "original-goods", "nothing-twice"}


@cache
def judge(seed):
    history = random_history(seed, stray=0.2)
    return history, cs.verify(history)


def judged():
    return map(judge, range(400))


def proposals(history):
    """Each proposal, with the number of its round and the history before that round."""
    for count, closed in enumerate(history.rounds):
        past = cs.History(history.instance, rounds=history.rounds[:count])
        for swap in closed.proposals:
            yield count + 1, swap, past


def failures(verdict):
    return {check.rule: check.witness for check in verdict.failures}


# Each of these yields the breaches of one rule in order, as (round, swap, members, good).


def forbidden_pairs(history):
    pool = history.instance
    for number, swap, _ in proposals(history):
        parties = swap.member_a, swap.member_b
        absent = tuple(member for member in parties if member not in pool.participants)
        if not may_swap(pool, *parties):
            yield number, swap, absent[:1] or parties, None


def goods_not_owned(history):
    for number, swap, _ in proposals(history):
        for side in sides(swap):
            if side.good_a not in history.initial.goods_of(side.member_a):
                yield number, swap, (side.member_a,), side.good_a


def second_copies(history):
    offered = defaultdict(set)
    for number, swap, past in proposals(history):
        held = goods_after(history.instance, past.swaps)
        for side in sides(swap):
            if side.good_b in held[side.member_a] | offered[number, side.member_a]:
                yield number, swap, (side.member_a,), side.good_b
            offered[number, side.member_a].add(side.good_b)


def rounds_that_rejected(history, swap):
    return [
        number
        for number, closed in enumerate(history.rounds, 1)
        for proposal, answers in zip(closed.proposals, closed.answers.tolist(), strict=True)
        if proposal == swap and {NO, SILENT} & set(answers)
    ]


def repeated_rejections(history):
    for number, swap, past in proposals(history):
        if rounds_that_rejected(past, swap):
            yield number, swap, (swap.member_a, swap.member_b), None


def unhelpful_proposals(history):
    pool = history.instance
    for number, swap, _ in proposals(history):
        if not helps_both(pool, swap):
            worse_off = min(sides(swap), key=lambda side: gain(pool, side))
            yield number, swap, (worse_off.member_a,), None


def offers_above_ceilings(history):
    for number, swap, past in proposals(history):
        for side in sides(swap):
            if is_above_ceiling(history.instance, past.rounds, side):
                yield number, swap, (side.member_a,), side.good_b


@pytest.mark.parametrize(
    ("rule", "breaches"),
    [
        ("permitted-pairs", forbidden_pairs),
        ("original-goods", goods_not_owned),
        ("nothing-twice", second_copies),
        ("rejections-final", repeated_rejections),
        ("helps-both", unhelpful_proposals),
        ("ceilings", offers_above_ceilings),
    ],
)
def test_the_witness_is_the_first_breach(rule, breaches):
    rounds_seen = Counter()
    for history, verdict in judged():
        failed = failures(verdict)
        is_checked = values_differ(history.instance) and not SWAP_RULES & set(failed)
        if rule in ("helps-both", "ceilings") and not is_checked:
            continue
        first = next(breaches(history), None)
        assert (rule in failed) == (first is not None)
        if first:
            number, swap, members, good = first
            assert failed[rule].round == number
            assert failed[rule].swap == swap
            assert failed[rule].members == members
            assert failed[rule].good == good
            rounds_seen[number] += 1
    assert rounds_seen[2] > 0
    assert rounds_seen[3] > 0


def test_a_repeated_proposal_is_traced_to_the_round_that_rejected_it():
    for history, verdict in judged():
        if witness := failures(verdict).get("rejections-final"):
            assert f"in round {rounds_that_rejected(history, witness.swap)[0]}" in witness.text


def test_a_broken_refusal_names_a_member_that_made_it():
    for history, verdict in judged():
        pool, start = history.instance, goods_after(history.instance, [])
        breaches = [
            (number, swap, (member,))
            for number, swap, past in proposals(history)
            for member in refusers(swap, past.refusals)
            if may_swap(pool, swap.member_a, swap.member_b)
            and all(side.good_a in start[side.member_a] for side in sides(swap))
        ]
        failed = failures(verdict)
        assert ("refusals-kept" in failed) == bool(breaches)
        if witness := failed.get("refusals-kept"):
            assert (witness.round, witness.swap, witness.members) in breaches


def test_stability_fails_just_when_a_swap_is_still_owed():
    for history, verdict in judged():
        pool, failed = history.instance, failures(verdict)
        if set(failed) & (SWAP_RULES | {"ceilings"}):
            continue
        owed = [
            swap
            for swap in possible_swaps(pool, history.swaps)
            if helps_both(pool, swap)
            and not rounds_that_rejected(history, swap)
            and not refusers(swap, history.refusals)
            and not any(is_above_ceiling(pool, history.rounds, side) for side in sides(swap))
        ]
        assert ("stability" in failed) == bool(owed)
        if witness := failed.get("stability"):
            assert witness.swap in owed
            assert set(witness.members) == {witness.swap.member_a, witness.swap.member_b}


def test_swaps_that_cannot_happen_get_no_bound():
    for _, verdict in judged():
        if SWAP_RULES & set(failures(verdict)):
            assert verdict.rejection_bounds is None


def test_a_verdict_is_true_only_if_no_rule_fails():
    for _, verdict in judged():
        assert bool(verdict) == (not failures(verdict))

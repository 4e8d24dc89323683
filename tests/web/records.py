"""An honest and a forged plan under `max-swaps`, to upload to the checking page."""

import clearswap as cs

_HOLDINGS = {"Alder": ["assay"], "Birch": ["imaging"], "Cedar": ["imaging", "survey"]}


def honest_plan():
    return cs.plan(cs.Instance.from_holdings(_HOLDINGS, 0.1), "max-swaps")


def forged_plan():
    """Alder gets the imaging from Cedar, so Birch has nothing left to offer and gets nothing."""
    pool = honest_plan().instance
    swaps = [cs.Swap("Alder", "assay", "Cedar", "imaging")]
    only_round = cs.Round.unanimous(cs.Swaps.of(pool, swaps), cs.Answer.ASSUMED)
    return cs.History(pool, "max-swaps").extended(only_round)

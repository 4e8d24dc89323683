"""Render the report of a history as one self-contained page of HTML."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from clearswap.audit import Explanation, efficiency, joining_gains, verify
from clearswap.audit.explanation import describe_dealings
from clearswap.audit.joining import is_joining_affordable
from clearswap.model import History, Instance
from clearswap.model.formatting import format_decimal
from clearswap.model.summary import headline, member_rows, net_change_summary, total_volume
from clearswap.model.traits import can_run_by_name, ties_decide_shares, traits_of
from clearswap.protocols import MaxSwaps, Protocol
from clearswap.report.drawing import for_both_widths, standard_style
from clearswap.report.figures import draw_holdings, draw_pairs
from clearswap.report.templating import template_environment

MAX_GAIN_WORK = 500_000_000
"""The limit on participants times swaps, above which the report leaves out gains from joining.

Each participant's gain takes one more plan.
"""
JOINING_SECONDS = 120
_COST_OF_TURNS = 20
"""About how much longer `clear-even` takes for each swap than CLEAR's kernel does."""
_MAX_SLOW_PLANS = 25
_MAX_BYTES_OF_GOOD_NAMES = 2_500_000
_MAX_PARTNER_ROWS = 5_000
_MAX_GOODS_IN_A_LIST = 100


def render_report(
    history: History,
    *,
    title: str = "Swap plan",
    protocol: str | Protocol | None = None,
    on_member: Callable[[], object] | None = None,
    joining_seconds: float = JOINING_SECONDS,
) -> str:
    """Render the report, a single page that shows every member's swaps and needs no network.

    Args:
        history: A plan, or a game that was played.
        title: The page's heading.
        protocol: The history's protocol as a function; needed only if it is not built in.
        on_member: Called as each member's gain from joining is worked out, which is the slow part.
        joining_seconds: Under `max-swaps` with over 25 participants, the gains from joining are
            left out if they are expected to take longer than this.

    Returns:
        The page as HTML.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> "<h1>Labs</h1>" in cs.render_report(cs.plan(pool), title="Labs")
    True
    """
    instance = history.instance
    gains = _gains(history, protocol, on_member, joining_seconds)
    partners_shown, goods_shown = _list_limits(instance)
    members = [
        (row, Explanation(history, row.member, history.utility(row.member), gains.get(row.member)))
        for row in member_rows(history)
    ]
    template = template_environment().get_template("report.html")
    return template.render(
        title=title,
        history=history,
        counts=headline(history),
        verdict=verify(history, time_limit=_time_limit(protocol)),
        efficiency=efficiency(history),
        gains=gains,
        losers=[member for member, gain in gains.items() if gain < 0],
        members=members,
        partners_shown=partners_shown,
        describe_dealings=partial(describe_dealings, instance, max_goods=goods_shown),
        volume=instance.valuation.describe(total_volume(history)),
        in_figures=lambda steps: format_decimal(instance.valuation.sizes.exact(steps)),
        level_range=_level_range(instance),
        ties_decide=ties_decide_shares(history.protocol, instance),
        figures=_images(history),
        largest_gain=max(map(abs, gains.values()), default=0),
        net_change_summary=net_change_summary(history),
    )


def _level_range(instance: Instance) -> list[str]:
    """The lowest and the highest competition level, or the only one, for a sentence."""
    levels = instance.levels.floats
    return [f"{level:.3g}" for level in np.unique([*levels[:1], *levels[-1:]])]


def _time_limit(protocol: str | Protocol | None) -> float:
    """Checking the optimum may take as long as planning was allowed to."""
    return (protocol if isinstance(protocol, MaxSwaps) else MaxSwaps()).time_limit


def _list_limits(instance: Instance) -> tuple[int, int]:
    """Choose how many partners to show for each member, and how many goods in each list.

    The limits keep the page to a few megabytes.
    """
    members = max(1, len(instance.members))
    partners = max(1, _MAX_PARTNER_ROWS // members)
    lists = 2 * members * min(members, partners)  # Each row lists goods given and received.
    bytes_per_good = max(map(len, instance.goods), default=0) + len(", ")
    if instance.valuation.is_divisible:
        bytes_per_good += len(" (1,234,567)")
    goods = _MAX_BYTES_OF_GOOD_NAMES // (lists * bytes_per_good)
    return partners, min(max(1, goods), _MAX_GOODS_IN_A_LIST)


@standard_style()
def _images(history: History) -> dict[str, dict[str, str]]:
    return {
        "holdings": for_both_widths(partial(draw_holdings, history)),
        "pairs": for_both_widths(partial(draw_pairs, history)),
    }


def _gains(
    history: History,
    protocol: str | Protocol | None,
    on_member: Callable[[], object] | None,
    seconds: float,
) -> dict[str, Fraction]:
    """Compute each participant's gain from joining.

    The result is empty if the history's protocol cannot be run, or if it would take too long.
    """
    instance = history.instance
    if protocol is None and not can_run_by_name(history.protocol, instance):
        return {}
    participants = len(instance.participants)
    work = participants * len(history.swaps)
    if traits_of(history.protocol).takes_turns:
        work *= _COST_OF_TURNS
    too_large = work > MAX_GAIN_WORK
    too_slow = traits_of(history.protocol).is_slow and participants > _MAX_SLOW_PLANS
    if too_large or too_slow:
        # max-swaps can start each plan from the optimum, which is far quicker.
        propose = protocol or history.protocol
        if not is_joining_affordable(instance, propose, seconds):
            return {}
    return joining_gains(history, protocol=protocol, on_member=on_member)

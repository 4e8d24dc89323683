"""Cancel a consortium."""

from clearswap.consortium.log import events
from clearswap.consortium.states import BEFORE_START, State
from clearswap.consortium.storage.ledger import Consortium


def cancel(consortium: Consortium) -> None:
    """End the exchange early. Swaps of closed rounds stand; the open round makes none."""
    if consortium.state != State.CANCELLED:
        consortium.require(*BEFORE_START, State.ROUND_OPEN, to="cancel")
        consortium.change(state=State.CANCELLED, deadline=None)
        consortium.log(events.Cancelled())

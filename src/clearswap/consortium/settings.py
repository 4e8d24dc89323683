"""A consortium's settings for the hand-over, and its links to the exchanges before and after it."""

import datetime
from dataclasses import dataclass, fields, replace
from typing import Any

from clearswap.consortium.log.events import HandoverSet
from clearswap.consortium.mail import outbox
from clearswap.consortium.states import BEFORE_START, MessageKind
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.model import InputError
from clearswap.model.errors import warn
from clearswap.model.formatting import counted, quote


@dataclass(frozen=True)
class Settings:
    """How partners hand their goods over. Members accept this by joining, as they do the terms."""

    escrow: bool = False
    """Whether the planner checks both places of a pair before either side sees the other's."""
    delivery_date: str | None = None
    """The day by which the agreements have the goods delivered, in ISO 8601."""


def load_settings(consortium: Consortium) -> Settings:
    """Return the stored settings, or the defaults if none were ever set."""
    rows = consortium.select(schema.settings, *(field.name for field in fields(Settings)))
    return Settings(*rows[0]) if rows else Settings()


def store_settings(consortium: Consortium, **values: Any) -> None:
    """Change some columns of the consortium's row in `schema.settings`."""
    if consortium.select(schema.settings, "consortium"):
        consortium.update(schema.settings, values)
    else:
        consortium.insert(schema.settings, [values])


def set_handover(
    consortium: Consortium, escrow: bool | None = None, delivery_date: str | None = None
) -> None:
    """Change the settings that are not None. Members that have joined must then join again.

    An empty `delivery_date` removes the date.
    """
    new = old = load_settings(consortium)
    if escrow is not None:
        new = replace(new, escrow=escrow)
    if delivery_date is not None:
        new = replace(new, delivery_date=_checked_date(delivery_date.strip()))
    if new == old:
        return
    consortium.require(*BEFORE_START, to="change the escrow or the delivery date")
    if joined := consortium.end_enrolments():
        outbox.queue(consortium, MessageKind.LAPSED, joined)
        warn(f"the hand-over has changed, so {counted(len(joined), 'member')} must join again")
    store_settings(consortium, **vars(new))
    consortium.log(HandoverSet(new.escrow, new.delivery_date))


def _checked_date(text: str) -> str | None:
    try:
        return datetime.date.fromisoformat(text).isoformat() if text else None
    except ValueError:
        raise InputError(
            f"the delivery date {quote(text)} is not a date; write it as year-month-day, such as "
            "2031-03-31"
        ) from None


def format_date(stored: str) -> str:
    """Format a delivery date so that no reader can mistake the day for the month.

    >>> format_date("2031-03-05")
    '5 March 2031'
    """
    day = datetime.date.fromisoformat(stored)
    return f"{day.day} {day:%B %Y}"

"""The text of each message. No message names a good or another member."""

import textwrap
from dataclasses import dataclass
from email.header import Header
from email.message import Message
from email.mime.text import MIMEText
from email.utils import formataddr, formatdate, make_msgid

from clearswap.consortium.clock import format_time
from clearswap.consortium.mail import outbox
from clearswap.consortium.mail.smtp import MailServer
from clearswap.consortium.states import Enrolment, MessageKind, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.model.formatting import escape_invisible

_MAX_NAME_IN_SUBJECT = 80
_SILENCE = "A proposal that has no answer when the round closes is rejected permanently."


@dataclass(frozen=True)
class Content:
    """The part of a message that depends on its kind."""

    headline: str
    paragraphs: tuple[str, ...]


def content_for(
    consortium: Consortium, member: int, kind: MessageKind, number: int
) -> Content | None:
    """Word a message that was queued in round `number`. Return None if it no longer applies."""
    if kind == MessageKind.INVITATION:
        return _invitation(consortium, member)
    if kind == MessageKind.END:
        return _end(consortium, member)
    if kind == MessageKind.HANDOVER:
        text = "A partner has said where to fetch goods, or has reported a problem with yours."
        return Content("news of your deliveries", (text,))
    if number != consortium.round:
        return None
    if consortium.state == State.ROUND_OPEN:
        return _round(consortium, member, kind)
    [row] = consortium.select(schema.members, member=member)
    if (consortium.state, row.enrolment) == (State.ENROLLING, Enrolment.UNDECIDED):
        text = "You have not joined or declined yet. Only those who have joined will take part."
        return Content("please reply to your invitation", (text,))
    return None


def build_message(
    consortium: Consortium, member: int, content: Content, email: str, link: str, server: MailServer
) -> Message:
    """Build the whole plain-text message, with its headers and the sign-in link."""
    name = escape_invisible(consortium.name)
    planner = ", ".join(filter(None, (consortium.organiser, consortium.organiser_contact)))
    lines = [
        _wrapped(f"To {consortium.instance.members[member]}, about {name}"),
        *map(_wrapped, content.paragraphs),
        link,
        "This link is yours alone. Whoever has it can answer for you, so do not\nforward it.",
    ]
    if planner:
        lines.append(_wrapped(f"Planner: {planner}"))
    if signer := consortium.store.signer:
        lines.append(
            f"Keep this key. It lets you prove that your receipts are genuine:\n{signer.key}"
        )
    message = MIMEText("\n\n".join(lines) + "\n")
    message["Subject"] = _as_text(f"{name[:_MAX_NAME_IN_SUBJECT]}: {content.headline}")
    message["From"] = formataddr((escape_invisible(server.sender_name), server.sender))
    message["To"] = email
    message["Date"] = formatdate(usegmt=True)
    message["Message-ID"] = make_msgid(domain=server.sender.partition("@")[2])
    message["Auto-Submitted"] = "auto-generated"
    return message


def _invitation(consortium: Consortium, member: int) -> Content | None:
    if consortium.state == State.ENROLLING:
        return Content(
            "your invitation",
            (
                "You are invited to swap copies of goods with other members, one for one and "
                "without money. A swap happens only if both sides accept it.",
                "Open your link to check your list, to read the terms and who learns what, and "
                "then to join or decline.",
            ),
        )
    if not consortium.takes_part(member):
        return None
    text = "You take part in this exchange. Your link shows your proposals and swaps."
    return Content(
        "your link", (text, _SILENCE) if consortium.state == State.ROUND_OPEN else (text,)
    )


def _round(consortium: Consortium, member: int, kind: MessageKind) -> Content | None:
    is_awaited, number = member in outbox.awaited_members(consortium), consortium.round
    closes = "It closes when everyone has submitted, or when the planner closes it."
    if consortium.deadline:
        closes = f"It closes by {format_time(consortium.deadline)}."
    if kind == MessageKind.ROUND:
        task = (
            "Please accept or reject your proposals."
            if is_awaited
            else "You have nothing to answer."
        )
        return Content(
            f"round {number} is open", (f"Round {number} is open. {task} {closes}", _SILENCE)
        )
    if not is_awaited:
        return None
    headline = (
        f"round {number} {'closes soon' if kind == MessageKind.DEADLINE else 'is waiting for you'}"
    )
    return Content(
        headline, (f"You have not submitted your answers to round {number}. {closes}", _SILENCE)
    )


def _end(consortium: Consortium, member: int) -> Content:
    paragraphs = ["The planner has cancelled the exchange."]
    if consortium.state == State.FINISHED:
        paragraphs = ["The last round has closed."]
    if consortium.takes_part(member):
        paragraphs.append(
            "Your link shows the swaps that you made, the agreements and the full record. For each "
            "partner, please enter there where your goods can be fetched."
        )
    return Content(f"the exchange is {consortium.state}", tuple(paragraphs))


def _wrapped(paragraph: str) -> str:
    return textwrap.fill(escape_invisible(paragraph), 72, break_on_hyphens=False)


def _as_text(text: str) -> str:
    """Encode a header's value if it is not ASCII, or if it could be taken for an encoded word."""
    is_plain = text.isascii() and "=?" not in text
    return text if is_plain else Header(text, "utf-8", header_name="Subject").encode()

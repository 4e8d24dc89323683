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
from clearswap.consortium.states import BEFORE_START, Enrolment, MessageKind, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.model.formatting import escape_invisible

_MAX_NAME_IN_SUBJECT = 80
_MAX_LINE_LENGTH = 997  # SMTP allows 998 characters, and may add a dot.
_SILENCE = "A proposal that has no answer when the round closes is rejected permanently."
_WITHOUT_A_REPLY = (
    "If the exchange starts before you reply, you take part only if the planner enrols you. To "
    "rule that out, decline."
)


@dataclass(frozen=True)
class Content:
    """The part of a message that depends on its kind."""

    headline: str
    paragraphs: tuple[str, ...]
    has_link: bool = True


_FIXED = {
    MessageKind.REMINDER: Content(
        "please reply to your invitation",
        ("You have not joined or declined yet.", _WITHOUT_A_REPLY),
    ),
    MessageKind.LAPSED: Content(
        "please join again",
        (
            "Your list or the terms changed after you joined, so you no longer count as joined.",
            "Open your link, check your list and the terms, and join again.",
            _WITHOUT_A_REPLY,
        ),
    ),
    MessageKind.TABLES_REPLACED: Content(
        "the planner has replaced the tables",
        (
            "The planner replaced the tables after you joined, so you no longer count as joined. "
            "The links that you had until then have stopped working.",
            "To join again, use the link in a new invitation. If none comes, ask the planner.",
        ),
        has_link=False,  # The planner checks the new tables before it invites anyone to see them.
    ),
    MessageKind.LEFT_OUT: Content(
        "the exchange has started without you",
        (
            "You had not joined, or had not joined again after a change, when the exchange "
            "started. You do not take part, and none of your goods is offered to anyone.",
            "Nobody can join after the start. If you meant to take part, please tell the planner.",
        ),
    ),
    MessageKind.LIST_SENT_BACK: Content(
        "the planner has sent your list back",
        (
            "The planner has sent your list back. Your link shows the reason.",
            "Please correct your list, and then join.",
            _WITHOUT_A_REPLY,
        ),
    ),
    MessageKind.PLACE_SHOWN: Content(
        "you can fetch goods",
        ("Your link now shows where to fetch a partner's goods.",),
    ),
    MessageKind.PLACE_REFUSED: Content(
        "the planner has refused a place that you entered",
        (
            "The planner has checked a place where you said that your goods can be fetched, and "
            "has refused it. Your link shows the reason.",
            "Please enter the place again. You will see that partner's place only after the "
            "planner has approved both.",
        ),
    ),
    MessageKind.PROBLEM: Content(
        "a partner reports a problem with your goods",
        ("A partner has reported a problem with your goods. Your link shows what it wrote.",),
    ),
    MessageKind.HANDOVER: Content(
        "news of your deliveries",
        ("A partner has said where to fetch goods, or has reported a problem with yours.",),
    ),
}


def content_for(
    consortium: Consortium, member: int, kind: MessageKind, number: int
) -> Content | None:
    """Word a message that was queued in round `number`. Return None if it no longer applies."""
    match kind:
        case MessageKind.INVITATION:
            return _invitation(consortium, member)
        case MessageKind.END:
            return _end(consortium, member)
        case MessageKind.ROUND | MessageKind.DEADLINE | MessageKind.REMINDER if (
            consortium.is_planning
        ):
            return None
        case MessageKind.REMINDER if number == 0:
            return _FIXED[kind] if _is_undecided(consortium, member) else None
        case MessageKind.ROUND | MessageKind.DEADLINE | MessageKind.REMINDER:
            is_open = (consortium.state, consortium.round) == (State.ROUND_OPEN, number)
            return _round(consortium, member, kind) if is_open else None
        case _:
            return _FIXED[kind] if _still_applies(consortium, member, kind) else None


def _still_applies(consortium: Consortium, member: int, kind: MessageKind) -> bool:
    match kind:
        case MessageKind.LAPSED | MessageKind.LIST_SENT_BACK:
            return _is_undecided(consortium, member)
        case MessageKind.TABLES_REPLACED:
            [row] = consortium.select(schema.members, member=member)
            return consortium.state in BEFORE_START and row.enrolment == Enrolment.UNDECIDED
        case MessageKind.LEFT_OUT:
            return member in consortium.instance.absent
        case MessageKind.PLACE_SHOWN:
            return any(row.place for row in consortium.select(schema.handovers, partner=member))
        case MessageKind.PROBLEM:
            return any(row.problem for row in consortium.select(schema.handovers, partner=member))
        case MessageKind.PLACE_REFUSED:
            return any(row.refusal for row in consortium.select(schema.handovers, member=member))
        case _:
            return True


def _is_undecided(consortium: Consortium, member: int) -> bool:
    """Whether the member can still join or decline, and has done neither."""
    [row] = consortium.select(schema.members, member=member)
    is_enrolling = consortium.state == State.ENROLLING and not consortium.has_started
    return is_enrolling and row.enrolment == Enrolment.UNDECIDED


def build_message(
    consortium: Consortium,
    member: int,
    content: Content,
    email: str,
    link: str | None,
    server: MailServer,
) -> Message:
    """Build the whole plain-text message, with its headers and any sign-in link."""
    name = escape_invisible(consortium.name)
    planner = ", ".join(filter(None, (consortium.organiser, consortium.organiser_contact)))
    lines = [
        _wrapped(f"To {consortium.instance.members[member]}, about {name}"),
        *map(_wrapped, content.paragraphs),
    ]
    if link:
        lines += [
            link,
            "This link is yours alone. Whoever has it can answer for you, so do not\nforward it.",
        ]
    if planner:
        lines.append(_wrapped(f"Planner: {planner}"))
    if signer := consortium.signer:
        lines.append(
            f"Keep this key. It lets you prove that your receipts are genuine:\n{signer.key}"
        )
    text = "\n\n".join(lines) + "\n"
    # UTF-8 is sent as base64, which has short lines however long a word is.
    is_too_wide = max(map(len, text.splitlines())) > _MAX_LINE_LENGTH
    message = MIMEText(text, "plain", "utf-8" if is_too_wide else None)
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
    return textwrap.fill(
        escape_invisible(paragraph), 72, break_long_words=False, break_on_hyphens=False
    )


def _as_text(text: str) -> str:
    """Encode a header's value if it is not ASCII, or if it could be taken for an encoded word."""
    is_plain = text.isascii() and "=?" not in text
    return text if is_plain else Header(text, "utf-8", header_name="Subject").encode()

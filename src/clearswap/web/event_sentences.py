"""The sentence that tells a member about one of its events. Each kind of event has its own."""

from functools import singledispatch

from markupsafe import Markup

from clearswap.consortium.log import events
from clearswap.consortium.states import Actor
from clearswap.model import Answer
from clearswap.model.formatting import counted


@singledispatch
def event_sentence(event: events.Event) -> str:
    """Describe the event to the member that it is about. Sentences with names are `Markup`."""
    raise NotImplementedError(f"events of kind {event.kind} have no sentence")


@event_sentence.register
def _link_issued(event: events.LinkIssued) -> str:
    return "The planner made a sign-in link for you."


@event_sentence.register
def _link_revoked(event: events.LinkRevoked) -> str:
    return "The planner revoked a sign-in link of yours."


@event_sentence.register
def _joined(event: events.Joined) -> str:
    return f"{_subject(event.by)} joined."


@event_sentence.register
def _declined(event: events.Declined) -> str:
    return f"{_subject(event.by)} declined."


@event_sentence.register
def _list_changed(event: events.ListChanged) -> str:
    return "You changed your list."


@event_sentence.register
def _list_sent_back(event: events.ListSentBack) -> str:
    return "The planner sent your list back."


@event_sentence.register
def _answered(event: events.Answered) -> str:
    verb = "submitted" if event.submitted else "answered"
    details = [
        f"{event.count(Answer.ACCEPT):,} accepted",
        f"{event.count(Answer.REJECT):,} rejected",
        f"{event.count(Answer.SILENT):,} unanswered",
    ]
    if event.refusals:
        details.append(f"with {counted(len(event.refusals), 'standing refusal')}")
    return f"{_subject(event.by)} {verb} in round {event.round}: {', '.join(details)}."


@event_sentence.register
def _withdrawn(event: events.Withdrawn) -> str:
    return f"The planner withdrew you in round {event.round}."


@event_sentence.register
def _place_entered(event: events.PlaceEntered) -> str:
    return Markup("You entered where <bdi>{}</bdi> can fetch your goods.").format(event.partner)


@event_sentence.register
def _delivered(event: events.Delivered) -> str:
    goods = counted(len(event.goods), "good")
    return Markup("You gave <bdi>{}</bdi> {}.").format(event.partner, goods)


@event_sentence.register
def _confirmed(event: events.Confirmed) -> str:
    goods = counted(len(event.goods), "good")
    return Markup("You confirmed that <bdi>{}</bdi> gave you {}.").format(event.partner, goods)


@event_sentence.register
def _confirmation_undone(event: events.ConfirmationUndone) -> str:
    sentence = Markup("You took back your confirmation of {} from <bdi>{}</bdi>.")
    return sentence.format(counted(len(event.goods), "good"), event.partner)


def _subject(by: Actor) -> str:
    return "The planner entered that you" if by == Actor.PLANNER else "You"

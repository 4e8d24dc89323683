"""Each event that a member can be shown has a sentence of its own."""

import numpy as np
import pytest

from clearswap.consortium.log import events
from clearswap.consortium.states import Actor
from clearswap.model import Answer, Refusal
from clearswap.web.event_sentences import event_sentence

MEMBER_EVENTS = [kind for kind in events.KINDS.values() if issubclass(kind, events.MemberEvent)]


@pytest.mark.parametrize("kind", MEMBER_EVENTS)
def test_every_kind_of_member_event_has_its_own_sentence(kind):
    assert kind in event_sentence.registry


def test_an_event_without_a_sentence_is_not_shown_as_another_kind():
    with pytest.raises(NotImplementedError, match="finished"):
        event_sentence(events.Finished())


def test_answers_are_counted_by_kind():
    answers = np.repeat([Answer.ACCEPT, Answer.REJECT, Answer.SILENT], [1200, 2, 3]).astype(np.int8)
    refusals = (Refusal("Alder", "never-with", "Birch"),)
    event = events.Answered("Alder", 2, Actor.PLANNER, answers, refusals, submitted=True)
    assert event_sentence(event) == (
        "The planner entered that you submitted in round 2: "
        "1,200 accepted, 2 rejected, 3 unanswered, with 1 standing refusal."
    )


def test_a_partners_name_is_escaped():
    assert "<bdi>&lt;b&gt;</bdi>" in event_sentence(events.PlaceEntered("Alder", "<b>"))


def test_the_history_page_shows_the_sentences(finished):
    finished.tick("Alder", "Birch", "delivered")
    page = finished["Alder"].page("/me/history")
    assert "You submitted in round 1: 4 accepted, 0 rejected, 0 unanswered." in page
    assert "You gave <bdi>Birch</bdi> 2 goods." in page

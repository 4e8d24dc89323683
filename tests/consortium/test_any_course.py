"""Whatever the planner and the members do, in any order, the record verifies."""

import json
import random
from contextlib import closing, suppress
from fractions import Fraction

import clearswap as cs
from clearswap.consortium import (
    answers,
    cancellation,
    drafts,
    enrolment,
    handover,
    invitations,
    jobs,
    own_lists,
    rounds,
)
from clearswap.consortium.enrolment import Terms, set_terms
from clearswap.consortium.log.events import KINDS
from clearswap.consortium.service import opened
from clearswap.consortium.settings import set_handover
from clearswap.consortium.states import ENDED, Actor
from clearswap.consortium.storage.store import Store
from clearswap.files.tables.contacts import Contact
from clearswap.files.tables.own_list import OwnListItem
from clearswap.files.tables.swaps import read_swaps_file
from clearswap.model.errors import collect_warnings
from clearswap.protocols.engine import short_lived
from tests.consortium.support import NO, SILENT, YES, record
from tests.support import random_instance, trio, upload

ACTORS = Actor.MEMBER, Actor.MEMBER, Actor.PLANNER


def answer_by_file(consortium, draws):
    swap = draws.choice(consortium.proposals(consortium.round)) if consortium.round else None
    if swap:
        status = draws.choice(["accepted", "rejected"])
        row = f"{consortium.round},{swap.member_a},{swap.good_a},{swap.member_b},{swap.good_b}"
        answers.enter_file_as_planner(
            consortium, read_swaps_file(upload(f"{row},{status}"), consortium.instance)
        )


def act(consortium, draws):
    members, number = consortium.instance.members, consortium.round
    i, j = draws.sample(range(len(members)), 2)
    if len(swaps := consortium.history.swaps) and draws.random() < 0.5:
        i, j = swaps.parties[0].tolist()  # Two partners, who have something to hand over.
    said = {
        "everything": draws.choice([YES, YES, NO, SILENT]),
        "refusals": draws.choice([None, [], [cs.Refusal(members[i], "never-with", members[j])]]),
        "submit": draws.random() < 0.7,
    }
    step = draws.choice(["delivered", "confirmed"])
    value = draws.choice([None, None, Fraction(3)])
    goods = draws.choice([None, None, [draws.choice(consortium.instance.goods or ["none"])]])
    listed = draws.choice([*own_lists.entered_lists(consortium), i])
    before_start = [
        (1, lambda: drafts.revise(consortium, random_instance(draws.randrange(99), 4, 6, 0.4))),
        (3, lambda: invitations.invite(consortium, draws.choice([None, i]))),
        (1, lambda: set_terms(consortium, Terms(str(i), terms=draws.choice([None, "", "Fair"])))),
        (1, lambda: set_handover(consortium, delivery_date=draws.choice(["", "2031-03-31"]))),
        (1, lambda: invitations.revoke(consortium, i)),
        (6, lambda: enrolment.enrol(consortium, i, draws.random() < 0.7, by=draws.choice(ACTORS))),
        (3, lambda: own_lists.correct_list(consortium, i, [OwnListItem(f"new {j}", True, value)])),
        (2, lambda: own_lists.send_back(consortium, listed, "Too long")),
        (1, lambda: invitations.add_contacts(consortium, [Contact(members[i], f"{j}@x.test")])),
        (2, lambda: enrolment.start(consortium, enrol_all=draws.random() < 0.7)),
    ]
    in_a_round = [
        (12, lambda: answers.answer(consortium, number, i, **said)),
        (3, lambda: answer_by_file(consortium, draws)),
        (1, lambda: answers.withdraw_silent(consortium, number, i)),
        (1, lambda: rounds.set_deadline(consortium, number, draws.choice([None, 5]))),
        (2, lambda: rounds.close(consortium, number)),
        (0.5, lambda: cancellation.cancel(consortium)),
    ]
    after_the_end = [
        (3, lambda: handover.enter_place(consortium, i, j, "The desk", {})),
        (4, lambda: handover.mark(consortium, i, j, step, goods)),
        (2, lambda: handover.undo_confirmation(consortium, i, j, goods)),
    ]
    fitting = in_a_round if consortium.state == "round open" else before_start
    fitting = after_the_end if consortium.state in ENDED else fitting
    # Steps that do not fit the state are mostly refused, so fewer of them are drawn.
    any_step = [*before_start, *in_a_round, *after_the_end]
    weights, actions = zip(*(fitting if draws.random() < 0.7 else any_step), strict=True)
    draws.choices(actions, weights)[0]()


def run_some_job(store, draws):
    """Jobs often wait for a few steps, so that these steps happen while a round is planned."""
    if draws.random() < 0.6:
        jobs.run_next(store, jobs.PLANNING)


@short_lived()
def test_every_course_verifies_and_every_kind_of_event_comes_up(tmp_path):
    kinds = set()
    with closing(Store(str(tmp_path / "test.db"))) as store:
        for seed in range(20):
            key, draws = (
                drafts.create(store, str(seed), trio(), own_lists=True),
                random.Random(seed),
            )
            for step in range(1, 91):
                with (
                    collect_warnings(),
                    jobs.deferred(),
                    suppress(cs.InputError),
                    opened(store, key, write=True) as consortium,
                ):
                    act(consortium, draws)
                run_some_job(store, draws)
                if step % 18 == 0:
                    with opened(store, key) as consortium:
                        exported = record(consortium)
                    assert cs.verify_record(exported).failures == (), (seed, step)
            kinds |= {event["kind"] for event in json.loads(exported.data)["consortium"]["events"]}
    assert kinds == set(KINDS)

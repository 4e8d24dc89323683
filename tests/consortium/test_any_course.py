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
    own_lists,
    rounds,
)
from clearswap.consortium.enrolment import Terms, set_terms
from clearswap.consortium.log.events import KINDS
from clearswap.consortium.service import opened
from clearswap.consortium.storage.store import Store
from clearswap.files.tables.contacts import Contact
from clearswap.files.tables.own_list import OwnListItem
from clearswap.files.tables.swaps import read_swaps_file
from clearswap.model.errors import collect_warnings
from tests.consortium.support import NO, SILENT, YES, record
from tests.support import random_instance, trio, upload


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
    said = {
        "everything": draws.choice([YES, YES, NO, SILENT]),
        "refusals": draws.choice([None, [], [cs.Refusal(members[i], "never-with", members[j])]]),
        "submit": draws.random() < 0.7,
    }
    step = draws.choice(["delivered", "confirmed"])
    value = draws.choice([None, None, Fraction(3)])
    weighted = [
        (1, lambda: drafts.revise(consortium, random_instance(draws.randrange(99), 4, 6, 0.4))),
        (3, lambda: invitations.invite(consortium, draws.choice([None, i]))),
        (1, lambda: set_terms(consortium, Terms(str(i), terms=draws.choice([None, "", "Fair"])))),
        (1, lambda: invitations.revoke(consortium, i)),
        (6, lambda: enrolment.enrol(consortium, i, draws.random() < 0.8)),
        (1, lambda: own_lists.correct_list(consortium, i, [OwnListItem(f"new {j}", True, value)])),
        (1, lambda: invitations.add_contacts(consortium, [Contact(members[i], f"{j}@x.test")])),
        (3, lambda: handover.enter_place(consortium, i, j, "The desk", {})),
        (3, lambda: enrolment.start(consortium, enrol_all=draws.random() < 0.5)),
        (12, lambda: answers.answer(consortium, number, i, **said)),
        (3, lambda: answer_by_file(consortium, draws)),
        (1, lambda: answers.withdraw_silent(consortium, number, i)),
        (1, lambda: rounds.set_deadline(consortium, number, draws.choice([None, 5]))),
        (2, lambda: rounds.close(consortium, number)),
        (4, lambda: handover.mark(consortium, i, j, step, None)),
        (0.3, lambda: cancellation.cancel(consortium)),
    ]
    if consortium.state == "finished":  # Most of the others are refused by now.
        weighted = [(1, action) for weight, action in weighted if 3 <= weight <= 4]
    weights, actions = zip(*weighted, strict=True)
    draws.choices(actions, weights)[0]()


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
                    suppress(cs.InputError),
                    opened(store, key, write=True) as consortium,
                ):
                    act(consortium, draws)
                if step % 18 == 0:
                    with opened(store, key) as consortium:
                        exported = record(consortium)
                    assert cs.verify_record(exported).failures == (), (seed, step)
            kinds |= {event["kind"] for event in json.loads(exported.data)["consortium"]["events"]}
    assert kinds == set(KINDS)

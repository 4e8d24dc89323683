"""Ticking off copies as delivered and as confirmed, and the progress that the planner sees."""

import clearswap as cs
from tests.support import upload
from tests.web.clients import GOODS, NUMBER, PAIRS, PARTICIPANTS


def pairs_where(consortium, field):
    return {pair for pair in PAIRS if consortium.handover(*pair)[field]}


def confirmed_counts(consortium):
    progress = consortium.planner.read(f"{consortium.api}/handover")
    return {member["name"]: member["confirmed"] for member in progress["members"]}


def test_only_the_receiver_can_confirm(finished):
    for pair in PAIRS:
        finished.tick(*pair, "delivered")
    assert pairs_where(finished, "confirmed") == set()
    assert pairs_where(finished, "partner_confirmed") == set()
    assert confirmed_counts(finished) == dict.fromkeys(PARTICIPANTS, 0)


def test_a_handover_is_confirmed_with_its_last_copy(finished):
    form = {"partner": NUMBER["Alder"], "step": "confirmed"}
    finished["Birch"].submit("/me/deliveries", form | {"good": "assay"})
    assert pairs_where(finished, "confirmed") == set()
    assert confirmed_counts(finished) == dict.fromkeys(PARTICIPANTS, 0)
    finished["Birch"].submit("/me/deliveries", form | {"good": "atlas"})
    assert pairs_where(finished, "confirmed") == {("Birch", "Alder")}
    assert pairs_where(finished, "partner_confirmed") == {("Alder", "Birch")}
    assert confirmed_counts(finished) == {"Alder": 0, "Birch": 1, "Cedar": 0}


def test_a_receipt_names_the_step_and_the_goods_of_that_partner(finished):
    for member, partner in PAIRS:
        for step, giver in (("delivered", member), ("confirmed", partner)):
            finished.tick(member, partner, step)
            event = finished[member].read("/api/me/receipts")[-1]["event"]
            assert event["kind"] == step
            assert event["data"]["partner"] == partner
            assert event["data"]["goods"] == GOODS[giver]


def test_confirming_the_last_copy_clears_that_problem_and_no_other(finished):
    for pair in PAIRS:
        finished.report_problem(*pair, "Late")
    finished.tick("Alder", "Birch", "delivered")
    finished.tick("Birch", "Alder", "confirmed", ["assay"])
    assert pairs_where(finished, "problem") == set(PAIRS)
    finished.tick("Birch", "Alder", "confirmed", ["atlas"])
    assert pairs_where(finished, "problem") == set(PAIRS) - {("Birch", "Alder")}


def test_a_member_that_stayed_out_cannot_probe_for_goods(finished):
    for good in ("assay", "nothing of the kind"):
        ticks = {"partner": NUMBER["Alder"], "step": "confirmed", "goods": [good]}
        assert finished["Dogwood"].post("/api/me/deliveries", json=ticks).status_code == 409
    assert finished["Dogwood"].read("/api/me/deliveries") == []


def test_receipt_is_offered_once_the_place_is_shown_and_can_be_taken_back(finished):
    def is_offered():
        return "I have received them all" in finished["Alder"].page("/me/handovers/1")

    finished.enter_place("Alder", "Birch", "Shelf 1")
    assert not is_offered()
    finished.enter_place("Birch", "Alder", "Shelf 2")
    assert is_offered()
    for partner in ("Birch", "Cedar"):
        finished.tick("Alder", partner, "confirmed")
    assert not is_offered()
    finished["Alder"].submit("/me/deliveries", {"partner": 1, "step": "confirmed", "undo": "true"})
    assert is_offered()
    assert pairs_where(finished, "confirmed") == {("Alder", "Cedar")}
    assert "You took back your confirmation of 2 goods" in finished["Alder"].page("/me/history")
    assert cs.verify_record(upload(finished["Birch"].get("/api/me/record.json").content)).ok

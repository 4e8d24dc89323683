"""Who sees where goods can be fetched, and who sees a reported problem."""

import re

from tests.web.clients import GOODS, MEMBERS, NUMBER, PAIRS, PARTICIPANTS, partners_of

SUM = "ab" * 32


def place(member, partner):
    return f"place-{member}-{partner}"


def problem(member, partner):
    return f"problem-{member}-{partner}"


def shown(client, paths, kind):
    text = " ".join(client.get(path).text for path in paths)
    return set(re.findall(rf"{kind}-\w+-\w+", text))


def shown_to_member(consortium, member, kind):
    paths = ["/api/me/handovers", "/api/me/receipts", "/api/me/record.json", "/me/deliveries"]
    paths += [f"/me/handovers/{number}" for number in NUMBER.values()]
    return shown(consortium[member], paths, kind)


def shown_to_planner(consortium, kind):
    paths = [consortium.path, f"{consortium.api}/handover", f"{consortium.api}/export.json"]
    return shown(consortium.planner, paths, kind)


def test_reporting_a_problem_does_not_reveal_the_partners_place(finished):
    entered = {"Alder": "Birch", "Birch": "Cedar", "Cedar": "Alder"}
    for member, partner in entered.items():
        finished.enter_place(member, partner, place(member, partner), sums={"all.zip": SUM})
        finished.report_problem(partner, member, "Nothing came")
    for member, partner in entered.items():
        assert shown_to_member(finished, member, "place") == {place(member, partner)}
        assert finished.handover(partner, member)["partner_place"] is None
        assert not finished.handover(member, partner)["partner_has_entered"]
    assert shown_to_member(finished, "Dogwood", "place") == set()
    progress = finished.planner.read(f"{finished.api}/handover")
    assert progress["both_entered"] == 0


def test_places_and_problems_reach_only_their_pair(finished):
    for pair in PAIRS:
        finished.enter_place(*pair, place(*pair))
        finished.report_problem(*pair, problem(*pair))
    for member in MEMBERS:
        own_pairs = [pair for pair in PAIRS if member in pair]
        assert shown_to_member(finished, member, "place") == {place(*p) for p in own_pairs}
        assert shown_to_member(finished, member, "problem") == {problem(*p) for p in own_pairs}
    assert shown_to_planner(finished, "place") == set()
    assert shown_to_planner(finished, "problem") == {problem(*pair) for pair in PAIRS}


def test_each_side_of_a_handover_is_shown_as_its_own(finished):
    for pair in PAIRS:
        finished.report_problem(*pair, problem(*pair))
        finished.enter_place(*pair, place(*pair))
    for member, partner in PAIRS:
        handover = finished.handover(member, partner)
        assert sorted(handover["gives"]) == GOODS[member]
        assert sorted(handover["gets"]) == GOODS[partner]
        assert handover["own_place"]["where"] == place(member, partner)
        assert handover["partner_place"]["where"] == place(partner, member)
        assert handover["problem"] == problem(member, partner)
        assert handover["partner_problem"] == problem(partner, member)


def test_the_receipt_for_a_place_goes_to_the_member_that_entered_it(finished):
    for partner in partners_of("Birch"):
        finished.enter_place("Birch", partner, "Shelf 9")
    for member in MEMBERS:
        kinds = [entry["event"]["kind"] for entry in finished[member].read("/api/me/receipts")]
        assert kinds.count("place-entered") == (2 if member == "Birch" else 0)


def test_a_member_that_stayed_out_has_no_handover(finished):
    outsider = finished["Dogwood"]
    assert outsider.get("/api/me/handovers").status_code == 409
    for member in PARTICIPANTS:
        path = f"/api/me/handovers/{NUMBER[member]}"
        assert outsider.post(path, json={"where": "Shelf 9"}).status_code == 409
        assert outsider.post(f"{path}/problem", json={"text": "Late"}).status_code == 409
        reply = finished[member].post("/api/me/handovers/3", json={"where": "Shelf 9"})
        assert reply.status_code == 404


def test_places_stay_within_their_consortium(service, finished):
    other = service.invite(name="Other")
    other.start()
    other.accept_all()
    other.enter_place("Alder", "Birch", place("Alder", "Birch"))
    finished.enter_place("Birch", "Alder", place("Birch", "Alder"))
    assert shown_to_member(other, "Alder", "place") == {place("Alder", "Birch")}
    assert shown_to_member(other, "Birch", "place") == set()
    assert shown_to_member(finished, "Alder", "place") == set()
    assert shown_to_member(finished, "Birch", "place") == {place("Birch", "Alder")}

"""An agreement binds two members to the swaps that both accepted, and to nothing else."""

import re

import clearswap as cs
from tests.support import upload
from tests.web.clients import GOODS, MEMBERS, NUMBER, PAIRS, PARTICIPANTS


def swaps_in_agreement(consortium, member, partner):
    """For each row, the good of the party that is named first, and the good of the other."""
    page = consortium[member].page(f"/api/me/agreements/{NUMBER[partner]}")
    return set(re.findall(r"<td>(\w+)</td><td>(\w+)</td>", page))


def test_an_agreement_names_only_its_two_parties_and_their_goods(finished):
    for pair in PAIRS:
        member, partner = pair
        page = finished[member].page(f"/api/me/agreements/{NUMBER[partner]}")
        assert [name for name in MEMBERS if name in page] == sorted(pair)
        swaps = swaps_in_agreement(finished, member, partner)
        assert sorted(first for first, _ in swaps) == GOODS[min(pair)]
        assert sorted(second for _, second in swaps) == GOODS[max(pair)]
    for member in PARTICIPANTS:
        assert finished["Dogwood"].get(f"/api/me/agreements/{NUMBER[member]}").status_code == 409


def test_an_agreement_has_the_accepted_swaps_of_every_round(started):
    started.answer("Alder", everything="accept", partners={1: "reject"}, submit=True)
    for member in ("Birch", "Cedar"):
        started.answer(member, everything="accept", submit=True)
    offered_again = started["Alder"].read("/api/me/rounds/2")
    assert len(offered_again) == 2
    for member in ("Alder", "Birch"):
        started.answer(member, 2, everything="accept", submit=True)
    expected = {(proposal["gives"], proposal["gets"]) for proposal in offered_again}
    assert swaps_in_agreement(started, "Alder", "Birch") == expected
    assert swaps_in_agreement(started, "Birch", "Alder") == expected


def test_an_agreement_says_which_party_the_planner_enrolled(enrolling):
    enrolling.join("Alder", "Cedar")
    enrolling["Dogwood"].change("/api/me/enrolment", {"joins": False})
    enrolling.planner.change(f"{enrolling.api}/start?enrol_all=true")
    enrolling.accept_all()
    for member, partner in PAIRS:
        page = enrolling[member].page(f"/api/me/agreements/{NUMBER[partner]}")
        named = re.findall(r"(\w+)</bdi> was enrolled", page)
        assert named == (["Birch"] if "Birch" in (member, partner) else [])


def test_odrl_agreements_leave_out_the_open_round(started):
    assert "assay" not in started.planner.page(f"{started.api}/export.jsonld")
    started.accept_all()
    assert "assay" in started.planner.page(f"{started.api}/export.jsonld")


def test_an_agreement_gives_the_receipt_of_each_acceptance_and_the_key(started):
    def accept(member, **answers):
        reply = started[member].change("/api/me/rounds/1/answers", answers)
        return reply.json()["receipt"]

    accept("Alder", everything="accept")
    accept("Alder", partners={1: "reject"})
    expected = [accept("Alder", partners={1: "accept"}), accept("Birch", everything="accept")]
    started.accept_all()
    page = started["Alder"].page("/api/me/agreements/1")
    line = r"<bdi>(\w+)</bdi> accepted the swaps of round 1 on \d+ \w+ \d{4}, .*?<code>(\w+)<"
    assert re.findall(line, page) == list(zip(("Alder", "Birch"), expected, strict=True))
    [key] = re.findall("with the key <code>(.*?)</code>", page)
    record = upload(started["Alder"].get("/api/me/record.json").content)
    assert cs.verify_record(record, expected, key).ok
    assert "The planner entered" not in page


def test_an_agreement_has_the_delivery_date_and_says_which_terms_prevail(service):
    consortium = service.invite(delivery_date="2031-03-05", terms="Resale is free.")
    consortium.start()
    consortium.accept_all()
    page = consortium["Alder"].page("/api/me/agreements/1")
    assert "delivers its copies by 5 March 2031" in page
    assert "may license them" in page
    assert "If they conflict with clause 2 or 3, these terms prevail." in page
    assert page.count("Total: 2 goods") == 2

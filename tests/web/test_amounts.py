"""What a member gives and gets, in goods, by value and by volume."""

import io
import re

import openpyxl
import pytest

import clearswap as cs
from tests.support import cli, cli_json, upload

SIZES = "member,good,km\nAlder,north,600.5\nAlder,south,300\nBirch,east,500.25\nCedar,north,600.5\n"
VALUES = "member,good,value\nAlder,north,5\nBirch,east,4\n"


def text_of(page):
    return " ".join(re.sub("<[^>]+>", " ", page).split())


@pytest.fixture
def by_volume(service):
    pool = service.invite(SIZES, size_column="km", unit="km")
    pool.planner.change(f"{pool.api}/start?enrol_all=true")
    return pool


def totals(client):
    return [
        (t["name"], t["given"], t["received"]) for t in client.read("/api/me/outlook")["totals"]
    ]


def test_every_amount_has_its_unit_from_the_proposals_to_the_recap(by_volume):
    birch, planner = by_volume["Birch"], by_volume.planner
    proposals = birch.read("/api/me/rounds/1")
    assert {row["unit"] for row in proposals} == {"km"}
    assert sum(row["amount"] for row in proposals) == 900.5
    assert totals(birch) == [("Alder", 450.25, 450.25), ("Cedar", 450.25, 450.25)]
    assert "900.5 km of 2 goods" in text_of(birch.page("/me"))
    assert "north: 600.5 km" in birch.page("/me")
    assert "Cedar 450.25 km 450.25 km" in text_of(birch.page("/me"))
    assert "450.25 km" in birch.page("/me/rounds/1")
    assert "450.25 km each way" in birch.page("/me/rounds/1/submit?accepts_rest=true")
    assert "open proposals, 900.5 km each way" in planner.page(by_volume.path)
    by_volume.accept_all()
    assert "made (900.5 km each way)" in birch.page("/me")
    assert planner.read(by_volume.api)["volume"] == 900.5
    assert cs.verify_record(upload(birch.get("/api/me/record.json").content)).ok


def test_a_workbook_with_a_changed_amount_is_refused(by_volume):
    cedar = by_volume["Cedar"]
    book = openpyxl.load_workbook(io.BytesIO(cedar.get("/api/me/rounds/1/workbook").content))

    def send():
        book.save(stream := io.BytesIO())
        return cedar.post(
            "/api/me/rounds/1/workbook", files={"file": ("r.xlsx", stream.getvalue())}
        )

    book["Swaps"]["F2"], book["Swaps"]["G2"] = "accepted", 100
    assert "accept or reject it whole" in send().json()["detail"]
    assert cedar.read("/api/me")["receipt"] is None
    book["Swaps"]["G2"] = 450.25
    assert send().json()["receipt"]


def test_an_exchange_by_volume_from_the_command_line(desk):
    (desk / "sizes.csv").write_text(SIZES)
    inputs = "sizes.csv", "--competition", 0.1, "--size-column", "km", "--unit", "km"
    shown = cli("consortium", "create", "T", *inputs, "--start").stdout
    assert "Protocol: clear-even" in shown
    assert "proposals (900.5 km each way)" in shown
    cli("consortium", "proposals", "T", "--out", "open.csv")
    accepted = (desk / "open.csv").read_text("utf-8-sig").replace("proposed", "accepted")
    (desk / "less.csv").write_text(accepted.replace("450.25", "1"))
    assert "reject it whole" in cli("consortium", "decide", "T", "less.csv", code=2).stderr
    (desk / "all.csv").write_text(accepted)
    assert "made (900.5 km each way)" in cli("consortium", "decide", "T", "all.csv").stdout
    assert cli_json("consortium", "status", "T")["state"] == "finished"
    cli("consortium", "export", "T", "--out", "record.json")
    cli("verify", "record.json")


def test_a_good_on_its_holders_word_is_marked_wherever_it_is_offered(service, enrolling, desk):
    enrolling.correct_list("Birch", {"good": "invented"}, {"good": "biopsy", "held": False})
    enrolling.start()
    alder = enrolling["Alder"]
    for path in ("/me", "/me/rounds/1", "/me/rounds/1/submit?accepts_rest=true"):
        assert "unchecked: added by Birch" in alder.page(path)
    folder = "--per-member", "each", "--per-member-format", "xlsx"
    cli("consortium", "proposals", "Pool", *folder, "--db", service.database_path)
    for book in ("each/Alder.xlsx", io.BytesIO(alder.get("/me/rounds/1/workbook").content)):
        lines = list(openpyxl.load_workbook(book)["Read me"].values)
        assert ("invented from Birch is unchecked: added by Birch.",) in lines


def test_totals_by_value_are_at_the_members_own_values(service):
    pool = service.invite(VALUES, value_column="value")
    pool.planner.change(f"{pool.api}/start?enrol_all=true")
    assert totals(pool["Alder"]) == [("Birch", 5, 4)]
    assert "Birch 5.00 4.00" in text_of(pool["Alder"].page("/me"))
    assert "same unit as your" in pool["Alder"].page("/me/rounds/1")
    [tally] = pool["Birch"].read("/api/me")["partners"]
    assert (tally["total_given"], tally["total_received"]) == (4, 5)


def test_the_home_page_follows_the_members_own_refusals(started):
    alder = started["Alder"]
    before = alder.read("/api/me/outlook")
    assert totals(alder) == [("Birch", 2, 2), ("Cedar", 2, 2)]
    rules = [{"rule": "never-give", "subject": "atlas"}, {"rule": "never-with", "subject": "Cedar"}]
    started.answer("Alder", refusals=rules)
    after = alder.read("/api/me/outlook")
    assert totals(alder) == [("Birch", 1, 1)]
    assert after["gives"] == ["assay"]
    assert after["gain_from_joining"] == pytest.approx(before["gain_from_joining"] - 3 * 0.9)
    assert "You give copies of assay Totals" in text_of(alder.page("/me"))
    assert totals(started["Birch"]) == [("Alder", 2, 2), ("Cedar", 2, 2)]

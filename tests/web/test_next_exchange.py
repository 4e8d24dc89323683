"""One exchange follows another, and no member gets the same data twice."""

import html
import io
import re
import zipfile
from collections import defaultdict
from fractions import Fraction

import pytest

import clearswap as cs
from tests.support import cli, cli_json, upload
from tests.web.clients import MEMBERS, PARTICIPANTS, Consortium

CONTACTS = "member,email\nAlder,desk@alder.test\nDogwood,desk@dogwood.test"
_PART = re.compile(r"(\w+), from ([\d.]+) to ([\d.]+) km")


def holdings(**sizes):
    """Alder and Cedar hold the same good, so Birch gets it in parts from both."""
    held = {"Alder": "assay atlas", "Birch": "biopsy budget", "Cedar": "assay census"}
    rows = [(member, good) for member, goods in held.items() for good in goods.split()]
    rows.append(("Dogwood", "diary"))
    sizes = {"assay": 60, "atlas": 9, "biopsy": 11, "budget": 7, "census": 5, "diary": 8} | sizes
    return "member,good,km\n" + "".join(f"{m},{good},{sizes[good]}\n" for m, good in rows)


def run(consortium, members):
    """Play to the end. In round 1, Birch rejects its first proposal. Returns the last round."""
    consortium.join(*members)
    status = consortium.planner.change(f"{consortium.api}/start").json()
    while status["state"] == "round open":
        for member in status["waiting_for"]:
            rejected = {"0": "reject"} if (member, status["round"]) == ("Birch", 1) else {}
            answers = {"everything": "accept", "proposals": rejected, "submit": True}
            consortium.answer(member, status["round"], **answers)
        status = consortium.planner.read(consortium.api)
    record = consortium.planner.get(f"{consortium.api}/export.json")
    assert cs.verify_record(upload(record.content)).ok
    return status["round"]


def agreed_parts(consortium):
    """Read each part from the agreements, as its receiver, good, start and end."""
    archive = zipfile.ZipFile(
        io.BytesIO(consortium.planner.get(f"{consortium.api}/agreements.zip").content)
    )
    for name in archive.namelist():
        page, parties = archive.read(name).decode(), name.removesuffix(".html").split("+")
        totals = [0, 0]
        for at, (good, start, end) in enumerate(_PART.findall(page)):
            totals[at % 2] += Fraction(end) - Fraction(start)
            yield parties[1 - at % 2], good, Fraction(start), Fraction(end)
        assert [*map(Fraction, re.findall(r"Total: ([\d.]+) km", page))] == totals


def follow(service, consortium, name, table=None):
    path = service.planner.submit(f"{consortium.path}/next", {"name": name}).headers["location"]
    if table is not None:
        fields = {"competition": "0.1", "size_column": "km", "unit": "km"}
        service.planner.submit(f"{path}/tables", fields, {"holdings": ("h.csv", table)})
    return Consortium(service, path)


@pytest.fixture
def first(service):
    fields = {"size_column": "km", "unit": "km", "terms": "No resale.", "organiser": "The Trust"}
    fields |= {"escrow": "true", "delivery_date": "2031-03-31"}
    consortium = service.invite(holdings(), {"contacts": CONTACTS}, **fields)
    assert run(consortium, PARTICIPANTS) > 1
    return consortium


def test_a_members_parts_never_overlap_across_rounds_and_exchanges(service, first):
    # Cedar and its census sit out the second exchange. Sizes change, and get decimals.
    second = follow(service, first, "Second", holdings(biopsy=20.5, budget=12, assay=70))
    run(second, ["Alder", "Birch", "Dogwood"])
    third = follow(service, second, "Third", holdings(biopsy=40, budget=25, census=30, atlas=25))
    run(third, MEMBERS)
    ranges, exchanges = defaultdict(list), defaultdict(set)
    for consortium in (first, second, third):
        for member, good, start, end in agreed_parts(consortium):
            ranges[member, good].append((start, end))
            exchanges[member, good].add(consortium.path)
    for parts in ranges.values():
        starts, ends = zip(*sorted(parts), strict=True)
        assert starts == (0, *ends[:-1])
    assert len(exchanges["Birch", "assay"]) == 3
    assert exchanges["Cedar", "biopsy"] == {first.path, third.path}
    assert exchanges["Alder", "census"] == {first.path, third.path}


def test_the_contacts_and_the_terms_carry_over_but_not_the_replies(service, first):
    draft = service.planner.change(f"{first.api}/next", {"name": "Second"}).json()
    emails = {m["name"]: [person["email"] for person in m["people"]] for m in draft["members"]}
    assert emails["Alder"] == ["desk@alder.test"]
    assert emails["Dogwood"] == ["desk@dogwood.test"]
    assert {member["enrolment"] for member in draft["members"]} == {"undecided"}
    assert "Dogwood stayed out" in dict(draft["preview"])["Warning"]
    overview = Consortium(service, f"/consortia/{draft['id']}")["Alder"].read("/api/me")
    assert (overview["terms"], overview["organiser"]) == ("No resale.", "The Trust")
    assert overview["escrow"]
    assert overview["delivery_date"] is None


def test_a_received_good_cannot_be_given_by_the_tables_or_by_an_own_list(service, first):
    second = follow(service, first, "Second", holdings() + "Birch,assay,60\n")
    assert 'list "assay" for "Birch"' in str(second.planner.read(second.api)["preview"])
    second.correct_list("Alder", {"good": "BIOPSY", "size": 11}, {"good": "new", "size": 1})
    assert "may not give what you received" in second["Alder"].page("/me/list")
    second.start()
    assert second["Alder"].read("/api/me")["holdings"] == ["assay", "atlas", "new"]
    assert second["Birch"].read("/api/me")["holdings"] == ["biopsy", "budget"]


def test_what_was_received_counts_for_a_good_that_only_an_own_list_brings_back(service, first):
    second = follow(service, first, "Second", holdings().replace("Cedar,census,5\n", ""))
    assert 'lack 1 good of the earlier exchanges ("census")' in str(
        second.planner.read(second.api)["preview"]
    )
    second.correct_list("Cedar", {"good": "census", "size": 50})
    second.start()
    record = second.planner.get(f"{second.api}/export.json").content
    assert cs.read_record(upload(record)).initial.amount_of("Alder", "census") == 5


@pytest.mark.parametrize(
    ("fields", "words"),
    [({}, "these tables have no sizes"), ({"size_column": "km", "unit": "m"}, 'counted in "km"')],
)
def test_new_tables_must_measure_as_the_old_ones_did(service, first, fields, words):
    key = service.planner.change(f"{first.api}/next", {"name": "Second"}).json()["id"]
    files = {"holdings": ("h.csv", holdings())}
    reply = service.planner.submit(
        f"/consortia/{key}/tables", {"competition": "0.1"} | fields, files, status=400
    )
    assert words in html.unescape(reply.text)


def test_an_exchange_has_one_successor_and_only_once_it_has_ended(service, started):
    def attempt(name):
        return service.planner.post(f"{started.api}/next", json={"name": name})

    assert attempt("Too early").status_code == 409
    started.accept_all()
    key = attempt("Second").json()["id"]
    assert '"Second" already follows' in attempt("Third").json()["detail"]
    service.planner.change(f"/api/consortia/{key}/cancel")
    assert attempt("Third").status_code == 201


def test_whole_goods_from_the_command_line(db, desk):
    def create(name, *arguments, code=0):
        return cli("consortium", "create", name, *arguments, "--db", db, code=code)

    create("First", "holdings.csv", "--competition", "levels.csv", "--start", "--escrow")
    cli("consortium", "proposals", "First", "--out", "round.csv", "--db", db)
    answers = desk / "round.csv"
    answers.write_text(answers.read_text().replace("proposed", "accepted"))
    cli("consortium", "decide", "First", "round.csv", "--db", db)
    assert "give HOLDINGS too" in create("X", "--after", "First", "--unit", "km", code=2).stderr
    (desk / "more.csv").write_text((desk / "holdings.csv").read_text() + "Birch,scans\nCedar,map\n")
    create("Second", "more.csv", "--competition", "0.1", "--after", "First", "--start")
    assert cli_json("consortium", "status", "Second", "--db", db)["protocol"] == "clear-even"
    cli("consortium", "export", "First", "--out", "first.json", "--db", db)
    cli("consortium", "export", "Second", "--out", "second.json", "--db", db)
    before, now = cs.read_record("first.json").final, cs.read_record("second.json").initial
    for member in PARTICIPANTS:
        assert set(now.goods_of(member)) - {"scans", "map"} == set(before.goods_of(member))


def test_deleting_an_exchange_without_rounds_does_not_allow_a_second_successor(service, finished):
    empty = follow(service, finished, "Empty")
    assert run(empty, PARTICIPANTS) == 0
    follow(service, empty, "Third")
    service.planner.change(f"{empty.api}/delete")
    reply = service.planner.post(f"{finished.api}/next", json={"name": "Fourth"})
    assert '"Third" already follows' in reply.json()["detail"]


def test_a_member_that_stayed_out_is_not_shown_a_level_between_others(service, finished):
    second = follow(service, finished, "Second")
    assert second["Dogwood"].read("/api/me")["levels"] == {}
    assert second["Alder"].read("/api/me")["levels"]["Birch"] == "1/10"


def test_before_joining_each_member_sees_just_what_it_received_earlier(service, first):
    second = follow(service, first, "Second", holdings().replace("Cedar,census,5\n", ""))
    totals = {member: defaultdict(Fraction) for member in MEMBERS}
    for member, good, start, end in agreed_parts(first):
        totals[member][good] += end - start
    for member in MEMBERS:
        expected = {good: f"{amount} km" for good, amount in totals[member].items()}
        assert second[member].read("/api/me")["received"] == expected
    assert "census" in totals["Alder"]

"""Members bring their own lists, and have several contacts."""

import pytest
from fastapi.testclient import TestClient

import clearswap as cs
from clearswap.consortium import tokens
from clearswap.files.tables.own_list import read_own_list
from clearswap.web.app import create_app
from tests.consortium.support import only_sqlite
from tests.support import HOLDINGS, cli, cli_json, trio, upload
from tests.web.servers import bearer

CONTACTS = "member,email\nAlder,a@x.test\nBirch,b@x.test\nCedar,c@x.test\nAlder,a2@x.test"


@pytest.fixture
def invited(store):
    """Create a consortium, and return the planner's client and each person's."""

    def create(holdings=None, **fields):
        app = create_app(store)
        planner = TestClient(app, headers=bearer(tokens.issue_for_planner(store)))
        files = {"contacts": ("c.csv", CONTACTS)} | (
            {"holdings": ("h.csv", holdings)} if holdings else {}
        )
        data = {"name": "T", "competition": "overlap"} | fields
        planner.post("/api/consortia", data=data, files=files).raise_for_status()
        links = planner.post("/api/consortia/1/invitations").json()
        return planner, *(TestClient(app, headers=bearer(link["token"])) for link in links)

    return create


def bring(member, text, status=200):
    reply = member.post("/api/me/list", files={"file": ("mine.csv", text)})
    assert reply.status_code == status, reply.text
    return reply.json()


def join(*members):
    for member in members:
        member.post("/api/me/enrolment", json={"joins": True}).raise_for_status()


def started_instance(planner):
    planner.post("/api/consortia/1/start").raise_for_status()
    record = upload(planner.get("/api/consortia/1/export.json").content)
    assert cs.verify_record(record).ok
    return cs.read_record(record).instance


def test_from_names_alone_to_the_instance_that_one_table_would_give(invited):
    planner, alder, colleague, birch, cedar = invited()
    bring(birch, "dataset\nimaging")
    join(birch)
    bring(alder, "good\nassay\nwrong")
    join(alder)
    changes = [{"good": "WRONG", "held": False}, {"good": "trial"}]
    colleague.post("/api/me/list/corrections", json=changes).raise_for_status()
    bring(cedar, "assay")
    assert "no column is titled" in dict(cedar.get("/api/me/list").json()["preview"])["Warning"]
    members = planner.get("/api/consortia/1").json()["members"]
    assert [m["enrolment"] for m in members] == ["undecided", "joined", "undecided"]
    assert [m["goods"] for m in members] == [2, 1, 1]
    join(alder, cedar)
    assert started_instance(planner) == cs.read_instance(upload(HOLDINGS), "overlap")
    acted = [(r["event"]["kind"], r["email"]) for r in alder.get("/api/me/receipts").json()[2:]]
    assert acted == [
        *(("list-changed", "a@x.test"), ("joined", "a@x.test")),
        *(("list-changed", "a2@x.test"), ("joined", "a@x.test")),
    ]
    bring(alder, "good\nlate", 409)


@only_sqlite
def test_the_planner_sees_changes_and_names_that_look_alike(invited, db, desk):
    planner, alder, _, birch, cedar = invited(HOLDINGS, own_lists=True)
    bring(alder, "good,value\ntrial,5\nCohort 7,")
    bring(birch, "good\nimaging\ncohort-7")
    bring(cedar, "good\nassay")
    review = planner.get("/api/consortia/1/lists").json()
    fields = "member", "added", "removed", "revalued"
    assert [{field: change[field] for field in fields} for change in review["changes"]] == [
        {"member": "Alder", "added": ["Cohort 7"], "removed": ["assay"], "revalued": ["trial"]},
        {"member": "Birch", "added": ["cohort-7"], "removed": [], "revalued": []},
    ]
    assert review == cli_json("consortium", "lists", "T", "--db", db)
    warnings = cli("consortium", "start", "T", "--enrol-all", "--db", db).stderr
    assert '"Cohort 7" (Alder) and "cohort-7" (Birch) count as different goods' in warnings
    assert "no holder gives a value to 4 goods" in warnings


@only_sqlite
def test_a_members_value_comes_first_then_the_planners_then_the_lowest_holders(invited):
    valued = "member,good,value\nAlder,assay,10\nBirch,imaging,20\nCedar,,"
    planner, alder, _, birch, cedar = invited(valued, value_column="value", own_lists=True)
    bring(alder, "good,value,held\nassay,11,yes\nnew,7,yes\nimaging,0,no\nunheld,3,no")
    bring(birch, 'good;value\nimaging;\nnew;"8,5"')
    join(alder, birch, cedar)
    pool = started_instance(planner)
    assert pool.goods == ("assay", "imaging", "new")
    values = [[pool.value(member, good) for good in pool.goods] for member in pool.members]
    assert values == [[11, 0, 7], [10, 20, 8.5], [10, 20, 7]]


@only_sqlite
def test_values_from_members_change_the_protocol_unless_they_stay_out(invited):
    planner, alder, _, birch, cedar = invited(HOLDINGS, own_lists=True)
    bring(cedar, "good,value\nassay,9")
    assert alder.get("/api/me").json()["protocol"] == "clear"
    join(alder, birch, cedar)
    assert started_instance(planner).valuation.has_ceilings
    assert alder.get("/api/me").json()["protocol"] == "max-swaps"


@only_sqlite
def test_only_if_the_planner_allows_it(invited):
    planner, alder, *_ = invited(HOLDINGS)
    assert "only the planner" in bring(alder, "good\nx", 409)["detail"]
    assert alder.post("/api/me/list/corrections", json=[{"good": "x"}]).status_code == 409
    planner.post("/api/consortia/1/set-up", json={"own_lists": True}).raise_for_status()
    bring(alder, "good\nx")


def test_new_tables_keep_contacts_and_own_lists_by_name(invited):
    planner, _, _, birch, _ = invited(HOLDINGS, own_lists=True)
    bring(birch, "good\nmine\nmine too")
    files = {"holdings": ("h.csv", "member,good\nBirch,x\nDogwood,y")}
    members = planner.post(
        "/api/consortia/1/tables", data={"competition": "0.1"}, files=files
    ).json()["members"]
    assert [m["goods"] for m in members] == [2, 1]
    assert [[p["email"] for p in m["people"]] for m in members] == [["b@x.test"], []]
    assert birch.get("/api/me").status_code == 401


def test_each_person_has_a_separate_link(invited):
    planner, alder, colleague, *_ = invited()
    [new] = planner.post("/api/consortia/1/invitations?member=0&person=2").json()
    assert alder.get("/api/me").status_code == 200
    assert colleague.get("/api/me").status_code == 401
    assert new in planner.get("/api/consortia/1/invitations").json()
    planner.post("/api/consortia/1/members/0/people/1/remove").raise_for_status()
    assert alder.get("/api/me").status_code == 401
    assert alder.get("/api/me", headers=bearer(new["token"])).status_code == 200


def test_links_are_shown_again_only_to_the_token_that_made_them(invited, store):
    planner, *_ = invited()
    another = bearer(tokens.issue_for_planner(store))
    assert len(planner.get("/api/consortia/1/invitations").json()) == 4
    assert planner.get("/api/consortia/1/invitations", headers=another).json() == []


@pytest.mark.parametrize(
    ("text", "column", "goods", "has_warnings"),
    [
        ("Patent No.\n007\n008", None, ["007", "008"], False),
        ("Patent 7\nPatent 8", None, ["Patent 7", "Patent 8"], False),
        ("Our data\n\ngood,remark\nassay,old\nassay,again", None, ["assay"], False),
        ("good\nassay\nAssay\nassay", None, ["assay"], True),
        ("airport,value\nEYW,3", None, ["EYW"], False),
        ("airline,airport,value\nAlder,EYW,3\nBirch,LAX,4", None, ["EYW"], False),
        ("member,good\nAlder Ltd,assay", None, ["assay"], False),
        ("code,title\n1,assay", "title", ["assay"], False),
        ("good,in stock\nassay,yes\ntrial,no", None, ["assay", "trial"], True),
        ("good,held\nassay,yes\ntrial,no", None, ["assay"], False),
        ("assay,3\ntrial,4", None, ["assay", "trial"], True),
    ],
)
def test_lists_as_members_keep_them(text, column, goods, has_warnings):
    entries, report = read_own_list(upload(text), "Alder", trio().members, column)
    assert [entry.good for entry in entries] == goods
    assert bool(report.warnings) == has_warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("good,value\nassay,lots", 'mine.csv, row 2 (cell B2): "lots" is not a value'),
        ("good,value\nassay,1\nassay,2", '"2" here but "1" at mine.csv, row 2'),
        ("good,held\nassay,maybe", '(cell B2): "maybe" is not'),
        ("Birch,imaging\nBirch,trial", 'no row is about "Alder"'),
        ("member,good\nBirch,a\nCedar,b", 'no row is about "Alder"'),
        ("member,good\nBirch,imaging", 'no row is about "Alder"'),
        ("%PDF", "this is a PDF"),
    ],
)
@only_sqlite
def test_a_bad_file_leaves_the_list_as_it_was(invited, text, message):
    _, alder, *_ = invited(HOLDINGS, own_lists=True)
    assert message in bring(alder, text, 400)["detail"]
    assert alder.get("/api/me").json()["holdings"] == ["assay", "trial"]

"""A list cannot be checked, so the planner reviews it and partners are told what rests on it."""

import pytest

from tests.web.clients import GOODS, MEMBERS, NUMBER, PARTICIPANTS, hidden_fields

VALUES = "good,value\n" + "".join(f"{good},10\n" for goods in GOODS.values() for good in goods)


@pytest.fixture
def valued(service):
    return service.invite(files={"values": VALUES})


def invent(consortium, member="Birch"):
    file = {"file": ("mine.csv", "good,value\nsmall,12\nhuge,900\nassay,10")}
    consortium[member].post("/api/me/list", files=file).raise_for_status()


def review(consortium):
    return consortium.planner.read(f"{consortium.api}/lists")


def send_back(consortium, member, reason="We cannot find these"):
    body = {"member": NUMBER[member], "reason": reason}
    return consortium.planner.post(f"{consortium.api}/lists", json=body)


def test_the_review_has_the_largest_change_first_and_flags_what_is_out_of_line(valued):
    valued.correct_list("Alder", {"good": "assay", "value": 11}, {"good": "census", "value": 2})
    invent(valued)
    birch, alder = review(valued)["changes"]
    changes = [(each["good"], each["change"], each["amount"]) for each in birch["goods"]]
    assert changes[:3] == [
        ("huge", "added", "900"),
        ("small", "added", "12"),
        ("assay", "added", "10"),
    ]
    assert changes[3:] == [("biopsy", "removed", None), ("budget", "removed", None)]
    unknown = "neither your table nor another member lists this good"
    assert [each["flags"] for each in birch["goods"][:3]] == [
        [unknown, "the value is over 3 times any in your table"],
        [unknown],
        [],
    ]
    assert birch["flags"] == ["it holds none of the goods that your table lists for it"]
    assert [each["flags"] for each in alder["goods"]] == [
        [],
        ["the value is far from the one in your table"],
    ]
    assert "over 3 times any in your table" in valued.planner.page(f"{valued.path}/start")


def test_without_the_planners_values_a_list_is_compared_with_the_other_lists(enrolling):
    for member, value in (("Alder", 10), ("Birch", 12), ("Cedar", 500)):
        enrolling.correct_list(member, {"good": "assay", "value": value})
    [change] = review(enrolling)["changes"][0]["goods"]
    assert change["flags"] == [
        "other members state about 10",
        "the value is over 3 times any in another member's list",
    ]


def test_an_ordinary_correction_gets_no_flag(valued):
    valued.correct_list("Alder", {"good": "census", "value": 12}, {"good": "atlas", "held": False})
    assert review(valued)["warnings"] == []


def test_a_list_that_is_sent_back_ends_the_enrolment_and_only_its_member_sees_why(valued):
    invent(valued)
    valued.join(*MEMBERS)
    assert send_back(valued, "Birch", " ").status_code == 400
    assert send_back(valued, "Alder").status_code == 404
    send_back(valued, "Birch").raise_for_status()
    assert [m for m in MEMBERS if "We cannot find these" in valued[m].page("/me")] == ["Birch"]
    assert [m for m in MEMBERS if valued[m].read("/api/me")["enrolment"] != "joined"] == ["Birch"]
    valued.correct_list("Birch", {"good": "huge", "held": False})
    assert "We cannot find these" not in valued["Birch"].page("/me")


def test_the_page_sends_back_only_the_list_that_it_showed(valued):
    def form():
        return hidden_fields(valued.planner.page(f"{valued.path}/lists")) | {"reason": "Too big"}

    invent(valued)
    outdated = form()
    valued.correct_list("Birch", {"good": "huge", "value": 9})
    valued.planner.submit(f"{valued.path}/lists", outdated, status=409)
    valued.planner.submit(f"{valued.path}/lists", form())
    assert valued["Birch"].read("/api/me")["list_sent_back"] == "Too big"


@pytest.mark.parametrize("insists", [False, True])
def test_a_list_that_was_sent_back_is_used_only_if_its_member_joins_with_it(valued, insists):
    invent(valued)
    send_back(valued, "Birch").raise_for_status()
    if insists:
        valued.join("Birch")
    valued.planner.change(f"{valued.api}/start?enrol_all=true")
    assert ("huge" in valued["Birch"].read("/api/me")["holdings"]) == insists
    assert "We cannot find" not in valued.planner.page(f"{valued.api}/export.json")


def test_partners_are_told_wherever_they_see_what_only_the_giver_has_stated(valued):
    invent(valued)
    valued.correct_list("Cedar", {"good": "small", "held": False, "value": 5})
    valued.start()
    assert valued["Alder"].read("/api/me")["claims"] == {
        "huge": {"added_by": ["Birch"], "stated": "value"},
        "small": {"added_by": ["Birch"], "stated": "value"},
    }
    assert valued["Cedar"].read("/api/me")["claims"] == {
        "assay": {"added_by": ["Birch"], "stated": None},
        "huge": {"added_by": ["Birch"], "stated": "value"},
        "small": {"added_by": ["Birch"], "stated": None},
    }
    for member in ("Birch", "Dogwood"):
        assert valued[member].read("/api/me")["claims"] == {}


def test_the_pages_mark_an_added_good_and_no_other(enrolling):
    enrolling.correct_list("Birch", {"good": "new", "value": 1}, {"good": "budget", "held": False})
    assert "taken on trust" in enrolling["Alder"].page("/me")
    enrolling.start()
    note = "unchecked: added by Birch"
    for path in ("/me", "/me/about", "/me/rounds/1"):
        assert note in enrolling["Alder"].page(path), path
    enrolling.accept_all()
    assert note in enrolling["Alder"].page("/me/handovers/1")
    assert "unchecked: “<bdi>new</bdi>”." in enrolling["Alder"].page("/me/agreements/1")
    for path in ("/me/handovers/2", "/me/agreements/2"):
        assert "unchecked" not in enrolling["Alder"].page(path), path


def test_one_members_spelling_renames_no_good(enrolling):
    enrolling.correct_list("Birch", {"good": "ASSAY"}, {"good": "new"})
    enrolling.correct_list("Alder", {"good": "new"})
    enrolling.correct_list("Cedar", {"good": "NEW"})
    enrolling.start()
    for member in PARTICIPANTS:
        assert all(map(str.islower, enrolling[member].read("/api/me")["holdings"]))


def test_doubtful_names_are_warned_of_whether_uploaded_or_typed(enrolling):
    file = {"file": ("mine.csv", 'good\nassay\nn/a\n"trial; imaging"\nTotal')}
    enrolling["Alder"].post("/api/me/list", files=file).raise_for_status()
    enrolling["Birch"].submit("/me/list/corrections", {"more": "n/a\ntrial; imaging\nTotal"})
    for member in ("Alder", "Birch"):
        preview = enrolling[member].read("/api/me/list")["preview"]
        warnings = " ".join(text for label, text in preview if label == "Warning")
        for name in ("n/a", "trial; imaging", "Total"):
            assert f'"{name}"' in warnings
    assert "looks like a placeholder" in enrolling.planner.page(f"{enrolling.path}/lists")


def test_sending_a_list_back_does_not_bring_back_a_good_that_its_member_removed(valued):
    valued.correct_list("Birch", {"good": "budget", "held": False}, {"good": "huge", "value": 900})
    send_back(valued, "Birch").raise_for_status()
    valued.planner.change(f"{valued.api}/start?enrol_all=true")
    assert valued["Birch"].read("/api/me")["holdings"] == ["biopsy"]
    assert "budget" not in valued.planner.page(f"{valued.api}/export.json")


def test_new_tables_drop_a_failed_start_and_warn_of_own_sizes_in_another_unit(service):
    table, fields = "member,good,length\nAlder,assay,5\nBirch,biopsy,7", {"size_column": "length"}
    pool = service.invite(table, unit="km", **fields)
    pool.correct_list("Birch", {"good": "assay", "size": 6})
    assert pool.planner.post(f"{pool.api}/start?enrol_all=true").status_code == 400
    fields |= {"competition": "0.1", "unit": "m"}
    pool.planner.submit(f"{pool.path}/tables", fields, {"holdings": ("new.csv", table)})
    status = pool.planner.read(pool.api)
    assert status["failed_jobs"] == []
    assert 'own lists of Birch were entered in "km"' in dict(status["preview"])["Warning"]


def test_only_a_conflict_among_members_that_have_joined_rules_out_the_start(service):
    table = "member,good,km\nAlder,assay,5\nBirch,biopsy,7\nCedar,census,3"
    pool = service.invite(table, size_column="km")
    pool.correct_list("Birch", {"good": "assay", "size": 6})
    assert review(pool)["can_merge"]
    pool.join("Alder", "Cedar")
    assert review(pool)["can_merge"]
    pool.join("Birch")
    assert not review(pool)["can_merge"]

"""How one member's own list changes the tables, and what it must leave alone."""

import pytest

import clearswap as cs
from tests.support import upload
from tests.web.clients import GOODS, MEMBERS, PARTICIPANTS, hidden_fields


def own_list(consortium, member):
    return {entry["good"]: entry for entry in consortium[member].read("/api/me/list")["entries"]}


def started_instance(consortium):
    consortium.start()
    record = consortium.planner.get(f"{consortium.api}/export.json")
    return cs.read_record(upload(record.content)).instance


def test_each_member_sees_only_its_own_list(enrolling):
    for member in MEMBERS[1:]:
        enrolling.correct_list(member, {"good": f"new-{member}"})
    assert list(own_list(enrolling, "Alder")) == GOODS["Alder"]
    for member in MEMBERS[1:]:
        assert list(own_list(enrolling, member)) == [*GOODS[member], f"new-{member}"]


def test_changing_only_a_value_ends_that_members_enrolment_and_no_other(enrolling):
    enrolling.join(*MEMBERS)
    enrolling.correct_list("Birch", {"good": "biopsy", "value": 3})
    assert own_list(enrolling, "Birch")["biopsy"]["value"] == "3"
    for member in MEMBERS:
        expected = "undecided" if member == "Birch" else "joined"
        assert enrolling[member].read("/api/me")["enrolment"] == expected


def test_a_value_for_a_good_that_the_member_lacks_is_its_alone(enrolling):
    enrolling.correct_list("Birch", {"good": "assay", "held": False, "value": 9})
    instance = started_instance(enrolling)
    values = {member: instance.value(member, "assay") for member in PARTICIPANTS}
    assert values == {"Alder": 1, "Birch": 9, "Cedar": 1}
    assert enrolling["Birch"].read("/api/me")["holdings"] == GOODS["Birch"]


def test_a_holders_zero_does_not_make_a_good_worthless_to_others(enrolling):
    enrolling.correct_list("Alder", {"good": "assay", "value": 0})
    instance = started_instance(enrolling)
    values = {member: instance.value(member, "assay") for member in PARTICIPANTS}
    assert values == {"Alder": 0, "Birch": 1, "Cedar": 1}


def test_the_list_of_a_member_that_stays_out_changes_nothing(enrolling):
    enrolling.correct_list("Dogwood", {"good": "assay", "value": 9})
    assert started_instance(enrolling).values is None


def test_own_lists_leave_the_planners_levels_and_values(service):
    values = "member,good,value\nAlder,assay,2\nBirch,assay,3\nCedar,assay,4"
    consortium = service.invite(files={"values": values}, default_value="1", competition="0.25")
    consortium.correct_list("Alder", {"good": "archive"})
    instance = started_instance(consortium)
    values = {member: instance.value(member, "assay") for member in PARTICIPANTS}
    assert values == {"Alder": 2, "Birch": 3, "Cedar": 4}
    assert instance.level("Alder", "Birch") == pytest.approx(0.25)


def test_adding_a_guessed_good_reveals_nothing_of_a_member_that_stays_out(service):
    consortium = service.invite(files={"values": "good,value\ndiary,77"}, default_value="2")
    consortium.correct_list("Alder", {"good": "DIARY"})
    instance = started_instance(consortium)
    assert "DIARY" in instance.goods
    assert instance.value("Birch", "DIARY") == 1


@pytest.mark.parametrize("contacts", ["ACME,big@x.test", "ACME,big@x.test\nAcme,small@x.test"])
def test_ordinary_tables_give_no_member_the_contacts_or_list_of_a_namesake(service, contacts):
    holdings, files = (
        "member,good\nACME,a\nAcme,b\nBirch,c",
        {"contacts": f"member,email\n{contacts}"},
    )
    consortium = service.invite(holdings, files, case_sensitive=True)
    consortium.correct_list("ACME", {"good": "secret"})
    files = {"holdings": ("h.csv", "member,good\nAcme,b\nBirch,c")}
    consortium.planner.submit(f"{consortium.path}/tables", {"competition": "0.1"}, files)
    acme = consortium.planner.read(consortium.api)["members"][0]
    assert [person["email"] for person in acme["people"]] == ["small@x.test"] * (
        "small" in contacts
    )
    assert not acme["has_own_list"]
    assert "only in other capitals" in consortium.planner.page(consortium.path)


def test_the_tables_are_not_replaced_if_a_member_has_joined_since_the_page_was_shown(enrolling):
    path = f"{enrolling.path}/tables"
    form = hidden_fields(enrolling.planner.page(path)) | {"competition": "0.2"}
    enrolling.join("Alder")
    again = enrolling.planner.submit(path, form, status=400)
    assert enrolling["Alder"].read("/api/me")["enrolment"] == "joined"
    enrolling.planner.submit(path, form | hidden_fields(again.text))

"""The planner adds contacts to a consortium that exists."""

SHEET = {"file": ("a.csv", "Firma,Konzern,Post\nAlder,Birch,desk@x.test")}


def test_an_unclear_member_column_is_asked_for_and_can_be_named(enrolling):
    planner, path = enrolling.planner, f"{enrolling.path}/contacts"
    assert "Member column of the contacts" in planner.submit(path, files=SHEET, status=400).text
    planner.submit(path, {"contacts_member_column": "Firma"}, SHEET)
    [contact] = planner.read(enrolling.api)["members"][0]["people"]
    assert contact["email"] == "desk@x.test"


def test_an_address_that_already_serves_another_member_gets_a_warning(enrolling):
    planner, members = enrolling.planner, f"{enrolling.path}/members"
    planner.submit(f"{members}/0/people", {"email": "desk@x.test"})
    page = planner.submit(f"{members}/1/people", {"email": "DESK@x.test"}, status=200).text
    assert "desk@x.test is a contact of" in page
    sheet = {"file": ("a.csv", "member,email\nCedar,desk@x.test")}
    [warning] = planner.post(f"{enrolling.api}/contacts", files=sheet).json()["warnings"]
    assert '"Alder", "Birch" and "Cedar"' in warning

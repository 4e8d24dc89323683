"""What the invitation and the page that starts an exchange show."""

TABLE = "member,good,km\nAlder,assay,5\nBirch,biopsy,7\nCedar,census,3\n"


def test_only_a_member_itself_sees_what_it_received_before(service):
    received = {"received": "member,good,amount\nAlder,biopsy,2\n"}
    pool = service.invite(TABLE, received, size_column="km", unit="km")
    assert "<li>biopsy: 2 km</li>" in pool["Alder"].page("/me")
    for member in ("Birch", "Cedar"):
        assert "recorded as having received" not in pool[member].page("/me")


def test_the_start_is_not_offered_while_sizes_conflict(service):
    pool = service.invite(TABLE, size_column="km")
    pool.correct_list("Birch", {"good": "assay", "size": 6})
    pool.join("Alder", "Cedar")
    assert "Start with 2 members" in pool.planner.page(f"{pool.path}/start")
    pool.join("Birch")
    page = pool.planner.page(f"{pool.path}/start")
    assert "cannot start while the lists conflict" in page
    assert "Start with 3 members" not in page

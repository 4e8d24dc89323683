"""What the start, cancelling and deleting remove from the database, and what they must leave."""

from tests.web.clients import HOLDINGS, MEMBERS, PARTICIPANTS


def test_the_start_deletes_every_own_list(service, enrolling):
    for member in MEMBERS:
        entries = (
            {"good": f"held-by-{member}"},
            {"good": f"wish-{member}", "held": False, "value": 1},
        )
        enrolling.correct_list(member, *entries)
        assert service.stores(f"wish-{member}")
    enrolling.start()
    for member in MEMBERS:
        assert not service.stores(f"wish-{member}")
    for member in PARTICIPANTS:
        assert f"held-by-{member}" in enrolling[member].read("/api/me")["holdings"]
    assert not service.stores("held-by-Dogwood")
    assert enrolling["Dogwood"].read("/api/me/list")["entries"] == []
    assert "held-by-Dogwood" not in enrolling.planner.page(f"{enrolling.api}/export.json")


def test_the_start_deletes_the_uploaded_files(service, enrolling):
    assert service.stores("Dogwood,diary")
    enrolling.start()
    assert not service.stores("Dogwood,diary")


def test_the_start_leaves_the_lists_and_files_of_another_consortium(service, enrolling):
    other = service.invite(HOLDINGS + "Dogwood,drawings", name="Other")
    other.correct_list("Alder", {"good": "archive"})
    enrolling.start()
    assert "archive" in other["Alder"].read("/api/me")["holdings"]
    assert "archive" not in enrolling["Alder"].read("/api/me")["holdings"]
    assert service.stores("Dogwood,drawings")


def test_files_are_not_kept_if_the_upload_starts_the_exchange(service):
    service.invite(start=True)
    assert not service.stores("Dogwood,diary")


def test_cancelling_deletes_the_uploaded_files(service, enrolling):
    enrolling.planner.change(f"{enrolling.api}/cancel")
    assert not service.stores("Dogwood,diary")


def test_cancelling_ends_the_deadline(service):
    consortium = service.invite(start=True, round_hours=1)
    assert consortium.planner.read(consortium.api)["deadline"]
    consortium.planner.change(f"{consortium.api}/cancel")
    assert consortium.planner.read(consortium.api)["deadline"] is None


def test_a_finished_exchange_cannot_be_cancelled(finished):
    assert finished.planner.post(f"{finished.api}/cancel").status_code == 409
    assert finished.planner.read(finished.api)["state"] == "finished"


def test_deleting_removes_one_consortium_and_leaves_another_whole(service):
    def finish(name):
        """A finished consortium, and the texts that were entered in it."""
        fields = {field: f"{field}-{name}" for field in ("organiser", "organiser_contact", "terms")}
        contacts = {"contacts": f"member,email\nAlder,desk@{name}.test"}
        consortium = service.invite(files=contacts, name=f"name-{name}", **fields)
        consortium["Dogwood"].change("/api/me/enrolment", {"joins": False, "note": f"note-{name}"})
        consortium.join(*PARTICIPANTS)
        consortium.planner.change(f"{consortium.api}/start")
        consortium.accept_all()
        consortium.enter_place("Alder", "Birch", f"place-{name}")
        consortium.report_problem("Birch", "Alder", f"problem-{name}")
        texts = [f"{kind}-{name}" for kind in (*fields, "name", "note", "place", "problem")]
        return consortium, [*texts, f"desk@{name}.test"]

    deleted, deleted_texts = finish("deleted")
    kept, kept_texts = finish("kept")
    record = kept["Alder"].page("/api/me/record.json")
    service.planner.change(f"{deleted.api}/delete")
    assert [text for text in deleted_texts if service.stores(text)] == []
    assert [text for text in kept_texts if not service.stores(text)] == []
    for member in MEMBERS:
        assert deleted[member].get("/api/me").status_code == 401
        assert kept[member].get("/api/me").status_code == 200
    assert kept["Alder"].page("/api/me/record.json") == record

"""Text that a user enters reaches every page as text, never as HTML."""

import html

from tests.web.clients import HOLDINGS, PARTICIPANTS


def markup(label):
    return f"<img src={label}>"


def check(client, path, *labels):
    """The page shows the texts with these labels, and has no entered text as HTML."""
    page = client.get(path).text
    assert "<img" not in page, path
    for label in labels:
        assert html.escape(markup(label)) in page, path


def test_before_the_start(service):
    fields = {field: markup(field) for field in ("name", "organiser", "organiser_contact", "terms")}
    consortium = service.invite(**fields)
    alder, planner = consortium["Alder"], service.planner
    consortium.correct_list("Alder", {"good": markup("good")})
    alder.change("/api/me/enrolment", {"joins": True, "note": markup("note")})
    check(alder, "/me", *fields, "good", "note")
    check(alder, "/me/list", "good")
    check(alder, "/me/about", *fields, "good")
    check(planner, "/consortia", "name")
    check(planner, consortium.path, "name", "note")
    check(planner, f"{consortium.path}/members/0", "note")
    check(planner, f"{consortium.path}/lists", "good")
    check(planner, f"{consortium.path}/start", "good")
    check(planner, f"{consortium.path}/set-up", *fields)
    check(planner, "/consortia/99", "name")


def test_during_a_round(service):
    consortium = service.invite(HOLDINGS.replace("assay", markup("good")))
    consortium.start()
    for member in PARTICIPANTS:
        for path in ("/me", "/me/rounds/1", "/me/rounds/1?group=partner"):
            check(consortium[member], path, "good")
        check(consortium[member], f"/me/why?good={markup('question')}", "question")
        check(consortium[member], f"/me/rounds/1?q={markup('search')}", "search")


def test_during_the_handover(service):
    consortium = service.invite(HOLDINGS.replace("assay", markup("good")), terms=markup("terms"))
    consortium.start()
    consortium.accept_all()
    for pair in (("Alder", "Birch"), ("Birch", "Alder")):
        consortium.enter_place(*pair, markup("place"), sums={markup("file"): "ab" * 32})
        consortium.report_problem(*pair, markup("problem"))
    for member, partner in (("Alder", 1), ("Birch", 0)):
        check(consortium[member], f"/me/handovers/{partner}", "good", "place", "file", "problem")
        check(consortium[member], f"/me/agreements/{partner}", "good", "terms")
        check(consortium[member], f"/me/agreements/{partner}/file", "good", "terms")
    check(service.planner, consortium.path, "problem")

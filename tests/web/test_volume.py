"""A consortium whose goods have sizes: its upload, its own lists, and the parts that are owed."""

import re
from fractions import Fraction

import pytest

import clearswap as cs
from tests.support import cli, upload
from tests.web.clients import HOLDINGS, NUMBER, PARTICIPANTS, Consortium, hidden_fields

SIZED = (
    "member,good,km\nAlder,assay,600\nAlder,atlas,300\nBirch,biopsy,500\nCedar,assay,600\n"
    "Cedar,census,50\nDogwood,diary,7.25\n"
)
CONTACTS = "member,email\n" + "".join(f"{name},desk@{name.lower()}.test\n" for name in NUMBER)


@pytest.fixture
def sized(service):
    return service.invite(SIZED, size_column="km", unit="km")


def record_of(consortium):
    return upload(consortium.planner.get(f"{consortium.api}/export.json").content)


def started_instance(consortium):
    consortium.start()
    assert cs.verify_record(record_of(consortium)).ok
    return cs.read_record(record_of(consortium)).instance


def sizes_of(instance):
    return {good: instance.value("Alder", good) for good in instance.goods}


def bring(consortium, member, text):
    return consortium[member].post("/api/me/list", files={"file": ("mine.csv", text)})


def test_only_the_page_prefers_clear_even_and_only_where_levels_tie(service):
    def protocol(path, name, files=None, **fields):
        files = {"holdings": ("h.csv", HOLDINGS)} | (files or {})
        status = 201 if path.startswith("/api") else 303
        service.planner.submit(path, {"name": name} | fields, files, status)
        key = service.planner.read("/api/consortia")[-1]["id"]
        return service.planner.read(f"/api/consortia/{key}")["protocol"]

    pairs = [(a, b) for a in NUMBER for b in NUMBER if a < b]
    levels = "".join(f"{a},{b},0.{n}\n" for n, (a, b) in enumerate(pairs, 1))
    distinct = {"competition_file": ("l.csv", f"member_a,member_b,level\n{levels}")}
    assert protocol("/consortia", "Tied", competition="0.1") == "clear-even"
    assert protocol("/consortia", "Chosen", competition="0.1", protocol="clear") == "clear"
    assert protocol("/consortia", "Distinct", distinct) == "clear"
    assert protocol("/api/consortia", "Script", competition="0.1") == "clear"


@pytest.mark.parametrize("path", ["/api/consortia", "/consortia"])
def test_several_files_of_received_goods_add_up(service, path):
    tables = ["member,good,amount\nBirch,assay,100", "member,good,amount\nBirch,assay,50"]
    files = [("holdings", ("h.csv", SIZED)), *(("received", ("r.csv", text)) for text in tables)]
    fields = {"name": "Pool", "competition": "0.1", "size_column": "km"}
    service.planner.submit(path, fields, files, 201 if path.startswith("/api") else 303)
    if path == "/consortia":  # The page keeps both files for reading again.
        kept = hidden_fields(service.planner.page("/consortia/1/tables"))
        service.planner.submit("/consortia/1/tables", fields | kept)
    instance = started_instance(Consortium(service, "/consortia/1"))
    assert instance.initial.amount_of("Birch", "assay") == 150


def test_the_first_preview_asks_about_an_unused_column_and_takes_the_answer(service):
    table = "member,good,Value\nAlder,W1,10\nBirch,W2,5\n"
    fields = {"name": "Pool", "levels": "same", "competition": "0.1"}
    service.planner.submit("/consortia", fields, {"holdings": ("h.csv", table)})
    preview = service.planner.page("/consortia/1")
    assert "Does the column “<bdi>Value</bdi>” give" in preview
    answer = hidden_fields(preview) | {"value_column": "Value"}
    service.planner.submit("/consortia/1/tables", answer)
    assert service.planner.read("/api/consortia/1")["protocol"] == "max-swaps"
    assert "Does the column" not in service.planner.page("/consortia/1")


def test_a_sheet_with_unknown_titles_takes_at_most_two_submissions(service):
    table = "Holder name,Wellbore,Value\nAlder,W1,10\nAlder,W2,20\nBirch,W3,5\n"
    csrf = hidden_fields(service.planner.page("/consortia"))["csrf"]
    fields = {"csrf": csrf, "name": "Pool", "levels": "same", "competition": "0.1"}
    files = {"holdings": ("h.csv", table)}
    first = service.planner.post("/consortia", data=fields, files=files, follow_redirects=True)
    assert '<select name="good_column">' in first.text
    assert "Does the column “<bdi>Value</bdi>” give" in first.text


def test_a_member_sees_its_sizes_and_their_unit_before_joining(sized):
    overview = sized["Dogwood"].read("/api/me")
    assert overview["sizes"] == {"diary": "7.25"}
    assert "Size in km" in sized["Dogwood"].page("/me")


def test_own_lists_bring_sizes_and_keep_those_that_the_member_was_shown(sized):
    bring(sized, "Alder", "good,km\nassay,\narchive,12.5").raise_for_status()
    sized["Birch"].submit("/me/list/corrections", {"new_good": "budget", "new_amount": "40"})
    expected = {"archive": 12.5, "assay": 600, "biopsy": 500, "budget": 40, "census": 50}
    assert sizes_of(started_instance(sized)) == expected


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"good": "new"}, '"new" has no size'),
        ({"good": "biopsy"}, '"biopsy" has no size'),  # A size would reveal that Birch holds it.
        ({"good": "new", "size": "0"}, "not above 0"),
        ({"good": "new", "size": "1e16"}, "add up to more"),
        ({"good": "assay", "value": "3"}, "goods count by size"),
    ],
)
def test_a_bad_size_leaves_the_list_as_it_was(sized, entry, words):
    reply = sized["Alder"].post("/api/me/list/corrections", json=[entry])
    assert words in reply.json()["detail"]
    assert sized["Alder"].read("/api/me")["sizes"] == {"assay": "600", "atlas": "300"}


def test_sizes_in_another_unit_are_refused(sized):
    assert 'give them in "km"' in bring(sized, "Alder", "good,size\nnew,5 GB").json()["detail"]


def test_holders_that_disagree_on_a_size_stop_the_start_and_only_the_planner_is_told(sized):
    sized.correct_list("Cedar", {"good": "assay", "size": "1"})
    sized.join(*PARTICIPANTS)
    conflict = 'the size of "assay" is 600 km for Alder, but 1 km for Cedar'
    assert conflict in sized.planner.read(f"{sized.api}/lists")["warnings"][0]
    assert conflict in sized.planner.post(f"{sized.api}/start").json()["detail"]
    assert "600" not in sized["Cedar"].page("/api/me/list")
    sized.planner.change(f"{sized.api}/lists", {"member": 2, "reason": "Check the assay."})
    sized.correct_list("Cedar", {"good": "assay", "size": "600"})
    assert sizes_of(started_instance(sized))["assay"] == 600


def test_a_planner_without_a_table_can_ask_for_sizes_of_per_member_goods(service):
    fields = {"name": "Pool", "competition": "0.1", "unit": "flights", "per_member_goods": True}
    service.planner.submit("/consortia", fields, {"contacts": ("c.csv", CONTACTS)})
    consortium = Consortium(service, "/consortia/1")
    bring(consortium, "Alder", "airport,flights\nEYW,30\nLAX,4").raise_for_status()
    consortium.correct_list("Alder", {"good": "LAX", "held": False})
    consortium.correct_list("Birch", {"good": "EYW", "size": 20})
    instance = started_instance(consortium)
    assert sizes_of(instance) == {"EYW (Alder)": 30, "EYW (Birch)": 20}
    assert instance.sizes.unit == "flights"


def test_the_start_forgets_the_sizes_and_received_goods_of_a_member_that_stays_out(service):
    received = "member,good,amount\nDogwood,assay,0.125\nBirch,diary,1\nBirch,assay,10"
    consortium = service.invite(SIZED, {"received": received}, size_column="km")
    instance = started_instance(consortium)
    assert instance.sizes.decimals == 0
    assert instance.received.rows().tolist() == [[NUMBER["Birch"], 0, 10]]


def test_the_handover_lists_every_part_and_counts_a_good_once(sized):
    sized.start()
    sized.accept_all()
    for member in PARTICIPANTS:
        for handover in sized[member].read("/api/me/handovers"):
            theirs = sized.handover(handover["partner_name"], member)
            assert handover["parts_given"] == theirs["parts_received"]
            lengths = [Fraction(p["end"]) - Fraction(p["start"]) for p in handover["parts_given"]]
            assert handover["total"] == f"{sum(lengths)} km"
            assert len(handover["gives"]) == len(set(handover["gives"]))
            assert re.search(
                r", from \d+ to ", sized[member].page(f"/me/handovers/{handover['partner']}")
            )
            sized.tick(member, handover["partner_name"], "confirmed")
    progress = sized.planner.read(f"{sized.api}/handover")
    assert progress["both_confirmed"] == progress["pairs"] == 3


def test_a_good_that_comes_in_parts_is_ticked_off_only_after_the_last_round(sized):
    sized.start()
    sized.answer("Alder", everything="accept", partners={NUMBER["Birch"]: "reject"}, submit=True)
    for member in PARTICIPANTS[1:]:
        sized.answer(member, everything="accept", submit=True)
    ticks = {"partner": NUMBER["Birch"], "step": "confirmed"}
    assert sized["Cedar"].post("/api/me/deliveries", json=ticks).status_code == 409


def test_per_member_goods_settle_a_conflict_without_the_lists_being_entered_again(service, sized):
    sized.correct_list("Cedar", {"good": "assay", "size": "1"})
    kept = hidden_fields(service.planner.page(f"{sized.path}/tables"))
    fields = {"competition": "0.1", "size_column": "km", "per_member_goods": "on"}
    service.planner.submit(f"{sized.path}/tables", kept | fields)
    sizes = sizes_of(started_instance(Consortium(service, sized.path)))
    assert (sizes["assay (Alder)"], sizes["assay (Cedar)"]) == (600, 1)


def test_own_lists_with_sizes_and_their_review_from_the_command_line(service, desk):
    def run(*arguments):
        return cli("consortium", *arguments, "--db", service.database_path).stdout

    (desk / "contacts.csv").write_text(CONTACTS)
    run("create", "Pool", "--contacts", "contacts.csv", "--competition", "0.1", "--unit", "km")
    consortium = Consortium(service, "/consortia/1")
    consortium.correct_list("Alder", {"good": "assay", "size": 5})
    consortium.correct_list("Birch", {"good": "biopsy", "size": 5000})
    assert re.search(r"Birch +biopsy +added +5,000 km +the size is over 3", run("lists", "Pool"))
    run("lists", "Pool", "--send-back", "Birch", "--reason", "Too large")
    assert consortium["Birch"].read("/api/me")["list_sent_back"] == "Too large"

"""The real pages in Chromium. Each is looked at at the width of a desktop and of a phone."""

import csv
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

import clearswap as cs
from clearswap.consortium import drafts, enrolment, jobs, tokens
from clearswap.consortium.jobs import JobKind
from clearswap.consortium.service import opened
from clearswap.consortium.storage.store import Store
from tests.consortium.postoffice import post_office
from tests.consortium.support import invite_all
from tests.support import AWKWARD_NAMES, EXAMPLES, awkward
from tests.web.records import forged_plan
from tests.web.servers import address, client_for, forked, wait_until
from tests.web.visiting import SCREENS, download, follow, press, violations
from tests.web.visiting import look_at_both_widths as look

CHECK_MILLISECONDS = 60_000


@pytest.fixture
def visit(browser, desk):
    """Open a link in a browser of its own. No page may break its security policy, or fail."""
    complaints, contexts = [], []

    def open_link(link, **options):
        contexts.append(browser.new_context(viewport=SCREENS["phone"], **options))
        page = contexts[-1].new_page()
        page.on("pageerror", complaints.append)
        page.on(
            "console", lambda m: "Content Security Policy" in m.text and complaints.append(m.text)
        )
        page.goto(link)
        page.get_by_role("button", name="Sign out").wait_for()
        return page

    yield open_link
    for context in contexts:
        context.close()
    assert complaints == []


def says(page, text):
    expect(page.locator("main")).to_contain_text(text, timeout=CHECK_MILLISECONDS)


def reload_until(page, text):
    wait_until(lambda: text in page.content() or not page.reload())


def submit(page, name=None):
    """Press the button of the page that asks to confirm a submission."""
    if name:
        look(page, name)
    press(page, "Submit, accepting")


def start_with(site, pool, name="Pool"):
    """Each member's link to a started consortium."""
    with closing(Store("test.db")) as store:
        key = drafts.create(store, name, pool, start_now=True)
        with opened(store, key, write=True) as consortium:
            return [tokens.sign_in_link(address(site), token) for token in invite_all(consortium)]


def test_axe_can_fail(browser):
    page = browser.new_page()
    page.set_content("<input>")
    assert "label" in dict(violations(page))


def test_the_airlines_from_upload_to_deletion(visit):
    with forked("test.db") as (_, link):
        planner = visit(link)
        look(planner, "planner-home")
        assert "Contacts" in openpyxl.load_workbook(download(planner, "template")).sheetnames
        planner.get_by_label("Name", exact=True).fill("Airport data pool")
        planner.get_by_label("Holdings: who").set_input_files(EXAMPLES / "airlines-flights.csv")
        planner.get_by_label("The same level for all").check()
        planner.get_by_label("Planner's name").fill("The Data Trust")
        planner.get_by_label("Hours for each round").fill("72")
        planner.get_by_label("Terms that").fill(
            "1. Copies are for internal use.\n2. Delete them on request."
        )
        press(planner, "Upload and preview")
        expect(planner.get_by_role("alert")).to_contain_text("levels are missing")
        planner.get_by_label("Level, above 0").fill("0.02")
        look(planner, "planner-upload-again")
        press(planner, "Upload and preview")
        says(planner, "it looks like")
        look(planner, "planner-preview")
        planner.get_by_role("combobox", name="Value column").select_option("value")
        press(planner, "Read the files again")
        says(planner, "Protocol: max-swaps")
        press(planner, "Make links")
        shown = planner.locator("td code").all_inner_texts()
        planner.reload()
        assert planner.locator("td code").all_inner_texts() == shown
        look(planner, "planner-links")
        rows = csv.DictReader(download(planner, "mail merge").read_text("utf-8-sig").splitlines())
        links = {row["member"]: row["link"] for row in rows}
        assert list(links.values()) == shown
        names = list(links)
        member_name = next(name for name in names if name.startswith("Delta"))

        member = visit(links[member_name], timezone_id="Asia/Tokyo", locale="en-GB")
        says(member, "the other participants learn your whole list")
        member.get_by_label("A note").fill("Still asking")
        member.get_by_label("A note").press("Enter")
        look(member, "member-invitation")
        with client_for(links[member_name]) as client:
            assert client.get("/api/me").json()["enrolment"] == "undecided"
        press(member, "I join")
        follow(planner, "Overview")
        look(planner, "planner-enrolling")
        follow(planner, "Replace the tables")
        says(planner, "The sign-in links of 16 members stop working")
        look(planner, "planner-replace")
        follow(planner, "Overview")
        follow(planner, "Enrol everyone")
        says(planner, "You enrol 15 members without their reply")
        look(planner, "planner-enrol-all")
        press(planner, "Start with 16 members")
        says(planner, "wait for the answers")
        says(planner, "joined (entered by you)")
        look(planner, "planner-round")

        follow(member, "Home")
        reload_until(member, "Your gain from joining is")
        expect(member.locator("time")).to_contain_text("GMT+9")
        look(member, "member-round")
        follow(member, "Go through the proposals")
        look(member, "member-proposals")
        member.get_by_role("combobox", name="swaps, United").select_option("partner")
        press(member, "Save")
        says(member, "Rejected by your standing refusal")
        press(member, "Accept the rest and submit")
        submit(member, "member-submit")
        says(member, "never swaps with United")
        follow(member, "Withdraw from the exchange")
        look(member, "member-withdraw")
        follow(member, "Go back")
        follow(member, "Why?")
        press(member, "Ask about the partner")
        look(member, "member-why")
        follow(member, "Terms")
        says(member, "enrolled by the planner")
        look(member, "member-terms")

        follow(planner, "Close round 1")
        says(planner, "will be rejected permanently, only because an answer is missing")
        look(planner, "planner-close")
        follow(planner, "Go back")
        follow(planner, names[0])
        look(planner, "planner-member")
        follow(planner, "Withdraw this member")
        look(planner, "planner-withdraw")
        follow(planner, "Go back")
        follow(planner, "Cancel the exchange")
        look(planner, "planner-cancel")
        follow(planner, "Go back")
        finish(links)

        follow(member, "Home")
        look(member, "member-result")
        record = download(member, "the full record")
        follow(member, "latest receipt")
        look(member, "member-history")
        receipt = download(member, "Download receipt")
        assert cs.verify_record(record, [receipt]).ok
        assert not any(
            "United" in str(swap) for swap in cs.read_record(record).swaps.involving(member_name)
        )
        follow(member, "Round 1")
        look(member, "member-closed-round")
        check_on_the_page(member, record, receipt)
        hand_over(member, member_name, visit, links)

        planner.reload()
        says(planner, "The archive is empty")
        look(planner, "planner-finished")
        follow(planner, "Delete the consortium")
        look(planner, "planner-delete")
        assert cs.verify_record(download(planner, "Download the record"), [receipt]).ok
        press(planner, "Delete permanently")
        assert "Airport data pool" not in planner.content()


def finish(links):
    state = "round open"
    while state == "round open":
        for link in links.values():
            with client_for(link) as client:
                now = client.get("/api/me").json()
                if (state := now["state"]) == "round open":
                    body = {"unanswered": "accept", "submit": True}
                    client.post(
                        f"/api/me/rounds/{now['round']}/answers", json=body
                    ).raise_for_status()


def check_on_the_page(member, record, receipt):
    follow(member, "Home")
    follow(member, "Check the record")
    says(member, "Only the offline check is independent")
    Path("edited.json").write_text(record.read_text().replace("internal use", "any use"))
    for path, verdict in (("edited.json", "NOT verified"), (record, "Verified.")):
        member.get_by_label("The record that").set_input_files(path)
        member.get_by_label("A receipt that").set_input_files(receipt)
        press(member, "Check", timeout=CHECK_MILLISECONDS)
        expect(member.get_by_role("status")).to_contain_text(verdict)
    look(member, "member-check")


def hand_over(member, member_name, visit, links):
    follow(member, "Hand-over")
    look(member, "member-deliveries")
    partner_name = member.locator("tbody th").first.inner_text()
    follow(member, partner_name)
    member.get_by_label("Where your partner").fill("https://files.test/pool\nPassword: tulip")
    member.get_by_label("SHA-256").fill(f"{'ab' * 32} *airports.zip")
    press(member, "Save the place")
    partner = visit(links[partner_name])
    follow(partner, "Hand over")
    follow(partner, member_name)
    assert "tulip" not in partner.content()
    partner.get_by_label("Where your partner").fill("By post")
    press(partner, "Save the place")
    says(partner, "Password: tulip")
    partner.get_by_text("Report a problem").click()
    look(partner, "member-handover")
    partner.get_by_label("What is wrong").fill("The archive is empty")
    press(partner, "Report the problem")
    member.reload()
    press(member, "I have received them all")
    says(member, "Your partner reports a problem")
    follow(member, "Your agreement")
    expect(member.get_by_role("button", name="Print")).to_be_visible()
    look(member, "member-agreement")


def test_from_names_and_addresses_alone_by_mail(visit, monkeypatch):
    Path("contacts.csv").write_text(
        "member,email\nAlder,a@x.test\nBirch,b@x.test\nCedar,typo@x.test"
    )
    Path("mine.csv").write_text("Dataset,Remark\nassay,\nTrial 7,old")
    with post_office(monkeypatch) as inbox, forked("test.db") as (_, link):
        inbox.refusals["typo@x.test"] = "550 No such user"
        planner = visit(link)
        planner.get_by_label("Name", exact=True).fill("Labs")
        planner.get_by_label("Contacts: who").set_input_files("contacts.csv")
        planner.get_by_label("more goods in common").check()
        press(planner, "Upload and preview")
        look(planner, "planner-names-alone")
        press(planner, "Send 3 invitations")
        wait_until(lambda: planner.reload() and "No such user" in planner.content())
        look(planner, "planner-mail")
        alder, birch = visit(inbox.link_for("a@x.test")), visit(inbox.link_for("b@x.test"))
        follow(alder, "Upload or correct your list")
        alder.get_by_label("Your file").set_input_files("mine.csv")
        press(alder, "Upload")
        says(alder, 'column B ("Remark")')
        look(alder, "member-list")
        alder.get_by_label("Add goods").fill("survey")
        follow(alder, "go to your invitation")
        says(alder, "You are listed with 3 goods")
        follow(birch, "Upload or correct your list")
        birch.get_by_label("Add goods").fill("trial-7\nimaging\nmistake")
        press(birch, "Save the list")
        birch.get_by_label("You hold mistake").uncheck()
        press(birch, "Save, and go")
        for member in (alder, birch):
            press(member, "I join")
        follow(planner, "Set-up")
        look(planner, "planner-set-up")
        follow(planner, "Overview")
        follow(planner, "Start with those who joined")
        says(planner, "“Trial 7” of Alder; “trial-7” of Birch")
        says(planner, "Left out permanently: 1 member")
        look(planner, "planner-start")
        inbox.clear()
        press(planner, "Start with 2 members")
        wait_until(lambda: {"a@x.test", "b@x.test"} <= {message["To"] for message in inbox})

        alder = visit(inbox.link_for("a@x.test"))
        follow(alder, "Go through")
        alder.get_by_label("Your answer: give assay").select_option("pairing")
        look(alder, "member-few-proposals")
        press(alder, "Accept the rest and submit")
        submit(alder)
        follow(birch, "Home")
        follow(birch, "Accept all and submit")
        submit(birch)
        says(birch, "In round 1, of your 2 proposals: 1 made, 1 not accepted by the partner.")
        look(birch, "member-round-2")


def test_by_volume_with_a_plan_that_takes_its_time(visit):
    with forked("test.db") as (_, link), closing(Store("test.db")) as store:
        planner = visit(link)
        planner.get_by_label("Name", exact=True).fill("Rows")
        planner.get_by_label("Holdings: who").set_input_files(EXAMPLES / "sizes.csv")
        planner.get_by_label("more goods in common").check()
        press(planner, "Upload and preview")
        planner.get_by_role("combobox", name="Size column").select_option("rows")
        planner.get_by_label("Unit of the sizes").fill("rows")
        planner.get_by_label("Decimal mark").select_option(".")
        press(planner, "Read the files again")
        says(planner, "Protocol: clear-even")
        expect(planner.get_by_label("Decimal mark")).to_have_value(".")
        press(planner, "Make links")
        birch = visit(planner.locator("td code").all_inner_texts()[1])
        with jobs.deferred(), opened(store, "Rows", write=True) as consortium:
            enrolment.start(consortium, enrol_all=True)
            jobs.restart(consortium, JobKind.START, in_seconds=600)
        for page, path, name in ((planner, "/consortia/1", "planner"), (birch, "/me", "member")):
            page.goto(address(link) + path)
            says(page, "Round 1 is being planned")
            look_while_it_reloads(page, f"volume-{name}-planning")
        with opened(store, "Rows", write=True) as consortium:
            jobs.restart(consortium, JobKind.START)
        says(planner, "open proposals, 900 rows each way")
        look(planner, "volume-planner-round")
        says(birch, "900 rows of 2 goods")
        reload_until(birch, "Your gain from joining is")
        birch.get_by_text("How the gain").click()
        look(birch, "volume-member-round")
        follow(birch, "Go through")
        look(birch, "volume-member-proposals")
        press(birch, "Accept the rest and submit")
        submit(birch, "volume-member-submit")
        assert "Birch" in download(planner, "Report").read_text("utf-8")


def test_the_note_on_an_unchecked_good_stands_under_its_name(visit):
    pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": []}, 0.1)
    with forked("test.db") as (_, link), closing(Store("test.db")) as store:
        key = drafts.create(store, "Pool", pool, own_lists=True)
        with opened(store, key, write=True) as consortium:
            links = [tokens.sign_in_link(address(link), token) for token in invite_all(consortium)]
        alder, birch = map(visit, links)
        follow(birch, "Upload or correct")
        birch.get_by_label("Add goods").fill("imaging")
        press(birch, "Save, and go")
        with opened(store, key, write=True) as consortium:
            enrolment.start(consortium, enrol_all=True)
        alder.goto(address(link) + "/me/rounds/1")
        cell = alder.locator("td[data-label='You get']")
        for screen in SCREENS.values():
            alder.set_viewport_size(screen)
            assert cell.locator("small").bounding_box()["y"] > cell.bounding_box()["y"] + 15


def look_while_it_reloads(page, name):
    """Look at a copy of the page that stays as it is."""
    copy = page.context.new_page()
    copy.route(
        page.url,
        lambda route: route.fulfill(
            body=page.request.get(page.url).text(), content_type="text/html"
        ),
    )
    copy.goto(page.url)
    look(copy, name)
    copy.close()


def test_six_hundred_proposals(visit):
    holdings = {
        f"Firm {i:02}, Inc.": [f"patent {i}, part {k:02}" for k in range(20)] for i in range(31)
    }
    with forked("test.db") as (_, link):
        page = visit(start_with(link, cs.Instance.from_holdings(holdings, 0.01))[0])
        says(page, "Answer your 600 proposals")
        follow(page, "Go through")
        look(page, "600-by-partner")
        page.get_by_label("swaps, Firm 01").last.select_option("accept")
        press(page, "Next")
        says(page, "Saved: 20 accepted")
        press(page, "Open 20 swaps, Firm 27")
        page.get_by_label("Your answer: give patent 0, part 19").select_option("giving")
        look(page, "600-one-partner")
        press(page, "Back to all")
        says(page, "Page 2 of 2")
        says(page, "Saved: 19 accepted, 30 rejected")

        page.get_by_label("Group").select_option("none")
        page.get_by_label("Sort").select_option("gain")
        page.get_by_label("Search").fill("PART 03")
        with page.expect_navigation():
            page.get_by_label("Search").press("Enter")
        press(page, "Next")
        address_of_page = page.url
        assert page.evaluate("document.body.scrollHeight") < 5_000
        page.get_by_label("One answer for all 49 that match").select_option("accept")
        press(page, "Apply")
        assert page.url.partition("&receipt")[0] == address_of_page
        says(page, "Saved: 66 accepted, 30 rejected")
        look(page, "600-searched")
        page.get_by_label("Your answer").last.select_option("pairing")
        follow(page, "Home")
        says(page, "65 accepted, 31 rejected")

        page.goto(address_of_page)
        page.get_by_text("Answer in a spreadsheet").click()
        book = openpyxl.load_workbook(path := download(page, "Download the workbook"))
        rows = list(book["Swaps"].iter_rows(min_row=2))
        assert sum(row[5].value == "accepted" for row in rows) == 65
        for row in rows:
            row[5].value = "accepted" if row[5].value == "proposed" else row[5].value
        rows[-2][5].value, rows[-2][6].value = "rejected", "partner"
        book.save(path)
        page.get_by_label("The filled-in workbook").set_input_files(path)
        press(page, "Upload")
        says(page, "Page 2 of 2")
        says(page, "0 unanswered")
        press(page, "Submit")
        submit(page, "600-submit")
        says(page, "Firm 00, Inc. never swaps with Firm 30, Inc.")
        assert "patent 0, part 00" in page.locator(".names li").all_inner_texts()


def test_the_better_plan_downloads_from_the_checking_page(visit):
    forged = forged_plan()
    cs.write(forged, "forged.json")
    cs.write(replace(forged, protocol="by-hand"), "no-shares.json")
    Path("empty.json").write_text("{}")
    with forked("test.db") as (_, link):
        page = visit(start_with(link, forged.instance)[0])
        page.goto(address(link) + "/check")
        outcomes = {
            "empty": "The record was not checked",
            "no-shares": "except for the shares",
            "forged": "Birch gets 0 goods instead of 1",
        }
        for name, text in outcomes.items():
            page.get_by_label("The record that").set_input_files(f"{name}.json")
            press(page, "Check", timeout=CHECK_MILLISECONDS)
            says(page, text)
            look(page, f"member-check-{name}")
        assert "Birch" in download(page, "Download the better plan").read_text("utf-8-sig")


def test_the_example_and_pages_without_scripts(visit, browser):
    with forked("test.db") as (_, link):
        planner = browser.new_context(java_script_enabled=False).new_page()
        planner.goto(link)
        planner.get_by_label("Your sign-in link").fill(link)
        for button in ("Sign in", "Try the example", "Make links"):
            press(planner, button)
        assert planner.locator("td code").count() == 3


def test_names_stay_text_on_every_page(visit):
    name = AWKWARD_NAMES[11]
    with forked("test.db") as (_, link):
        links = start_with(link, awkward(), name)
        member, planner = visit(links[0]), visit(link)

        def check(page, *paths):
            for path in paths:
                assert page.goto(address(link) + path).ok, path
                assert page.locator("body script").count() == 0
                assert name in page.locator("main").text_content(), path

        check(member, "/me", "/me/rounds/1", "/me/rounds/1?group=gets", "/me/why", "/me/about")
        check(
            planner, "/consortia", *(f"/consortia/1{p}" for p in ("", "/cancel", "/rounds/1/close"))
        )
        finish(dict(enumerate(links)))
        other = awkward().members.index(name)
        check(member, "/me", "/me/deliveries", f"/me/handovers/{other}", f"/me/agreements/{other}")

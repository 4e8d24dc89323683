"""The real pages in Chromium. Set CLEARSWAP_TEST_SCREENSHOTS to a folder to keep pictures."""

import os
from contextlib import closing
from pathlib import Path

import pytest
from playwright.sync_api import expect

import clearswap as cs
from clearswap.consortium.enrolling import drafts, tokens
from clearswap.consortium.service import opened
from clearswap.consortium.storage.store import Store
from tests.support import AWKWARD_NAMES, EXAMPLES, awkward
from tests.web.servers import address, serving

PHONE = {"width": 375, "height": 700}


@pytest.fixture
def visit(browser):
    """Open a link in a browser of its own. No page may break its security policy."""
    complaints = []

    def open_link(link, **options):
        page = browser.new_context(**options).new_page()
        page.on(
            "console", lambda m: "Content Security Policy" in m.text and complaints.append(m.text)
        )
        page.goto(link)
        page.get_by_role("button", name="Sign out").wait_for()
        return page

    yield open_link
    assert complaints == []


def look(page, name):
    """The page must fit its screen."""
    page.wait_for_load_state()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    if folder := os.environ.get("CLEARSWAP_TEST_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).first.press("Enter")


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).first.press("Enter")


def test_a_whole_exchange_of_two_rounds(visit, desk):
    with serving(desk / "test.db") as (server, link):
        planner = visit(link)
        look(planner, "planner-home")
        planner.get_by_label("Name", exact=True).fill("Lab pool")
        planner.get_by_label("Hours for each round").fill("48")
        planner.get_by_label("Holdings: who holds what").set_input_files("holdings.csv")
        planner.get_by_label("or a file of levels").set_input_files("levels.csv")
        press(planner, "Upload and preview")
        expect(planner.locator("table.facts")).to_contain_text('3: "Alder", "Birch", "Cedar"')
        look(planner, "planner-preview")
        press(planner, "Make invitation links")
        look(planner, "planner-links")
        links = planner.locator("code").all_inner_texts()
        alder, birch, cedar = visit(links[0]), visit(links[1]), visit(links[2], viewport=PHONE)
        expect(cedar.locator("main")).to_contain_text("every participant gets the full record")
        look(cedar, "member-invitation")
        for member in (alder, birch, cedar):
            press(member, "I join")
        follow(planner, "Back to the consortium")
        press(planner, "Start with those who joined")

        for member in (alder, birch, cedar):
            follow(member, "Home")
        look(cedar, "member-phone")
        follow(alder, "Birch")
        alder.get_by_label("Reject").press("Space")
        look(alder, "member-partner")
        press(alder, "Save these answers")
        press(alder, "Submit as it stands")
        press(birch, "Accept all with Alder")
        birch.get_by_text("Add a refusal").click()
        birch.get_by_label("Partner or good").fill("cedar")
        press(birch, "Add refusal")
        expect(birch.locator("main")).to_contain_text("Birch never swaps with Cedar")
        look(birch, "member-round")
        press(birch, "Take back")
        planner.reload()
        expect(planner.locator(".notice")).to_have_text("Yet to answer: Birch and Cedar")
        look(planner, "planner-round")
        press(planner, "Close round 1")

        press(cedar, "Accept all and submit")
        expect(cedar.get_by_role("alert")).to_contain_text("is closed; turn to round 2")
        for member in (alder, birch):
            follow(member, "Home")
            press(member, "Accept all and submit")
        receipt = birch.get_by_role("status").locator("code").inner_text()
        expect(birch.locator("main")).to_contain_text("The exchange is finished")
        look(birch, "member-finished")
        with birch.expect_download() as download:
            birch.get_by_role("link", name="the full record").click()
        assert cs.verify_record(download.value.path(), [receipt]).ok
        assert cs.read_record(download.value.path()).swaps == [
            cs.Swap("Alder", "assay", "Birch", "imaging")
        ]

        follow(birch, "Deliveries")
        press(birch, "I delivered all")
        follow(alder, "Deliveries")
        press(alder, "Received: imaging")
        expect(alder.get_by_role("row", name="Receive imaging")).to_contain_text("confirmed")
        look(alder, "member-deliveries")
        follow(cedar, "Home")
        follow(cedar, "Why?")
        cedar.get_by_label("Why do I not get this good?").fill("trial")
        press(cedar, "Ask about the good")
        expect(cedar.get_by_role("status")).to_contain_text("Only Alder can give trial")
        look(cedar, "member-why")
        follow(cedar, "History")
        look(cedar, "member-history")
        follow(cedar, "Round 1")
        expect(cedar.locator("table")).to_contain_text("unanswered")
        planner.reload()
        with planner.expect_download() as download:
            planner.get_by_role("link", name="Report").click()
        assert "<h1>Lab pool</h1>" in download.value.path().read_text()
        server.terminate()
        logged = server.stdout.read()
        assert not any(secret.partition("#")[2] in logged for secret in [link, *links])
        assert "Traceback" not in logged


def member_link(db, pool, name, site):
    with closing(Store(str(db))) as store:
        key = drafts.create(store, name, pool, start_now=True)
        with opened(store, key, write=True) as consortium:
            return tokens.link(address(site), tokens.invite(consortium)[0])


def test_five_thousand_proposals(visit, desk):
    holdings = {f"Firm {i}": [f"patent {i}-{k}" for k in range(250)] for i in range(21)}
    with serving(desk / "test.db") as (_, link):
        pool = cs.Instance.from_holdings(holdings, 0.01)
        page = visit(member_link(desk / "test.db", pool, "Patents", link), viewport=PHONE)
        expect(page.locator("main")).to_contain_text("Unanswered: 5,000")
        follow(page, "Firm 7")
        follow(page, "Next")
        assert page.get_by_role("radiogroup").count() == 50
        page.get_by_label("Reject").last.check()
        press(page, "Save these answers")
        press(page, "Accept the rest and submit")
        expect(page.get_by_role("status")).to_contain_text("4,999 accepted, 1 rejected")
        look(page, "member-5000")


def test_names_stay_text_on_every_page(visit, desk):
    with serving(desk / "test.db") as (_, link):
        member = visit(member_link(desk / "test.db", awkward(), AWKWARD_NAMES[11], link))
        paths = {member: ["/me", "/me/rounds/1", "/me/why", "/me/history", "/me/deliveries"]}
        for page, places in (paths | {visit(link): ["/consortia", "/consortia/1"]}).items():
            for path in places:
                page.goto(address(link) + path)
                assert page.locator("script").count() == 0
                assert AWKWARD_NAMES[11] in page.locator("main").inner_text()


def test_a_member_is_told_her_gains_and_what_rejecting_closes(visit, desk):
    with serving(desk / "test.db") as (_, link):
        planner = visit(link)
        planner.get_by_label("Name", exact=True).fill("Flights")
        planner.get_by_label("Holdings: who holds what").set_input_files(
            EXAMPLES / "airlines-flights.csv"
        )
        planner.get_by_label("Competition: one level").fill("overlap")
        planner.get_by_text("Goods of different value").click()
        planner.get_by_text("More files").click()
        planner.get_by_label("Value column").fill("value")
        look(planner, "planner-values")
        press(planner, "Upload and preview")
        expect(planner.locator("main")).to_contain_text("Protocol: max-swaps")
        press(planner, "Make invitation links")
        links = planner.locator("code").all_inner_texts()
        follow(planner, "Back to the consortium")
        press(planner, "Enrol everyone and start")
        member, phone = visit(links[0]), visit(links[1], viewport=PHONE)
        expect(member.locator("main")).to_contain_text("other goods to you")
        look(member, "member-values")
        follow(phone, "see all proposals")
        expect(phone.locator("main")).to_contain_text("Before you reject")
        expect(phone.locator('td[data-label="Your gain"]').first).to_be_visible()
        look(phone, "member-values-round")

"""Facts on the planner's pages that the planner acts on."""

import re

from clearswap.model.traits import LIVE_PROTOCOLS
from tests.web.clients import MEMBERS, NUMBER


def test_the_page_of_one_members_links_has_no_other_link(enrolling):
    for member in MEMBERS:
        page = enrolling.planner.page(f"{enrolling.path}/links?member={NUMBER[member]}")
        assert [name for name in MEMBERS if enrolling[name].token in page] == [member]


def test_closing_warns_of_the_proposals_that_lack_an_answer(started):
    started.answer("Alder", everything="accept")
    started.answer("Birch", everything="accept")
    page = started.planner.page(f"{started.path}/rounds/1/close")
    assert "4 unanswered" in page


def test_the_upload_page_offers_the_protocols_that_run_live(service):
    page = service.planner.page("/consortia")
    [select] = re.findall('<select name="protocol">.*?</select>', page, re.DOTALL)
    assert tuple(re.findall('value="([^"]+)"', select)) == LIVE_PROTOCOLS

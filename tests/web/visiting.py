"""Drive Chromium. Set CLEARSWAP_TEST_SCREENSHOTS to a folder to keep pictures of the pages."""

import os
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe

SCREENS = {"desktop": {"width": 1200, "height": 800}, "phone": {"width": 375, "height": 700}}
_AXE = Axe()


def violations(page):
    if not page.evaluate("'axe' in window"):
        page.evaluate(_AXE.axe_script)
    found = page.evaluate("axe.run({resultTypes: ['violations']}).then((r) => r.violations)")
    return [(each["id"], [node["html"][:200] for node in each["nodes"][:3]]) for each in found]


def look(page, name):
    """The page must fit its screen, and pass axe."""
    page.wait_for_load_state()
    if folder := os.environ.get("CLEARSWAP_TEST_SCREENSHOTS"):
        page.screenshot(
            path=Path(folder, f"{page.viewport_size['width']}-{name}.png"), full_page=True
        )
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name
    assert violations(page) == [], name


def look_at_both_widths(page, name):
    for screen in SCREENS.values():
        page.set_viewport_size(screen)
        look(page, name)


def press(page, name, timeout=None):
    with page.expect_navigation(timeout=timeout):
        page.get_by_role("button", name=name).first.press("Enter", timeout=timeout)


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name).first.press("Enter")


def download(page, name):
    with page.expect_download(timeout=120_000) as started:
        page.get_by_role("link", name=name).first.click()
    path = Path(started.value.suggested_filename)
    started.value.save_as(path)
    return path

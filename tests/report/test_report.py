import pytest

import clearswap as cs
from tests.support import AWKWARD_NAMES, awkward, random_instance, trio


def test_the_report_is_safe_for_any_name_and_needs_no_network(browser, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(cs.render_report(cs.plan(awkward()), title="<b>Plan</b>"), encoding="utf-8")
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert page.locator("h1").inner_text() == "<b>Plan</b>"
    assert sorted(page.locator("h3").all_text_contents()) == sorted(AWKWARD_NAMES)
    assert page.locator("script").count() == 0
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3
    assert page.pdf().startswith(b"%PDF")


def test_a_report_on_568_members_stays_under_10_mb():
    html = cs.render_report(cs.plan(random_instance(0, 568, 150, 0.05)))
    assert html.count("<section") == 568
    assert len(html.encode()) < 10_000_000


def test_a_failed_check_shows_with_its_witness():
    html = cs.render_report(cs.History(trio()))
    assert "Fails" in html
    assert "never rejected: Alder gives assay to Birch for imaging" in html
    assert "Fails" not in cs.render_report(cs.plan(trio()))


@pytest.mark.parametrize("holdings", [{}, {"A": []}, {"A": ["x"]}, {"A": [], "B": []}])
def test_the_smallest_instances_have_a_report(holdings):
    assert "<b>0</b>swaps" in cs.render_report(cs.plan(cs.Instance.from_holdings(holdings, 0.5)))


def test_figures_hold_the_results():
    history = cs.plan(trio())
    assert cs.plot_pairs(history).axes[0].images[0].get_array().tolist() == [
        [0, 1, 0],
        [1, 0, 1],
        [0, 1, 0],
    ]
    assert [bar.get_width() for bar in cs.plot_gains(history).axes[0].patches] == [0.7, 0.9, 1.6]
    assert "<svg" in cs.plot_holdings(history)._repr_svg_()


def test_results_show_in_a_notebook_with_names_escaped():
    pool = cs.Instance.from_holdings({"<i>": ["<u>"], "B": ["y"]}, 0.5)
    history = cs.plan(pool)
    about_members = history, history.swaps, cs.explain(history, "<i>"), cs.efficiency(history)
    for result in (*about_members, cs.what_if_out(pool, "<i>"), cs.verify(cs.History(pool))):
        assert "&lt;i&gt;" in result._repr_html_()
        assert "<i>" not in result._repr_html_()
    assert "max-swaps" in cs.compare(pool)._repr_html_()

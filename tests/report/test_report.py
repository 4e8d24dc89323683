import base64
import io
import re

import matplotlib
import pytest
from matplotlib.text import Text

import clearswap as cs
from clearswap.lab import check_paper
from clearswap.lab.paper.page import render_claims
from tests.support import (
    AWKWARD_NAMES,
    EXAMPLES,
    awkward,
    cli,
    command,
    random_instance,
    run,
    sized_trio,
    trio,
)
from tests.web.visiting import SCREENS, look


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
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 2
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


USERS_SETTINGS = {
    "text.usetex": True,
    "svg.image_inline": False,
    "image.origin": "lower",
    "text.color": "white",
    "savefig.bbox": "tight",
}


def test_a_users_matplotlibrc_changes_no_page(desk):
    expected = cs.render_report(cs.plan(trio()))
    (desk / "matplotlibrc").write_text("".join(f"{k}: {v}\n" for k, v in USERS_SETTINGS.items()))
    run(command("plan", "holdings.csv", "--competition", "levels.csv", "--out", "report.html"))
    assert (desk / "report.html").read_text(encoding="utf-8") == expected
    with matplotlib.rc_context(USERS_SETTINGS):
        cli("simulate", "--members=3", "--goods=3", "--density=0.5", "--trials=5", "--out=run.png")
        assert "<img" in render_claims([])
    assert (desk / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("plot", [cs.plot_holdings, cs.plot_pairs, cs.plot_gains])
def test_a_figure_follows_the_users_style_but_sends_no_name_to_tex(plot):
    with matplotlib.rc_context(USERS_SETTINGS):
        figure = plot(cs.plan(trio()))
        figure.savefig(io.BytesIO(), format="png")
        assert matplotlib.rcParams["text.usetex"]
    assert not any(text.get_usetex() for text in figure.findobj(Text))
    assert "white" in {text.get_color() for text in figure.findobj(Text)}


def smallest_text_in_charts(page):
    """The size on the screen, in pixels, of the smallest text in any chart of the page."""
    sizes = []
    for source, width in page.evaluate("[...document.images].map(i => [i.currentSrc, i.width])"):
        svg = base64.b64decode(source.partition(",")[2]).decode()
        points = float(re.search(r'viewBox="0 0 ([\d.]+)', svg)[1])
        font_sizes = map(float, re.findall(r"font(?:-size)?: ([\d.]+)px", svg))
        sizes.append(min(font_sizes) * width / points)
    return min(sizes)


PAGES = {
    "report": lambda: cs.render_report(
        cs.plan(cs.read_instance(EXAMPLES / "airlines-flights.csv", 0.02, options=VALUED))
    ),
    "report-large": lambda: cs.render_report(cs.plan(random_instance(0, 45, 60, 0.015))),
    "report-volume": lambda: cs.render_report(cs.plan(sized_trio())),
    "paper": lambda: render_claims(check_paper()),
}
VALUED = cs.ReadOptions(value_column="value")


@pytest.mark.parametrize("name", PAGES)
def test_pages_pass_axe_and_their_charts_are_legible_at_both_widths(name, browser, tmp_path):
    path = tmp_path / "page.html"
    path.write_text(PAGES[name](), encoding="utf-8")
    for screen in SCREENS.values():
        page = browser.new_page(viewport=screen)
        page.goto(path.as_uri())
        look(page, name)
        assert smallest_text_in_charts(page) >= 9
    first = page.locator("h2").first.inner_text()
    assert first == ("What is refuted" if name == "paper" else "What each member gets")


@pytest.mark.parametrize(
    ("table", "level", "sentence"),
    [
        ("airlines.csv", "0.002", "Every participant ends better off"),
        ("airlines.csv", "overlap", "Competition is so high that every participant ends worse"),
        ("airlines.csv", "0.06", "participants end worse off than at the start"),
    ],
)
def test_the_planner_is_told_the_members_net_change(table, level, sentence, desk):
    shown = cli("plan", EXAMPLES / table, "--competition", level, "--out", "report.html").stdout
    assert sentence in shown
    assert sentence in (desk / "report.html").read_text(encoding="utf-8")
    assert shown.index("Gain from") < shown.index(" gives ")

"""The manual's examples run, its links lead somewhere, and it names the whole public surface."""

import doctest
import os
import re
import shlex
import shutil

import pytest
import typer.main
from typer.testing import CliRunner

import clearswap as cs
from clearswap import lab
from clearswap.cli.app import app
from tests.support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXTS = {page.resolve(): page.read_text(encoding="utf-8") for page in PAGES}
TEXT_SUFFIXES = {".md", ".py", ".html", ".txt", ".csv", ".json", ".js", ".css"}
RELEASED_FIELD = "rejected_by_her"


def blocks(text, kind):
    return re.findall(f"```{kind}\n(.*?)```", text, re.DOTALL)


def run_console(block):
    for entry in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        line, _, expected = entry.partition("\n")
        program, *arguments = shlex.split(line)
        if program == "cd":
            os.chdir(*arguments)
            continue
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == ("NOT verified" in expected), result.output
        matches = doctest.OutputChecker().check_output(expected, result.stdout, doctest.ELLIPSIS)
        assert matches, f"{line}\n{result.stdout}"


@pytest.mark.parametrize(
    "page", [p for p in TEXTS if re.search("```(console|pycon)", TEXTS[p])], ids=lambda p: p.name
)
def test_examples(page, desk):
    shutil.copytree(EXAMPLES, desk / "examples")
    for block in blocks(TEXTS[page], "console"):
        run_console(block)
    examples = "\n".join(blocks(TEXTS[page], "pycon"))
    test = doctest.DocTestParser().get_doctest(examples, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0


def test_a_wrong_example_fails():
    with pytest.raises(AssertionError):
        run_console("$ clearswap --version\nclearswap 0\n")


def test_links():
    for page, text in TEXTS.items():
        for path, anchor in re.findall(r'(?:\]\((?!https:)|src=")([^)"#]*)#?([^)"]*)', text):
            target = (page.parent / path).resolve() if path else page
            assert target.exists(), (page, path)
            headings = re.findall("^#+ (.*)", TEXTS.get(target, ""), re.MULTILINE)
            anchors = {
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings
            }
            assert not anchor or anchor in anchors, (page, path, anchor)


def test_the_citation_names_this_version():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"version: {cs.__version__}" in citation.splitlines()


def test_no_member_is_given_a_personal_pronoun():
    """A member is an organisation. Underscores separate words, so names in code count too."""
    pronoun = re.compile("(?<![a-z])(she|her|hers|herself)(?![a-z])", re.IGNORECASE)
    files = [ROOT / "README.md"]
    for folder in ("docs", "examples", "src"):
        files += [path for path in (ROOT / folder).rglob("*") if path.suffix in TEXT_SUFFIXES]
    found = [
        f"{path.relative_to(ROOT)}:{number}"
        for path in files
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        if pronoun.search(line.replace(RELEASED_FIELD, ""))
    ]
    assert found == []


def test_every_public_name_and_option_is_in_the_manual():
    reference = TEXTS[(ROOT / "docs" / "python.md").resolve()]
    assert [
        name
        for name in [*cs.__all__, *lab.__all__]
        if f"`{name}" not in reference and f"={name}" not in reference
    ] == []
    manual, commands = "".join(TEXTS.values()), [typer.main.get_command(app)]
    for command in commands:
        commands += getattr(command, "commands", {}).values()
        options = [name for part in command.params for name in part.opts if name.startswith("--")]
        assert [name for name in options if name not in manual] == []
    assert len(commands) > 25

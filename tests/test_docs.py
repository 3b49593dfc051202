"""The README's and the manual's examples run, and their references hold."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from roasolver import limits, parse_setting, solve_all
from tests.samples import EXAMPLE_REVENUES

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "roasolver" / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", text_of(page), re.DOTALL)
    return [line for block in blocks for line in block.splitlines() if line.startswith("roasolver ")]


def save_inputs(page, folder):
    """Write each input that the page tells its reader to save."""
    for name, text in re.findall(r"Save this as `(.*?)`.*?```toml\n(.*?)```", text_of(page), re.DOTALL):
        (folder / name).write_text(text)


def table_rows(text):
    """The rows of the brief tables in a text, without their seconds."""
    return re.findall(r"^ +(\d+ +\d+\.\d{4}) +\d+\.\d{4}(.*)$", text, re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_commands_run(cli, folder, page):
    shutil.copytree(ROOT / "testing", folder / "testing", ignore=shutil.ignore_patterns("*_solution*"))
    save_inputs(page, folder)
    printed = ""
    for line in commands(page):
        command, _, target = line.partition(" > ")
        result = cli(*shlex.split(command)[1:])
        assert (result.code, result.err) == (0, ""), line
        if target:
            (folder / target).write_text(result.out)
        printed += result.out
    if page.name == "tutorial.md":
        assert table_rows(printed)
        assert table_rows(text_of(page)) == table_rows(printed)


@pytest.mark.parametrize("name", [page.name for page in PAGES if "```pycon" in text_of(page)])
def test_python_examples_print_what_they_show(folder, name):
    shutil.copytree(ROOT / "testing", folder / "testing", ignore=shutil.ignore_patterns("*_solution*"))
    failed, attempted = doctest.testfile(str(DOCS / name), module_relative=False, encoding="utf-8")
    assert attempted
    assert not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text_of(page)):
        assert (page.parent / path).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(page.parent / path), re.MULTILINE)
            assert anchor in [re.sub("[`']", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_contributor_page_names_files_that_exist():
    paths = re.findall(r"`([\w/]+(?:\.py|/))`", text_of(DOCS / "contributing.md"))
    assert paths
    assert [path for path in paths if not any((ROOT / "roasolver").rglob(path)) and not (ROOT / path).exists()] == []


@pytest.mark.parametrize(
    "command", [[], ["verify"], ["implement"], ["sell"], ["plot"], ["generate"], ["estimate"], ["timing"]]
)
def test_every_flag_is_in_the_manual(cli, command):
    flags = set(re.findall(r"--[a-z-]+", cli(*command, "--help").out))
    assert flags <= set(re.findall(r"--[a-z-]+", text_of(DOCS / "command-line.md")))


def test_the_input_page_has_the_example_and_every_limit():
    text = text_of(DOCS / "input.md")
    example = parse_setting(re.search(r"```text\n(.*?)```", text, re.DOTALL)[1])
    assert [each.revenue for each in solve_all(example)] == pytest.approx(EXAMPLE_REVENUES)
    stated = sorted(int(number.replace(",", "")) for number in re.findall(r"\| ([0-9,]{5,}) \|$", text, re.MULTILINE))
    assert stated == sorted(each.maximum for each in vars(limits).values() if isinstance(each, limits.Limit))

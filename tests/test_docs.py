"""The manual's Python examples run, and its links lead somewhere."""

import re
import runpy
import shlex
import warnings
from pathlib import Path

import pytest

import catchability as cb
from catchability._cli import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Blocks marked `python notest` need a user's own file or a cluster, and are left out."""
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cb.DataWarning)
        for block in examples(page):
            exec(compile(block, page.name, "exec"), namespace)
    assert namespace["cb"] is cb


def test_commands_have_only_options_that_exist():
    lines = re.findall(r"^catchability (.*)", "".join(p.read_text() for p in PAGES), re.MULTILINE)
    assert lines
    for name, *arguments in map(shlex.split, lines):
        assert cli.commands[name].make_context(name, arguments).args == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([\w./-]+)(?:#[\w-]*)?\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_reference_is_current():
    page = runpy.run_path(str(ROOT / "docs/make_api.py"))["page"]()
    assert (ROOT / "docs/api.md").read_text(encoding="utf-8") == page, "run python docs/make_api.py"

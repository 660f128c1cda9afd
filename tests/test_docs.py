"""The docs' examples work, their links lead somewhere, and the generated pages are current."""

import re
import shutil
import tomllib

import pytest
from support import ROOT

from orchestrator.config.loading import from_table
from orchestrator.sweep.plan import read_plan
from tools.reference import pages
from tools.results.__main__ import MARKED, tables, with_table
from tools.results.runs import Runs

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    found = [text for page in PAGES for text in re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text("utf-8"))]
    assert found
    return found


def test_generated_pages_are_current():
    assert {path: path.read_text("utf-8") for path in pages()} == pages(), "run `make docs`"


def test_every_marked_table_is_filled_and_has_a_maker():
    marked = [found for page in PAGES for found in MARKED.finditer(page.read_text("utf-8"))]
    assert {found["name"] for found in marked} == tables(Runs(ROOT, ROOT)).keys()
    assert all("| --- |" in found[0] for found in marked)
    page = "a\n<!-- results: pv -->\nold\n<!-- end -->\n<!-- results: wind -->\nkept\n<!-- end -->"
    assert with_table(page, "pv", "new") == page.replace("old", "\nnew\n")


def test_every_toml_example_is_valid(tmp_path):
    shutil.copy(ROOT / "configs/annual.toml", tmp_path)
    for text in blocks("toml"):
        if "base" in (table := tomllib.loads(text)):
            (tmp_path / "plan.toml").write_text(text)
            plan = read_plan(tmp_path / "plan.toml", {})
            table = plan.table(plan.cases[-1])
        from_table(table, text)


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    for text in blocks("python"):
        exec(text, {})
    assert "coordinated" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.is_file()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]

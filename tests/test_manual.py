"""The manual builds as a site that needs no network, and a broken link fails the build."""

import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT


def build(config, site):
    command = [sys.executable, "-m", "mkdocs", "build", "--config-file", config, "--site-dir", site]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    done = build(ROOT / "mkdocs.yml", folder)
    assert done.returncode == 0, done.stderr
    return folder


def test_no_page_loads_anything_from_the_network(site):
    loads = [
        address
        for page in site.rglob("*.html")
        for address in re.findall(r'<(?:script|link|img)\b[^>]*(?:src|href)="([^"]*)"', page.read_text("utf-8"))
    ]
    assert "plant.svg" in loads
    assert not [address for address in loads if "//" in address]


def test_every_equation_and_symbol_becomes_mathml(site):
    source, page = (ROOT / "docs/model.md").read_text("utf-8"), (site / "model.html").read_text("utf-8")
    assert page.count('display="block"') == source.count("```math") > 0
    assert page.count('display="inline"') == source.count("$`") > 0
    assert "\\" not in page.partition("<article")[2].partition("</article>")[0]  # a command that was not understood


def test_a_file_outside_the_docs_is_shown_in_the_site(site):
    assert 'href="files/examples/own_stack.toml.html"' in (site / "stack.html").read_text("utf-8")
    assert "specific_energy" in (site / "files/examples/own_stack.toml.html").read_text("utf-8")


@pytest.mark.parametrize("link", ["absent.md", "index.md#absent", "../examples/absent.toml"])
def test_a_broken_link_fails_the_build(link, tmp_path):
    for folder in ("docs", "tools"):
        (tmp_path / folder).mkdir()
    shutil.copy(ROOT / "tools/manual.py", tmp_path / "tools")
    (tmp_path / "mkdocs.yml").write_text((ROOT / "mkdocs.yml").read_text("utf-8").partition("\nnav:")[0])
    (tmp_path / "docs/index.md").write_text(f"# Home\n\n[A link]({link})\n")
    done = build(tmp_path / "mkdocs.yml", tmp_path / "site")
    assert done.returncode
    assert "absent" in done.stderr

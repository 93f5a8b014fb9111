"""Runs the code in the README and the docs, and checks the output that they show."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import nfrel

ROOT = Path(__file__).parents[1]
TUTORIAL = ROOT / "docs" / "plugin-tutorial.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", re.DOTALL)
NUMBER = re.compile(r"(?<![\w.-])-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")


def numbers(text):
    return [float(number.replace(",", "")) for number in NUMBER.findall(text)]


@pytest.mark.parametrize("page", [p for p in PAGES if p != TUTORIAL], ids=lambda page: page.name)
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code, shown in EXAMPLE.findall(page.read_text(encoding="utf-8")):
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        if shown:
            # Another processor may round a last digit otherwise, or swap two models that tie.
            assert sorted(NUMBER.sub("", printed).split()) == sorted(NUMBER.sub("", shown).split())
            assert numbers(printed) == pytest.approx(numbers(shown), rel=0.05)


def test_the_tutorial_gives_an_installed_plugin_whose_tests_pass(tmp_path):
    text, site = TUTORIAL.read_text(encoding="utf-8"), tmp_path / "site"
    for name, content in re.findall(r"Save as `(.*?)`:\s*```\w+\n(.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(content, encoding="utf-8")
    how = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "text": True}
    install = ["pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--target"]
    subprocess.check_output([sys.executable, "-m", *install, site, "."], **how)
    assert "2 passed" in subprocess.check_output([sys.executable, "-m", "pytest"], **how)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_manual_names_every_page_public_name_and_criterion():
    def missing(page, names, pattern):
        text = (ROOT / page).read_text(encoding="utf-8")
        return [name for name in names if not re.search(pattern.format(name), text)]

    criteria = nfrel.compare(nfrel.load_dataset("ocs-1"), []).table.columns[5:-1]
    assert missing("README.md", [page.name for page in PAGES[1:]], "docs/{}") == []
    assert missing("docs/api.md", nfrel.__all__, "`{}[`(]") == []
    assert missing("docs/criteria.md", criteria, "`{}`") == []

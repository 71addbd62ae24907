import re
import runpy
from pathlib import Path

import pytest

import mppi_dk

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_settings_page_is_current():
    expected = runpy.run_path(ROOT / "docs" / "make_settings.py")["page"]()
    assert (ROOT / "docs" / "settings.md").read_text() == expected, "run docs/make_settings.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert listed == {page.name for page in ROOT.glob("docs/*.md")}


def test_the_python_page_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = "".join(blocks("docs/python.md", "python"))
    exec(code, {})
    shown = re.findall(r"print\(.*\)  # (.*)", code)
    assert shown, "the page shows no output"
    assert capsys.readouterr().out.splitlines() == shown


def test_the_readmes_example_runs(model_file, tmp_path, monkeypatch):
    (tmp_path / "go1.safetensors").symlink_to(model_file("go1"))
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks("README.md", "python")), names := {})
    assert names["command"][0] > 0


def test_the_example_task_loads(tmp_path):
    (tmp_path / "mine.yaml").write_text(*blocks("docs/tasks.md", "yaml"))
    task = mppi_dk.load_task(tmp_path / "mine.yaml")
    assert (task.mppi.samples, task.costs.effort) == (2000, None)

"""The examples of the README and of docs/ run, and their links and settings hold."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import plif

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\s*)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    for skipped, language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python" and not skipped:
            yield language, text
        elif language == "sh" and not skipped:
            yield from (("sh", line) for line in text.replace("\\\n", " ").splitlines() if line.startswith("plif "))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::plif.PlifWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_the_examples_run(page, sample_results, tmp_path, monkeypatch, command):
    for folder in (ROOT / "sample_data", ROOT / "pipelines", sample_results):
        shutil.copytree(folder, tmp_path / folder.name)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in examples(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            ended = command(*shlex.split(text, comments=True)[1:])
            assert ended.status == 0, f"{text}\n{ended.err}"
    plt.close("all")


@pytest.mark.filterwarnings("ignore::plif.PlifWarning")
@pytest.mark.parametrize(
    "name", ["run", "calibrate", "open_frames", "measure", "open_results", "compare", "export_masks", "run_piv"]
)
def test_each_main_call_has_an_example_that_runs(name, sample_results, tmp_path, monkeypatch):
    for folder in (ROOT / "sample_data", sample_results):
        shutil.copytree(folder, tmp_path / folder.name)
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(getattr(plif, name).__doc__, {"plif": plif}, name, None, 0)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted and not outcome.failed


def test_the_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)", BLOCK.sub("", page.read_text("utf-8"))
        ):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.+)", path.read_text("utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], page


def test_every_setting_is_documented():
    text = (ROOT / "docs/settings.md").read_text("utf-8")
    for name, section in plif.Settings():
        table = text.partition(f"## `[{name}]`")[2].partition("\n## ")[0]
        assert re.findall(r"^\| `(\w+)`", table, re.MULTILINE) == list(type(section).model_fields)


def test_every_column_is_documented(sample_results):
    text = "".join(page.read_text("utf-8") for page in PAGES)
    headers = [path.read_text("utf-8").partition("\n")[0] for path in sample_results.glob("*.csv")]
    assert [column for header in headers for column in header.split(",") if f"`{column}`" not in text] == []

"""The examples in the docs work as written, and their links lead somewhere."""

import re
import shlex
import sys
from pathlib import Path

import pytest
from support import ROOT, cli

from pastune import plugin
from pastune.study.plan import Plan
from pastune.study.toml_file import StudyFile

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("[ir]*/README.md")]


def blocks(language, pages=PAGES):
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in pages
        for number, block in enumerate(
            re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text())
        )
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python(code):
    Path("example.py").write_text(code)
    if "import pastune\n" in code:
        cli("example.py", command=[sys.executable])
    else:
        cli("run", "generated01", "--plugin", "example.py", "--evaluations", 100)


@pytest.mark.parametrize("session", blocks("console"))
def test_commands(session):
    for line in session.splitlines():
        program, *arguments = shlex.split(line.removeprefix("$ "))
        cli(*arguments, **({} if program == "pastune" else {"command": [program]}))


@pytest.mark.parametrize("text", blocks("toml", [ROOT / "docs/studies.md"]))
def test_study(text):
    Path("study.toml").write_text(text)
    plan = Plan(StudyFile.load("study.toml"))
    plan.check_tuning()
    assert [len(s.space.tuned) for s in plan.scenarios(plan.training_cells())] == [3, 3]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_primitive_is_documented():
    page = (ROOT / "docs/operators.md").read_text()
    assert [name for name in plugin.__all__ if name.islower() and name not in page] == []

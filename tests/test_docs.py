"""The examples in the docs work as written, and their links lead somewhere."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from reference_pages import pages
from support import ROOT, cli

from pastune import plugin
from pastune.experiment.resolve import resolve_tuning
from pastune.study.source import StudySource

PAGES = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("[ir]*/README.md")]
TUTORIALS = [*sorted(ROOT.glob("docs/tutorial-*.md")), ROOT / "docs/ward.md"]
TUTORIALS.append(ROOT / "docs/algorithms.md")
REFERENCE = [page for page in PAGES if page not in TUTORIALS]


def blocks(language, pages=REFERENCE):
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in pages
        for number, block in enumerate(
            re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text())
        )
    ]


@pytest.mark.parametrize("code", blocks("python"))
@pytest.mark.slow
def test_python(code):
    Path("example.py").write_text(code)
    if "import pastune\n" in code:
        cli("example.py", command=[sys.executable])
    else:
        cli("run", "generated01", "--plugin", "example.py", "--evaluations", 100)


def follow(session):
    """Runs each command. What is shown under it must be printed, in that order; ... is any text."""
    for step in re.split(r"(?m)^\$ ", session.replace("\\\n", ""))[1:]:
        command, *shown = step.splitlines()
        program, *arguments = shlex.split(command)
        status = 2 * any(line.startswith("Error:") for line in shown)
        done = cli(*arguments, status=status, command=None if program == "pastune" else [program])
        lines = (".*".join(map(re.escape, line.strip().split("..."))) for line in shown)
        pattern = "(?s:.*)".join(rf"^ *{line} *$" for line in lines)
        printed = done.terminal if program == "pastune" else done.stderr + done.stdout
        assert re.search(pattern, printed, re.MULTILINE), printed


def edit(file, diff):
    """Removes the lines that begin with -, and adds those that begin with +."""
    lines = file.read_text().splitlines()
    for change in diff.splitlines():
        {"-": lines.remove, "+": lines.append}[change[0]](change[1:])
    file.write_text("\n".join(lines) + "\n")


@pytest.mark.parametrize("session", blocks("console"))
@pytest.mark.slow
def test_commands(session):
    follow(session)


@pytest.mark.slow
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_tutorial(page):
    shutil.copytree(ROOT / "instances", "instances")
    fences = r'(?s)```(\w+)(?: title="(\S+)")?\n(.*?)```'
    for language, file, block in re.findall(fences, page.read_text()):
        if language == "console":
            follow(block)
        elif language == "python":  # a file, which its first line names
            Path(block.split()[1]).write_text(block)
        elif language == "csv":
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(block)
        elif language == "diff":
            edit(Path(file), block)


@pytest.mark.parametrize("text", blocks("toml", [ROOT / "docs/studies.md"]))
def test_study(text):
    Path("study.toml").write_text(text)
    experiment = resolve_tuning(StudySource.load("study.toml"), Path("out"), will_run=False)
    assert [len(scenario.space.tuned) for scenario in experiment.scenarios] == [3, 3]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_primitive_is_documented():
    names = "operators", "cost-terms", "algorithms"
    page = "".join((ROOT / f"docs/{name}.md").read_text() for name in names)
    assert [name for name in plugin.__all__ if name.islower() and name not in page] == []


def test_the_reference_pages_are_current():
    stale = [path.name for path, text in pages().items() if path.read_text("utf-8") != text]
    assert stale == [], "run `make reference`"

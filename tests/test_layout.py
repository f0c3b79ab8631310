"""The layout that docs/architecture.md describes."""

import ast
import re
import sys
import tomllib
from collections import Counter
from pathlib import Path

from support import ROOT, cli

import pastune

PACKAGE = Path(pastune.__file__).parent
MODULES = {path.relative_to(PACKAGE): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}


def imported_layers(text):
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            above = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                if (name := above + alias.name).startswith("pastune."):
                    yield name.split(".")[1]


def test_the_layers_import_in_one_direction():
    contract, *_ = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"][
        "contracts"
    ]
    depth = {name: k for k, line in enumerate(contract["layers"]) for name in line.split(" | ")}
    upward = []
    for path, text in MODULES.items():
        own = Path(path.parts[0]).stem
        if own not in ("__init__", "__main__"):
            others = (set(imported_layers(text)) & depth.keys()) - {own}
            upward += [(str(path), other) for other in others if depth[other] <= depth[own]]
    assert upward == []


def test_no_class_name_is_used_twice():
    names = Counter()
    for text in MODULES.values():
        names.update(re.findall(r"(?m)^class _?(\w+)", text))
        names.update(re.findall(r"(?m)^([A-Z][a-z]\w*) = (?!TypeVar)", text))  # aliases of types
    assert [name for name, count in names.items() if count > 1] == []


def test_only_results_knows_how_a_folder_is_stored():
    outside = {path: text for path, text in MODULES.items() if path.parts[0] != "results"}
    knows = re.compile(r"sqlite3|results\.(store|migrations)|store.* format 1")
    assert [str(path) for path, text in outside.items() if knows.search(text)] == []


def test_a_study_on_the_benchmarks_format_imports_nothing_of_the_ward(small_file):
    program = f"""
import sys
from pastune.cli.main import run_command
instance = {str(small_file)!r}
study = ["--instance", instance, "--operator", "fixed", "--alpha", "0.1", "--proposals", "50"]
for words in (
    ["solve", instance, "--proposals", "100", "--out", "start.txt"],
    ["run", instance, "--operator", "fixed", "--proposals", "50", "--out", "run"],
    ["run", instance, "--operator", "fixed", "--proposals", "50", "--out", "run"],
    ["check", instance, "run"],
    ["irace", *study, "--backend", "optuna", "--budget", "96", "--validation-runs", "0"],
    ["final", "--runs", "1", "--proposals", "50", "--start", "start.txt", "--no-report"],
):
    assert run_command(words) == 0
import pastune.report.page
print([name for name in sys.modules if name.startswith("pastune.ward")])
"""
    assert cli("-c", program, command=[sys.executable]).stdout.splitlines()[-1] == "[]"

"""A Sphinx extension that adds the navigation, and fills the reference pages from the code."""

import textwrap
from types import ModuleType
from typing import Any

import typer
from public_api import PublicName, public_names
from sphinx.ext.napoleon import Config, GoogleDocstring
from typer.testing import CliRunner

import pastune
from pastune import plugin
from pastune.cli.app import app

# Sphinx warns of a page that is missing here, which fails `make docs`.
NAVIGATION = {
    "Tutorials": "docs/tutorial-research docs/tutorial docs/tutorial-ward",
    "How to": "docs/tuning docs/operators docs/algorithms docs/cost-terms docs/examples "
    "docs/studies docs/results docs/ward docs/python docs/clusters",
    "Concepts": "docs/method docs/solver docs/glossary",
    "Evidence": "docs/reproduction docs/performance results/README",
    "Reference": "docs/commands docs/api docs/plugin-api docs/formats instances/README CHANGELOG",
    "Contributing": "CONTRIBUTING docs/architecture tests/data/README",
}
_DOCSTRING_STYLE = Config(napoleon_use_ivar=True, napoleon_use_rtype=False)


def navigation() -> str:
    return "".join(
        f"\n```{{toctree}}\n:caption: {caption}\n:hidden:\n\n"
        + "\n".join(pages.split())
        + "\n```\n"
        for caption, pages in NAVIGATION.items()
    )


def api_reference(module: ModuleType) -> str:
    entries = "".join(map(_entry, public_names(module)))
    return f"\n```{{eval-rst}}\n.. py:module:: {module.__name__}\n\n{entries}```\n"


def _entry(public: PublicName) -> str:
    body = f"{GoogleDocstring(public.docstring, _DOCSTRING_STYLE)}\n\n"
    body += "".join(map(_entry, public.members))
    head = f".. py:{public.kind}:: {public.name}{public.signature or ''}"
    return f"{head}\n\n{textwrap.indent(body, '   ')}"


def command_reference() -> str:
    sections = []
    for name, command in typer.main.get_command(app).commands.items():
        subcommands = getattr(command, "commands", [])
        for words in [[name, each] for each in subcommands] or [[name]]:
            shown = CliRunner().invoke(app, [*words, "--help"], prog_name="pastune").output
            sections.append(f"\n## pastune {' '.join(words)}\n\n```text\n{shown}```\n")
    return "".join(sections)


def complete_page(_: Any, page: str, source: list[str]) -> None:
    if page == "README":
        source[0] += navigation()
    elif page == "docs/api":
        source[0] += api_reference(pastune)
    elif page == "docs/plugin-api":
        source[0] += api_reference(plugin)
    elif page == "docs/commands":
        source[0] += command_reference()


def setup(sphinx: Any) -> None:
    sphinx.connect("source-read", complete_page)

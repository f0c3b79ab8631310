"""A Sphinx extension that adds the navigation."""

from typing import Any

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


def navigation() -> str:
    return "".join(
        f"\n```{{toctree}}\n:caption: {caption}\n:hidden:\n\n"
        + "\n".join(pages.split())
        + "\n```\n"
        for caption, pages in NAVIGATION.items()
    )


def complete_page(_: Any, page: str, source: list[str]) -> None:
    if page == "README":
        source[0] += navigation()


def setup(sphinx: Any) -> None:
    sphinx.connect("source-read", complete_page)

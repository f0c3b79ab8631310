"""Sphinx's settings. `make docs` builds the manual from the repository's own Markdown files."""

import shutil
import sys
from pathlib import Path

from pygments.lexers import TextLexer

sys.path.insert(0, str(Path(__file__).parent))

import pastune

project = "pastune"
release = pastune.__version__

extensions = ["myst_nb", "navigation"]
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "docs/*.ipynb"]
include_patterns += [f"{folder}/README.md" for folder in ("instances", "results", "tests/data")]
default_role = "literal"  # docstrings quote code as Markdown does
myst_heading_anchors = 3
smartquotes = False  # they would turn --out into a dash
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 900

html_theme = "furo"
html_title = f"pastune {release}"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # a browser will not fetch the summaries from files


def copy_front_page(app, error):
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("build-finished", copy_front_page)

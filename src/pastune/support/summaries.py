"""How a result shows itself in a notebook."""

import html
from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 40


def summary_html(
    title: str, facts: Mapping[str, object], table: "pd.DataFrame | None" = None
) -> str:
    """A title, a line for each fact that is not empty, and a table. All text is escaped."""
    rows = [
        f'<tr><th style="text-align:left">{html.escape(name)}</th>'
        f'<td style="text-align:left">{html.escape(str(value))}</td></tr>'
        for name, value in facts.items()
        if value not in ("", None)
    ]
    parts = [f"<strong>{html.escape(title)}</strong>", f"<table>{''.join(rows)}</table>"]
    if table is not None and len(table):
        parts.append(
            table.to_html(index=False, max_rows=_MOST_ROWS, float_format="{:.6g}".format, na_rep="")
        )
    return f"<div>{''.join(parts)}</div>"

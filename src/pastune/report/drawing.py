"""What all figures share."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from pastune.results.series import BUILT_IN_OPERATORS

STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "text.parse_math": False,  # a $ in a user's name is only a $
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


class Picture(NamedTuple):
    name: str  # of its files
    title: str
    caption: str
    png: bytes
    pdf: bytes

    @property
    def heading(self) -> str:
        """Only the figures that the paper has too are numbered, as they are there."""
        number = re.match(r"figure([0-9]+)-", self.name)
        return f"Figure {number[1]}. {self.title}" if number else self.title


@contextmanager
def house_style() -> Iterator[None]:
    with rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class NotebookFigure(Figure):
    """A figure that a notebook shows by itself, whether or not pyplot has been imported."""

    @house_style()
    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=110)
        return png.getvalue()


def to_picture(figure: Figure, name: str, title: str, caption: str) -> Picture:
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=150, metadata={"Software": None})
    figure.set_layout_engine("none")  # the layout is done, and doing it again is slow
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(name, title, caption, png.getvalue(), pdf.getvalue())


def new_panels(
    count: int, across: int, height: float, width: float = 3.0
) -> tuple[Figure, list[Axes]]:
    across = min(count, across)
    down = math.ceil(count / across)
    figure = NotebookFigure((max(across * width, 5.5), down * height + 0.5), layout="constrained")
    return figure, [figure.add_subplot(down, across, k + 1) for k in range(count)]


def log_scale(axes: Axes) -> None:
    """With plain labels, since mathematical text is switched off."""
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def legend(figure: Figure) -> None:
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    # Operators come first. The other labels are phrases, such as "upper bound".
    entries = dict(sorted(entries.items(), key=lambda entry: " " in entry[0].partition(" [")[0]))
    inches_each = max(1.1, 0.075 * max(map(len, entries)))
    columns = max(1, min(len(entries), int(figure.get_figwidth() / inches_each)))
    figure.legend(
        entries.values(), entries, loc="outside upper center", ncols=columns, frameon=False
    )


# Okabe and Ito's colours, which readers with any colour vision can tell apart. Black is for bounds.
COLOURS = ("#777777", "#0072B2", "#009E73", "#E69F00", "#D55E00", "#CC79A7", "#56B4E9")
_GOLDEN_SECTION = 0.618  # steps of this size along a colour map stay far apart


def operator_colours(names: Iterable[str]) -> dict[str, str]:
    """A built-in operator has the same colour in every report. No two names share one."""
    names = list(dict.fromkeys(names))
    built_in = dict(zip(BUILT_IN_OPERATORS, COLOURS, strict=False))
    colours = {name: built_in[name] for name in names if name in built_in}
    unclaimed = COLOURS[len(built_in) :]
    spare = [*unclaimed, *(each for each in built_in.values() if each not in colours.values())]
    for number, name in enumerate(name for name in names if name not in built_in):
        if number < len(spare):
            colours[name] = spare[number]
        else:
            colours[name] = to_hex(colormaps["turbo"](number * _GOLDEN_SECTION % 1))
    return colours

"""One colour for each operator, in every figure of a report."""

from collections.abc import Iterable

from matplotlib import colormaps
from matplotlib.colors import to_hex

from pastune.results.series import BUILT_IN_OPERATORS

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

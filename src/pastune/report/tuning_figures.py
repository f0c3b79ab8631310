"""The figures about tuning."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pastune.report.comparison import quantity_of
from pastune.report.drawing import COLOURS, Picture, legend, log_scale, new_panels, to_picture
from pastune.report.effects import best_so_far, parameter_effects, run_leads
from pastune.tuning.ablation import AblationStep
from pastune.tuning.record import TuningRecord

_MOST_CELLS_NAMED = 24


def tuning_pictures(
    records: Sequence[TuningRecord], ablations: Mapping[str, list[AblationStep]]
) -> list[Picture]:
    scored = [record for record in records if parameter_effects(record)]
    pictures = [draw(record) for record in scored for draw in (_course, _effects)]
    return pictures + [_ablation(name, steps) for name, steps in ablations.items()]


def _course(record: TuningRecord) -> Picture:
    leads = np.array(run_leads(record.experiments), dtype=float)
    numbers, cells = np.array([row[:2] for row in record.experiments]).T
    # The poorest would squeeze all the others into one colour, and one line.
    low, high = np.nanquantile(leads, [0.15, 1])
    low = min(low, high - 0.1, 0)
    named = len(record.cells) <= _MOST_CELLS_NAMED
    height = 1.2 + 0.14 * min(len(record.cells), _MOST_CELLS_NAMED)
    figure = Figure((9, height + 2.4), layout="constrained")
    grid, climb = figure.subplots(2, height_ratios=[height, 2.4])
    failed = np.isnan(leads)
    dots = grid.scatter(
        numbers + 1, cells, 14, leads, marker="s", vmin=low, vmax=high, linewidths=0
    )
    grid.plot(
        numbers[failed] + 1,
        cells[failed],
        "x",
        ms=4,
        color=COLOURS[4],
        label="failed" if failed.any() else None,
    )
    grid.axvline(
        record.iterations[-1][1][0] + 1, color="black", lw=0.6, ls=":", label="the best elite"
    )
    grid.set(xlabel="configuration", ylim=(len(record.cells) - 0.5, -0.5))
    grid.set_yticks(range(len(record.cells) * named), record.cells * named, fontsize=7)
    grid.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.colorbar(dots, ax=grid, label="lead, %", extend="min", pad=0.01)
    runs = np.arange(1, len(leads) + 1)
    climb.plot(
        runs,
        np.maximum(leads, low),
        "o",
        ms=2.5,
        alpha=0.35,
        mew=0,
        color=COLOURS[1],
        label="a run",
    )
    climb.step(
        runs,
        best_so_far(record.experiments),
        where="post",
        color=COLOURS[4],
        label="the best so far",
    )
    climb.set(xlabel="runs", ylabel="lead, %")
    legend(figure)
    return to_picture(
        figure,
        f"tuning-{record.name}-course",
        f"How the tuning of {record.name} went",
        "Leads are over the first configuration, adjusted for instance and seed; the poorest are "
        "drawn at the bottom of the scale. The best so far is judged by all runs of the tuning, "
        "with less trust in a configuration that had few.",
    )


def _ablation(name: str, steps: Sequence[AblationStep]) -> Picture:
    figure, panels = new_panels(2, 2, height=0.7 + 0.3 * len(steps), width=4.5)
    columns = {
        "the change's own lead, %": ("lead", "low", "high"),
        "the lead so far, %": ("total", "total_low", "total_high"),
    }
    for axes, (title, keys) in zip(panels, columns.items(), strict=True):
        lead, low, high = np.array([[getattr(s, key) for s in steps] for key in keys], dtype=float)
        axes.errorbar(
            lead, range(len(steps)), xerr=[lead - low, high - lead], fmt="o", ms=4, color=COLOURS[1]
        )
        axes.axvline(0, color="0.6", lw=0.8)
        axes.set(xlabel=title, ylim=(len(steps) - 0.5, -0.5), yticks=[])
    labels = [textwrap.shorten(f"{step.parameter}: {step.change}", 48) for step in steps]
    panels[0].set_yticks(range(len(steps)), labels)
    caption = "From the default at the top to the best elite at the bottom, with 95% intervals."
    return to_picture(figure, f"ablation-{name}", f"What made the lead of {name}", caption)


def _effects(record: TuningRecord) -> Picture:
    effects = parameter_effects(record)
    figure, panels = new_panels(len(effects), 4, height=2.0, width=2.25)
    for axes, effect in zip(panels, effects, strict=True):
        values: Any = effect.values
        if isinstance(values[0], str | bool):
            values = list(map(str, values))
        elif max(values) > 30 * min(values) > 0:
            log_scale(axes)
        axes.plot(values, effect.scores, "o", ms=3.5, alpha=0.6, color=COLOURS[1])
        axes.set(title=f"importance {effect.importance:.0%}", xlabel=effect.parameter)
    figure.supylabel("against the best, %", fontsize=9)
    return to_picture(
        figure,
        f"tuning-{record.name}",
        f"Effect of each parameter of {record.name}",
        f"Each dot is a configuration: its {quantity_of(record.measure)}, adjusted for the "
        "instances and seeds it met.",
    )

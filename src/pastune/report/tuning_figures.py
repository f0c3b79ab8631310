"""The figures about tuning."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pastune.report.comparison import quantity_of
from pastune.report.drawing import (
    NotebookFigure,
    Picture,
    house_style,
    legend,
    log_scale,
    new_panels,
    to_picture,
)
from pastune.report.effects import best_so_far, parameter_effects, run_leads
from pastune.results.tuning_records import AblationRecord, TuningRecord

_MOST_CELLS_NAMED = 24


def tuning_pictures(
    records: Sequence[TuningRecord],
    ablations: Mapping[str, AblationRecord],
    colours: Mapping[str, str],
) -> list[Picture]:
    """Two figures for each tuning, and one for each ablation. `colours` is by operator."""
    pictures = []
    for record in records:
        if parameter_effects(record):
            pictures += [_course(record, colours), _effects(record, colours)]
    for name, ablation in ablations.items():
        pictures.append(_ablation(name, ablation, colours[ablation.elite.operator]))
    return pictures


@house_style()
def race_figure(record: TuningRecord, colours: Mapping[str, str]) -> Figure:
    """Each run's lead: by configuration and cell, and in order with the best so far."""
    cell_texts = record.setting.cell_texts
    leads = np.array(run_leads(record.experiments), dtype=float)
    numbers, cells = np.array([row[:2] for row in record.experiments]).T
    # The poorest would squeeze all the others into one colour, and one line.
    low, high = np.nanquantile(leads, [0.15, 1])
    low = min(low, high - 0.1, 0)
    height = 1.2 + 0.14 * min(len(cell_texts), _MOST_CELLS_NAMED)
    figure = NotebookFigure((9, height + 2.4), layout="constrained")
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
        color="black",
        label="failed" if failed.any() else None,
    )
    grid.axvline(
        record.iterations[-1].elites[0] + 1, color="black", lw=0.6, ls=":", label="the best elite"
    )
    grid.set(xlabel="configuration", ylim=(len(cell_texts) - 0.5, -0.5))
    labels = cell_texts if len(cell_texts) <= _MOST_CELLS_NAMED else []
    grid.set_yticks(range(len(labels)), labels, fontsize=7)
    grid.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.colorbar(dots, ax=grid, label="lead, %", extend="min", pad=0.01)
    runs = np.arange(1, len(leads) + 1)
    operators = np.array([record.configurations[number].operator for number in numbers])
    for operator in dict.fromkeys(operators):
        own, label = operators == operator, f"a run of {operator}"
        style = {"ms": 2.5, "alpha": 0.5, "mew": 0, "color": colours[operator]}
        climb.plot(runs[own], np.maximum(leads[own], low), "o", label=label, **style)
    climb.step(
        runs,
        best_so_far(record.experiments),
        where="post",
        color="black",
        label="the best so far",
    )
    climb.set(xlabel="runs", ylabel="lead, %")
    legend(figure)
    return figure


def _course(record: TuningRecord, colours: Mapping[str, str]) -> Picture:
    return to_picture(
        race_figure(record, colours),
        f"tuning-{record.name}-course",
        f"How the tuning of {record.name} went",
        "Leads are over the first configuration, adjusted for instance and seed; the poorest are "
        "drawn at the bottom of the scale. The best so far is judged by all runs of the tuning, "
        "with less trust in a configuration that had few.",
    )


def _ablation(name: str, ablation: AblationRecord, colour: str) -> Picture:
    steps = ablation.steps
    figure, panels = new_panels(2, 2, height=0.7 + 0.3 * len(steps), width=4.5)
    columns = {
        "the change's own lead, %": ("lead", "low", "high"),
        "the lead so far, %": ("total", "total_low", "total_high"),
    }
    for axes, (title, keys) in zip(panels, columns.items(), strict=True):
        lead, low, high = np.array([[getattr(s, key) for s in steps] for key in keys], dtype=float)
        axes.errorbar(
            lead, range(len(steps)), xerr=[lead - low, high - lead], fmt="o", ms=4, color=colour
        )
        axes.axvline(0, color="0.6", lw=0.8)
        axes.set(xlabel=title, ylim=(len(steps) - 0.5, -0.5), yticks=[])
    labels = [textwrap.shorten(f"{step.parameter}: {step.change}", 48) for step in steps]
    panels[0].set_yticks(range(len(steps)), labels)
    caption = (
        "From the default at the top to the best elite at the bottom, with 95% intervals. Leads "
        f"are in percent of {ablation.lead_base}."
    )
    return to_picture(figure, f"ablation-{name}", f"What made the lead of {name}", caption)


def _effects(record: TuningRecord, colours: Mapping[str, str]) -> Picture:
    effects = parameter_effects(record)
    figure, panels = new_panels(len(effects), 4, height=2.0, width=2.25)
    for axes, effect in zip(panels, effects, strict=True):
        values: Any = effect.values
        if isinstance(values[0], str | bool):
            values = list(map(str, values))
        elif max(values) > 30 * min(values) > 0:
            log_scale(axes)
        dot_colours = [colours[operator] for operator in effect.operators]
        axes.scatter(values, effect.scores, 12, dot_colours, alpha=0.6, linewidths=0)
        axes.set(title=f"importance {effect.importance:.0%}", xlabel=effect.parameter)
    figure.supylabel("against the best, %", fontsize=9)
    return to_picture(
        figure,
        f"tuning-{record.name}",
        f"Effect of each parameter of {record.name}",
        f"Each dot is a configuration: its {quantity_of(record.terms.measure)}, adjusted for the "
        "instances and seeds it met.",
    )

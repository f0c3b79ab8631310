"""The figures about tuning."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator
from numpy.typing import NDArray

from pastune.report.comparison import scored_quantity
from pastune.report.drawing import (
    NotebookFigure,
    Picture,
    house_style,
    legend,
    log_scale,
    new_panels,
    to_picture,
)
from pastune.report.effects import lead_at_the_time, parameter_effects, run_leads
from pastune.results.tuning_records import AblationRecord, TuningRecord
from pastune.runs.objectives import quantity_under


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


def _course(record: TuningRecord, colours: Mapping[str, str]) -> Picture:
    caption = (
        f"Leads in {scored_quantity(record)} are over the first configuration, adjusted for "
        "instance and seed; the poorest are drawn at the bottom of the scale. "
    )
    if record.setting.full_length > 1:
        caption += "The large dots are runs at the finals' size. "
    if record.answers:
        caption += (
            "The line is the configuration that the tuner rated best at each point, with the lead "
            "that the runs until then gave it. Those runs also chose it, so they flatter it; the "
            "lead on fresh seeds does not."
        )
    else:
        caption += "An earlier pastune made this tuning, and did not note its answers on the way."
    name, title = f"tuning-{record.name}-course", f"How the tuning of {record.name} went"
    return to_picture(race_figure(record, colours), name, title, caption)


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
        f"in {quantity_under(ablation.objective, 'diversity')} are in percent of "
        f"{ablation.lead_base}."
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
    in_cheap_runs = ""
    if record.setting.full_length > 1:
        in_cheap_runs = f" in the {'small' if record.setting.small_runs else 'short'} runs"
    return to_picture(
        figure,
        f"tuning-{record.name}",
        f"Effect of each parameter of {record.name}",
        f"Each dot is a configuration: its {scored_quantity(record)}{in_cheap_runs}, adjusted for "
        "the instances and seeds it met.",
    )


_MOST_CELLS_NAMED = 24


@house_style()
def race_figure(record: TuningRecord, colours: Mapping[str, str]) -> Figure:
    """Each run's lead: above by configuration and cell, and below against the proposals spent."""
    leads = run_leads(record.experiments)
    # The poorest would squeeze all the others into one colour, and one line.
    low, high = np.nanquantile(leads, [0.15, 1])
    low = min(low, high - 0.1, 0)
    height = 1.2 + 0.14 * min(len(record.setting.cells), _MOST_CELLS_NAMED)
    figure = NotebookFigure((9, height + 2.4), layout="constrained")
    grid, climb = figure.subplots(2, height_ratios=[height, 2.4])
    dots = _draw_grid(grid, record, leads)
    dots.set_clim(low, high)
    figure.colorbar(dots, ax=grid, label="lead, %", extend="min", pad=0.01)

    if record.proposals:
        spent = np.cumsum([0, *record.proposals])  # by the number of runs made
        climb.set(xlabel="proposals spent", ylabel="lead, %")
        climb.xaxis.set_major_formatter(EngFormatter())
    else:
        spent = np.arange(len(leads) + 1)
        climb.set(xlabel="runs", ylabel="lead, %")
    _draw_runs(climb, record, spent[1:], np.maximum(leads, low), colours)
    _draw_answers(climb, record, spent)
    legend(figure)
    return figure


def _draw_grid(axes: Axes, record: TuningRecord, leads: NDArray) -> PathCollection:
    cell_texts, failed = record.setting.cell_texts, np.isnan(leads)
    numbers = np.array([run.configuration + 1 for run in record.experiments])
    cells = np.array([run.cell for run in record.experiments])
    sizes = [36 if run.length > 1 else 14 for run in record.experiments]
    dots = axes.scatter(numbers, cells, sizes, leads, marker="s", linewidths=0)
    if failed.any():
        axes.plot(numbers[failed], cells[failed], "x", ms=4, color="black", label="failed")
    best = record.iterations[-1].elites[0] + 1
    axes.axvline(best, color="black", lw=0.6, ls=":", label="the best elite")
    axes.set(xlabel="configuration", ylim=(len(cell_texts) - 0.5, -0.5))
    labels = cell_texts if len(cell_texts) <= _MOST_CELLS_NAMED else []
    axes.set_yticks(range(len(labels)), labels, fontsize=7)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return dots


def _draw_runs(
    axes: Axes, record: TuningRecord, spent: NDArray, leads: NDArray, colours: Mapping[str, str]
) -> None:
    runs = record.experiments
    operators = np.array([record.configurations[run.configuration].operator for run in runs])
    sizes = np.array([24 if run.length > 1 else 6 for run in runs])
    for operator in dict.fromkeys(operators):
        own, label = operators == operator, f"a run of {operator}"
        colour = colours[operator]
        axes.scatter(spent[own], leads[own], sizes[own], colour, alpha=0.5, lw=0, label=label)


def _draw_answers(axes: Axes, record: TuningRecord, spent: NDArray) -> None:
    """Until its first answer the tuner has only its first configuration, whose lead is 0."""
    if record.answers:
        when = [0, *(spent[answer.runs] for answer in record.answers)]
        leads = [0.0, *(lead_at_the_time(record.experiments, each) for each in record.answers)]
        axes.step(when, leads, where="post", color="black", label="the tuner's answer at the time")
    for lead in record.leads[:1]:
        if lead.difference is not None and lead.low is not None:
            margin, label = lead.difference - lead.low, "the elite on fresh seeds"
            place = 1.03 * spent[-1]
            axes.errorbar(place, lead.difference, margin, fmt="D", ms=4, color="black", label=label)

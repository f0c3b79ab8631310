"""The figures about tuning."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pastune.report.comparison import scored_quantity
from pastune.report.drawing import (
    Picture,
    log_scale,
    new_panels,
    to_picture,
)
from pastune.report.effects import parameter_effects
from pastune.report.race_figure import race_figure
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

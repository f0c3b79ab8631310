"""Draws the pictures of the README and the researcher's tutorial, from real runs."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pastune
from pastune.problem.schedule import first_free_beds
from pastune.report.drawing import COLOURS, house_style
from pastune.report.schedule_figure import draw_schedule

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"


def problem() -> Figure:
    ward = pastune.generate(20, 6, 7, seed=4, beds=14, departments=1)
    start = pastune.solve(ward, proposals=300_000)
    result = pastune.run(ward, start=start.schedule, alpha="4%", proposals=200_000)
    figure = Figure((8.6, 2.7), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    shown = [("The start", start.schedule, start.cost)]
    shown += [
        (f"Schedule {k} of 50", result.population[k - 1], result.costs[k - 1]) for k in (1, 2)
    ]
    for axes, (title, schedule, cost) in zip(panels, shown, strict=True):
        draw_schedule(
            axes, ward, first_free_beds(ward, schedule), start.schedule, range(len(ward.rooms))
        )
        axes.set_title(f"{title}: cost {cost}")
    return figure


def population() -> Figure:
    figure = Figure((8.6, 2.9), layout="constrained")
    *maps, course = figure.subplots(1, 3)
    for axes, name, colour in zip(maps, ("fixed", "anneal"), COLOURS[1::3], strict=False):
        result = pastune.run("generated01", name)
        firsts = result.population[:, result.instance.offsets[:40]]
        counts = np.array([np.bincount(k, minlength=len(result.instance.rooms)) for k in firsts.T])
        image = axes.imshow(counts, cmap="Blues", vmax=10, aspect="auto", interpolation="nearest")
        axes.set(title=f"{name}: entropy {result.entropy:.0f}", xlabel="room", ylabel="patient")
        course.plot(*result.trajectory[["proposals", "entropy"]].T.values, color=colour, label=name)
    figure.colorbar(image, ax=maps, extend="max", label="schedules")
    course.axhline(result.upper_bound, color=COLOURS[0], ls=":", label="upper bound")
    course.set(xlabel="proposals", ylabel="entropy, bits")
    course.set_xticks([0, 500_000, 1_000_000], ["0", "500,000", "1,000,000"])
    course.legend(frameon=False)
    return figure


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    with house_style():
        for draw in (problem, population):
            draw().savefig(PICTURES / f"{draw.__name__}.png", dpi=120, metadata={"Software": None})

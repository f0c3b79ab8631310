"""Draws a schedule as beds by nights."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pastune.problem.instance import Instance
from pastune.problem.schedule import BedStay, Schedule
from pastune.report.drawing import house_style, new_panels

_FILLS = {"F": "#fde3c2", "M": "#cfe6f7", "X": "#e2e2e2"}
_BEDS_IN_PANEL = 80
_MOST_PANELS = 6
_INCHES_FOR_BED = 0.13


@house_style()
def schedule_figure(
    instance: Instance, stays: list[BedStay], title: str, start: Schedule | None = None
) -> Figure:
    """A large hospital is drawn in several panels. Stays that differ from `start` are outlined."""
    beds = int(instance.capacity.sum())
    count = min(-(-beds // _BEDS_IN_PANEL), _MOST_PANELS, len(instance.rooms))
    height = 0.6 + _INCHES_FOR_BED * min(beds / count, 1.5 * _BEDS_IN_PANEL)
    figure, panels = new_panels(count, count, height, width=min(1 + instance.horizon / 7, 9))
    for axes, rooms in zip(panels, np.array_split(range(len(instance.rooms)), count), strict=True):
        draw_schedule(axes, instance, stays, start, range(rooms[0], rooms[-1] + 1))
    key = "orange: women; blue: men" + ("" if start is None else "; outlined: not as in the start")
    figure.suptitle(f"{title}\n{key}", fontsize=9)
    return figure


def draw_schedule(
    axes: Axes, instance: Instance, stays: list[BedStay], start: Schedule | None, rooms: range
) -> None:
    """A bar for each stay in these rooms, with the patient's id if there is space for it."""
    tops = np.cumsum([0, *(instance.capacity[rooms] + 0.5)])
    has_space = tops[-1] <= 2 * _BEDS_IN_PANEL
    bars, fills, outlines = [], [], []
    for index, room, bed, first, end in stays:
        if room not in rooms:
            continue
        patient, item = instance.patients[index], instance.offsets[index] + first
        top = tops[room - rooms.start] + instance.rooms[room].beds.index(bed) + 0.35
        left, right = first + 0.06, end - 0.06
        bars.append([(left, top), (right, top), (right, top + 0.8), (left, top + 0.8)])
        fills.append(_FILLS[patient.gender])
        has_moved = start is not None and start[item - patient.admission] != room
        outlines.append("#1c2126" if has_moved else "none")
        if has_space:
            style = {"ha": "center", "va": "center", "size": 6, "in_layout": False}
            axes.text((first + end) / 2, top + 0.45, patient.id, style)
    axes.add_collection(PolyCollection(bars, fc=fills, ec=outlines, lw=0.6))
    axes.hlines(tops, 0, instance.horizon, color="#c5ccd3", lw=0.6)
    since = f", from {instance.date(0)}" if instance.first_night else ""
    axes.set(xlim=(0, instance.horizon), ylim=(tops[-1], 0), xlabel=f"night{since}", ylabel="room")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    middles, ids = (tops[1:] + tops[:-1]) / 2, [instance.rooms[room].id for room in rooms]
    step = 1 if has_space else len(ids) // 40 + 1
    axes.set_yticks(middles[::step], ids[::step], size=7)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)

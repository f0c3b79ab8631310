"""Times `fixed` against the same algorithm in plain C. It needs `cc`, and an idle machine.

The C program keeps whole stays in one room, so both begin with a start that has no transfers.
"""

import json
import statistics
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import pastune
from pastune.cli.display import print_table
from pastune.formats.catalogue import default_instances
from pastune.problem.costs import Costs, Weights, costs_of
from pastune.problem.rules import with_hard_rules
from pastune.solver.start_solver import quick_schedule

EVALUATIONS, TURNS = 200_000, 3


def plain_c(program: Path, costs: Costs, start: np.ndarray, limit: int) -> dict[str, float]:
    instance, firsts = costs.instance, costs.instance.offsets[:-1]
    sizes = [len(instance.patients), len(instance.rooms), instance.horizon, limit, EVALUATIONS, 1]
    stay_costs = np.add.reduceat(costs.night_cost[costs.profile_of], firsts)
    arrays = [instance.admission, instance.discharge, instance.gender, instance.capacity]
    arrays += [instance.one_gender, stay_costs.ravel(), start[firsts]]
    numbers = " ".join(map(str, np.concatenate([sizes, *arrays]).astype(int)))
    return json.loads(subprocess.check_output([program], input=numbers, text=True))


def compared(program: Path, name: str) -> list[float]:
    """The seconds and the entropy of the C program, and then pastune's."""
    costs = costs_of(pastune.load_instance(name), Weights())
    start = quick_schedule(costs_of(with_hard_rules(costs.instance, ["transfer"]), Weights()), None)
    options = {"start": start, "reference_cost": costs.total(start) / 10}
    runs = [pastune.run(name, "fixed", evaluations=EVALUATIONS, **options) for _ in range(TURNS)]
    theirs = plain_c(program, costs, start, round(10 * runs[0].cost_limit))
    return [theirs["seconds"], theirs["entropy"], min(r.seconds for r in runs), runs[0].entropy]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "baseline"), Path(__file__).with_suffix(".c")
        subprocess.run(["cc", "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
        results = {name: compared(program, name) for name in default_instances()}
    speed_ups = [theirs / ours for theirs, _, ours, _ in results.values()]
    rows = [
        [name, *(f"{figure:.2f}" for figure in figures), f"{speed_up:.1f}"]
        for (name, figures), speed_up in zip(results.items(), speed_ups, strict=True)
    ]
    rows.append(["geometric mean", "", "", "", "", f"{statistics.geometric_mean(speed_ups):.1f}"])
    print_table(["instance", "C, s", "C, entropy", "pastune, s", "entropy", "speed-up"], rows)


if __name__ == "__main__":
    main()

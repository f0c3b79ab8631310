"""A scenario as the files that irace reads. The same files serve irace 3.5 and irace 4."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pastune.operators.space import Configuration
from pastune.tuning.backends.irace.encoding import USUAL_DIGITS, digits_of, encodings, r_names
from pastune.tuning.backends.irace.outputs import SCENARIO_FILE, SIGNATURE
from pastune.tuning.scenario import Scenario


@dataclass(frozen=True)
class IraceCall:
    """One call of irace."""

    budget: int
    seed: int
    entrants: Sequence[Configuration]
    cell_order: Sequence[int] | None = None  # None lets irace shuffle the cells
    settings: Mapping[str, int] = field(default_factory=dict)


def scenario_files(scenario: Scenario, call: IraceCall | None = None) -> dict[str, str]:
    """The text of each file by name. With no call, it is plain irace on the whole budget."""
    space, call = (
        scenario.space,
        call or IraceCall(scenario.budget, scenario.seed, scenario.initial),
    )
    cells = [scenario.cell_words[k] for k in call.cell_order or range(len(scenario.cells))]
    settings = {**call.settings, **({"sampleInstances": 0} if call.cell_order else {})}
    encoded, in_r, digits = encodings(space), r_names(space), digits_of(space)
    # irace 4 takes a constant condition to be about the first candidate alone.
    varying = {
        n: f" | {c.to_r(in_r)}" for n, c in space.conditions.items() if space.verdict(c) is None
    }
    parameters = "".join(
        f'{each.name} "--{each.name} " {each.domain()}{varying.get(name, "")}\n'
        for name, each in encoded.items()
    )
    names = [each.name for each in encoded.values()]
    # irace 4.2 cannot read configurations of one column, so it gets a second that is never active.
    unused = [f"{names[0]}.unused"] if len(names) == 1 else []
    parameters += "".join(f'{name} "" c (none) | {names[0]} != {names[0]}\n' for name in unused)
    expressions = [
        expression for expression in space.forbidden if space.verdict(expression) is None
    ]
    forbidden = "".join(expression.to_r(in_r) + "\n" for expression in expressions)
    files = {"parameters.txt": parameters, "instances.txt": "\n".join(cells) + "\n"}
    common = [
        'parameterFile <- "parameters.txt"',
        'trainInstancesDir <- ""',
        'trainInstancesFile <- "instances.txt"',
        'targetRunner <- "./target-runner"',
        'logFile <- "irace.Rdata"',
        f"maxExperiments <- {call.budget}",
        f"seed <- {call.seed}",
        *(f"{name} <- {value}" for name, value in settings.items()),
    ]
    old, new = [f"digits <- {digits}"], ["postselection <- 0"]
    if call.entrants:
        rows = [
            [
                each.encode(values[name]) if name in values else "NA"
                for name, each in encoded.items()
            ]
            + ["NA"] * len(unused)
            for values in call.entrants
        ]
        table = [names + unused, *rows]
        files["configurations.txt"] = "".join(" ".join(row) + "\n" for row in table)
        common.append('configurationsFile <- "configurations.txt"')
    if forbidden:
        files["forbidden.txt"] = forbidden
        old.append('forbiddenFile <- "forbidden.txt"')
    if forbidden or digits != USUAL_DIGITS:  # irace 4 wants these where 3.5 cannot read them
        sections = f"[forbidden]\n{forbidden}" if forbidden else ""
        files["parameters-irace4.txt"] = f"{parameters}{sections}[global]\ndigits = {digits}\n"
        new.append('parameterFile <- "parameters-irace4.txt"')
    run_budget = scenario.setting("irace").run_budget_text
    lines = [
        f"# Tunes {scenario.name}: each run has {run_budget}. {SIGNATURE}",
        'options(OutDec = ".", warn = 0)  # whatever an R profile has set',
        *common,
        'if (utils::packageVersion("irace") < "3.9") {',
        *(f"  {line}" for line in old),
        "} else {",
        *(f"  {line}" for line in new),
        "}",
    ]
    return files | {SCENARIO_FILE: "\n".join(lines) + "\n"}

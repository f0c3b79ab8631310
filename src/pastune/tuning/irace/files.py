"""A scenario as the files that irace reads. The same files serve irace 3.5 and irace 4."""

from pastune.operators.expressions import r_constant
from pastune.operators.parameters import Categorical, Integer, Ordinal, Real, format_value
from pastune.operators.space import Space
from pastune.tuning.scenario import Scenario

_USUAL_DIGITS = 4


def scenario_files(scenario: Scenario) -> dict[str, str]:
    """The text of each file by name."""
    space = scenario.space
    r_names = _r_names(space)
    parameters = "".join(_parameter_line(space, each.name, r_names) for each in space.tuned)
    forbidden = "".join(rule.to_r(r_names) + "\n" for rule in space.forbidden)
    digits = max([_USUAL_DIGITS, *(each.digits for each in space.tuned if type(each) is Real)])
    files = {"parameters.txt": parameters, "instances.txt": "\n".join(scenario.cell_names) + "\n"}
    common = [
        'parameterFile <- "parameters.txt"',
        'trainInstancesDir <- ""',
        'trainInstancesFile <- "instances.txt"',
        'targetRunner <- "./target-runner"',
        'logFile <- "irace.Rdata"',
        f"maxExperiments <- {scenario.budget}",
        f"seed <- {scenario.seed}",
    ]
    old, new = [f"digits <- {digits}"], ["postselection <- 0"]
    if scenario.initial:
        names = [parameter.name for parameter in space.tuned]
        rows = [[format_value(c[n]) if n in c else "NA" for n in names] for c in scenario.initial]
        files["configurations.txt"] = "".join(" ".join(row) + "\n" for row in [names, *rows])
        common.append('configurationsFile <- "configurations.txt"')
    if forbidden:
        files["forbidden.txt"] = forbidden
        old.append('forbiddenFile <- "forbidden.txt"')
    if forbidden or digits != _USUAL_DIGITS:  # irace 4 wants these where 3.5 cannot read them
        sections = f"[forbidden]\n{forbidden}" if forbidden else ""
        files["parameters-irace4.txt"] = f"{parameters}{sections}[global]\ndigits = {digits}\n"
        new.append('parameterFile <- "parameters-irace4.txt"')
    lines = [
        f"# Tunes {scenario.name}: each run has {scenario.run_budget_text}. Written by pastune.",
        *common,
        'if (utils::packageVersion("irace") < "3.9") {',
        *(f"  {line}" for line in old),
        "} else {",
        *(f"  {line}" for line in new),
        "}",
    ]
    return files | {"scenario.txt": "\n".join(lines) + "\n"}


def _r_names(space: Space) -> dict[str, str]:
    """The R expression for each parameter's value. irace holds choices as strings, and does not
    know of parameters that are not tuned."""
    names: dict[str, str] = {}
    for name, parameter in space.parameters.items():
        if not parameter.tuned:
            names[name] = r_constant(parameter.default)
            if name in space.conditions:
                names[name] = f"ifelse({space.conditions[name].to_r(names)}, {names[name]}, NA)"
        elif isinstance(parameter, Categorical) and not parameter.words:
            kind = "logical" if isinstance(parameter.default, bool) else "numeric"
            names[name] = f"as.{kind}({name})"
        else:
            names[name] = name
    return names


def _parameter_line(space: Space, name: str, r_names: dict[str, str]) -> str:
    parameter = space[name]
    if isinstance(parameter, Real):
        kind = ("i" if isinstance(parameter, Integer) else "r") + ",log" * parameter.log
        values = [format_value(parameter.low), format_value(parameter.high)]
    else:
        assert isinstance(parameter, Categorical)
        kind = "o" if isinstance(parameter, Ordinal) else "c"
        values = [format_value(choice) for choice in parameter.choices]
    condition = f" | {space.conditions[name].to_r(r_names)}" if name in space.conditions else ""
    return f'{name} "--{name} " {kind} ({", ".join(values)}){condition}\n'

"""A scenario as the files that irace reads. The same files serve irace 3.5 and irace 4."""

from pastune.tuning.irace.encoding import USUAL_DIGITS, digits_of, encodings, r_names
from pastune.tuning.scenario import Scenario


def scenario_files(scenario: Scenario) -> dict[str, str]:
    """The text of each file by name."""
    space = scenario.space
    encoded, in_r, digits = encodings(space), r_names(space), digits_of(space)
    # irace 4 takes a constant condition to be about the first candidate alone.
    varying = {
        n: f" | {c.to_r(in_r)}" for n, c in space.conditions.items() if space.verdict(c) is None
    }
    parameters = "".join(
        f'{each.name} "--{each.name} " {each.domain()}{varying.get(name, "")}\n'
        for name, each in encoded.items()
    )
    rules = [rule for rule in space.forbidden if space.verdict(rule) is None]
    forbidden = "".join(rule.to_r(in_r) + "\n" for rule in rules)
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
        names = [each.name for each in encoded.values()]
        rows = [
            [
                each.encode(values[name]) if name in values else "NA"
                for name, each in encoded.items()
            ]
            for values in scenario.initial
        ]
        files["configurations.txt"] = "".join(" ".join(row) + "\n" for row in [names, *rows])
        common.append('configurationsFile <- "configurations.txt"')
    if forbidden:
        files["forbidden.txt"] = forbidden
        old.append('forbiddenFile <- "forbidden.txt"')
    if forbidden or digits != USUAL_DIGITS:  # irace 4 wants these where 3.5 cannot read them
        sections = f"[forbidden]\n{forbidden}" if forbidden else ""
        files["parameters-irace4.txt"] = f"{parameters}{sections}[global]\ndigits = {digits}\n"
        new.append('parameterFile <- "parameters-irace4.txt"')
    lines = [
        f"# Tunes {scenario.name}: each run has {scenario.run_budget_text}. Written by pastune.",
        'options(OutDec = ".", warn = 0)  # whatever an R profile has set',
        *common,
        'if (utils::packageVersion("irace") < "3.9") {',
        *(f"  {line}" for line in old),
        "} else {",
        *(f"  {line}" for line in new),
        "}",
    ]
    return files | {"scenario.txt": "\n".join(lines) + "\n"}

"""A scenario as the files that irace reads. The same files serve irace 3.5 and irace 4."""

from dataclasses import replace

from pastune.results.credit import size_of_small_runs
from pastune.results.tuning_records import Stage
from pastune.search.budget import MAX_USER_SEED
from pastune.tuning.backends.irace.encoding import USUAL_DIGITS, digits_of, encodings, r_names
from pastune.tuning.backends.irace.own_files import SCENARIO_FILE, SIGNATURE
from pastune.tuning.scenario import Scenario, least_budget_for


def elites_kept(scenario: Scenario, stage: Stage) -> int:
    """irace's own number of elites and of iterations, or fewer if the stage has too few runs."""
    sizes = range(1, scenario.survivors + 1)
    return max((size for size in sizes if least_budget_for(size) <= stage.runs), default=1)


def scenario_files(scenario: Scenario, stage: Stage) -> dict[str, str]:
    """The text of each file by name, for irace's race in this stage of the tuning."""
    space, candidates, settings = scenario.space, stage.candidates, {}
    seed = (scenario.seed + 1_000_003 * stage.number) % (MAX_USER_SEED + 1)
    cells = scenario.cell_words
    if not scenario.plain:  # a race meets only some cells, so the instances and alphas take turns
        cells = [cells[index] for index in replace(scenario, seed=seed).cell_order]
        settings["sampleInstances"] = 0
    if (size := elites_kept(scenario, stage)) < scenario.survivors:
        settings |= {"nbIterations": size, "minNbSurvival": size}
        if stage.number:  # the earlier elites must leave room for newcomers
            candidates = candidates[:size]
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
        'targetRunner <- paste0("./target-runner", if (.Platform$OS.type == "windows") ".bat")',
        'logFile <- "irace.Rdata"',
        f"maxExperiments <- {stage.runs}",
        f"seed <- {seed}",
        *(f"{name} <- {value}" for name, value in settings.items()),
    ]
    old, new = [f"digits <- {digits}"], ["postselection <- 0"]
    if candidates:
        rows = [
            [
                each.encode(values[name]) if name in values else "NA"
                for name, each in encoded.items()
            ]
            + ["NA"] * len(unused)
            for values in candidates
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
    lines = [
        f"# Tunes {scenario.name}: each run has {_size_of_runs(scenario)}. {SIGNATURE}",
        'options(OutDec = ".", warn = 0)  # whatever an R profile has set',
        *common,
        'if (utils::packageVersion("irace") < "3.9") {',
        *(f"  {line}" for line in old),
        "} else {",
        *(f"  {line}" for line in new),
        "}",
    ]
    return files | {SCENARIO_FILE: "\n".join(lines) + "\n"}


def _size_of_runs(scenario: Scenario) -> str:
    setting = scenario.setting("irace")
    return size_of_small_runs(setting) if scenario.small_runs else setting.run_budget_text

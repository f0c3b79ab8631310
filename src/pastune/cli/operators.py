"""`pastune operators`."""

from pathlib import Path
from typing import Annotated

import typer

from pastune.cli import options as o
from pastune.cli.display import print_json, print_table
from pastune.errors import InputError


def operators(
    plugin: o.PluginsOption = None,
    template: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a working plug-in to this file, for you to edit."),
    ] = None,
    check: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Test the plug-in in this file, with array bounds checked."
        ),
    ] = None,
    as_json: o.JsonOption = False,
) -> None:
    """List operators, measures, metrics and the like, write a template, or check a plug-in."""
    lines = []
    if template:
        from pastune.support.outputs import FileKind, write_file

        if template.exists():
            raise InputError(f"--template {template}: it exists already; choose another name")
        text = Path(__file__).with_name("plugin_template.txt").read_text()
        write_file(template, text, FileKind("a new file", lambda path: False))
        lines.append(f"Wrote {template}; test it with `pastune operators --check {template}`")
    if check:
        from pastune.execution.plugin_check import check_plugin

        lines += check_plugin(check)
    if not lines:
        _list(plugin or [], as_json)
    elif as_json:
        print_json(messages=lines)
    else:
        print("\n".join(lines))


def _list(plugins: list[Path], as_json: bool) -> None:
    from pastune.execution.metrics import BUILT_IN_METRICS
    from pastune.operators.algorithm import Metric
    from pastune.operators.component import Component
    from pastune.operators.cost_term import CostTerm
    from pastune.operators.interface import Acceptance, Operator, Selection
    from pastune.operators.measure import Measure
    from pastune.operators.parameters import format_value
    from pastune.operators.registry import OPTION_THAT_NAMES, Registry
    from pastune.operators.space import Space

    registry = Registry([*BUILT_IN_METRICS, *plugins])
    spaces: dict[str, list[tuple[Component, Space]]] = {
        "operators": [(each, each.space) for each in registry.all(Operator)],
        "acceptance_rules": [(each, each.own_space) for each in registry.all(Acceptance)],
        "selections": [(each, each.own_space) for each in registry.all(Selection)],
        "measures": [(each, each.own_space) for each in registry.all(Measure)],
        "cost_terms": [(each, each.own_space) for each in registry.all(CostTerm)],
        "metrics": [(each, each.own_space) for each in registry.all(Metric)],
    }
    listing = {
        kind: {
            component.name: {
                "summary": component.summary,
                "parameters": {
                    name: {"default": p.default, "range": p.describe(), "tuned": p.tuned}
                    | {"when": p.when, "help": p.help}
                    for name, p in space.parameters.items()
                },
            }
            for component, space in components
        }
        for kind, components in spaces.items()
    }
    if as_json:
        print_json(**listing)
        return
    for kind, components in spaces.items():
        for component, space in components:
            usage = (
                "" if kind == "operators" else OPTION_THAT_NAMES.get(type(component), "OPERATOR+")
            )
            print(f"{usage}{component.name}: {component.summary}")
            rows = [
                [
                    *(p.name, format_value(p.default)),
                    (p.describe() if p.tuned else "not tuned")
                    + (f" when {p.when}" if p.when else ""),
                    p.help,
                ]
                for p in space.parameters.values()
            ]
            if rows:
                print_table(["parameter", "default", "range", "meaning"], rows, left=4)
            print()

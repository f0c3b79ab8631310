"""How commands refuse a repeated option, and how `--help` groups them and their options."""

from collections import Counter
from dataclasses import fields
from typing import Any

from typer.core import TyperCommand, TyperGroup

from pastune.cli.display import reserve_output_for_json
from pastune.errors import InputError
from pastune.search.budget import Budget

_STOPPING_RULES = [f"--{field.name.replace('_', '-')}" for field in fields(Budget)]

COMMON = "Common options"
# In the order of the page, after the common ones. An option that is in no group is a common one.
OPTION_GROUPS = {
    "Budget": " ".join(["--budget --minutes --runs", *_STOPPING_RULES]),
    "Model": "--protocol --measure --weight --cost --hard --start --reference-cost --transfers",
    "Ward": "--previous --allow-waiting --csv --first-night",
    "Advanced": "--small-population --objective --held-out --validation-runs --warm-start --race "
    "--plain --backend --variant --replace --seed --debug --portable --url --timeout --jobs "
    "--scheduler --report --no-seconds --json --help",
}

COMMAND_GROUPS = {
    "Tune and compare": ("irace", "final", "ablate", "report", "verify"),
    "Try an operator": ("run", "operators", "bound"),
    "Plan a ward": ("solve", "check", "pick", "view"),
    "Use irace's own command line": ("export", "target-runner"),
    "Set up": ("demo", "instances", "doctor"),
}

# By the command's own name.
EXAMPLES = {
    "irace": "pastune irace --operator fixed --instance generated01 --alpha 2% --out tuned",
    "final": "pastune final --runs 10 --out tuned",
    "ablate": "pastune ablate tuned",
    "report": "pastune report tuned",
    "verify": "pastune verify tuned",
    "run": "pastune run generated01 --operator fixed --set x=20 --out tried",
    "operators": "pastune operators --template mine.py",
    "bound": "pastune bound generated01 --alpha 4%",
    "solve": "pastune solve ward.xlsx --previous monday.xlsx --out tuesday.xlsx",
    "check": "pastune check ward.xlsx tuesday.xlsx",
    "pick": "pastune pick tried --apart 12,40 --out plan.csv",
    "view": "pastune view tried",
    "export": "pastune export --operator fixed --instance generated01 --out scenario",
    "target-runner": "pastune target-runner 1 1 42 generated01@0.02 --operator fixed --x 20",
    "demo": "pastune demo --out demo",
    "doctor": "pastune doctor",
    "instances": "pastune instances fetch",
    "list": "pastune instances list",
    "fetch": "pastune instances fetch testdata01",
    "generate": "pastune instances generate --patients 100 --out small.xlsx",
    "convert": "pastune instances convert testdata01 --out testdata01.xlsx",
}


def write_options(command: Any, context: Any, formatter: Any) -> None:
    """Lists the command's arguments, and then its options by group."""
    group_of = {flag: title for title, flags in OPTION_GROUPS.items() for flag in flags.split()}
    order = list(group_of)
    rows: dict[str, list[tuple[int, Any]]] = {t: [] for t in ("Arguments", COMMON, *OPTION_GROUPS)}
    for parameter in command.get_params(context):
        if row := parameter.get_help_record(context):
            flag = max(parameter.opts, key=len)
            title = group_of.get(flag, COMMON) if flag.startswith("-") else "Arguments"
            rows[title].append((order.index(flag) if flag in order else 0, row))
    for title, own in rows.items():
        if own:
            with formatter.section(title):
                formatter.write_dl([row for _, row in sorted(own, key=lambda pair: pair[0])])


def write_example(command: Any, formatter: Any) -> None:
    """The example is not wrapped, so that it can be copied."""
    if command.name in EXAMPLES:
        with formatter.section("Example"):
            formatter.write(f"  {EXAMPLES[command.name]}\n")


class GroupedCommands(TyperGroup):
    """Lists its commands by group, each with the whole first paragraph of its help."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        left = dict(self.commands)
        width = max(map(len, left))
        for title, names in [*COMMAND_GROUPS.items(), ("Commands", tuple(left))]:
            rows = [(name.ljust(width), _summary(left.pop(name))) for name in names if name in left]
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        write_example(self, formatter)


def _summary(command: Any) -> str:
    return " ".join(command.help.partition("\n\n")[0].split())


class StrictCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuses a second value for an option that takes one, where typer would keep the last."""
        *_, in_order = self.make_parser(ctx).parse_args(args=list(args))
        for option, count in Counter(in_order).items():
            if count > 1 and not option.multiple and not getattr(option, "is_flag", False):
                raise InputError(f"{option.opts[0]} takes one value, but is given {count} times")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        if ctx.params.get("as_json"):
            reserve_output_for_json()
        return super().invoke(ctx)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        write_options(self, ctx, formatter)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        write_example(self, formatter)

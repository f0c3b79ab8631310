"""Writes the reference pages from the code. `make reference` runs it, and a test checks them."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import typer
from public_api import PublicName, public_names

import pastune
from pastune import plugin
from pastune.cli.app import app
from pastune.cli.command_classes import COMMAND_GROUPS, COMMON, EXAMPLES, OPTION_GROUPS

DOCS = Path(__file__).parents[1]

_NOTE = "<!-- `make reference` writes this page from the code. Edit the code, not the page. -->\n\n"
_API = """# The Python API

These are the names in `pastune.__all__`. [Using pastune from Python](python.md) shows how they fit
together. In Python, `help(pastune.run)` shows the same text.
"""
_PLUGIN_API = """# The plug-in API

These are the names in `pastune.plugin.__all__`. [Writing plug-ins](operators.md) and [Algorithms
and metrics](algorithms.md) show how they fit together.
"""
_COMMANDS = """# The commands

In a terminal, `pastune COMMAND --help` shows the same text.

With `--json`, a command prints one JSON object. Everything else then goes to standard error,
including what a plug-in prints. The exit status is 2 for a mistake in the input, 1 for a failed
check or run, and 130 for Ctrl-C.
"""


def pages() -> dict[Path, str]:
    """The text that each page should have."""
    texts = {
        "api.md": [_API, *_api_sections(pastune)],
        "plugin-api.md": [_PLUGIN_API, *_api_sections(plugin)],
        "commands.md": [_COMMANDS, *_command_sections()],
    }
    return {DOCS / name: _NOTE + "\n".join(parts) for name, parts in texts.items()}


def _api_sections(module: ModuleType) -> Iterator[str]:
    for public in public_names(module):
        yield _entry(public, f"## {public.name}")
        for member in public.members:
            yield _entry(member, f"### {public.name}.{member.name}")


def _entry(public: PublicName, heading: str) -> str:
    parts = [heading]
    if public.signature is not None:
        call = textwrap.fill(f"{public.name}{public.signature}", 96, subsequent_indent="    ")
        parts.append(f"```text\n{call}\n```")
    text, *sections = re.split(
        r"(?m)^(Args|Attributes|Returns|Raises|Example):\n", public.docstring
    )
    parts.append(_escaped(text.strip()))
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        parts.append(_section(title, textwrap.dedent(body).strip()))
    return "\n\n".join(parts) + "\n"


def _section(title: str, body: str) -> str:
    if title == "Example":
        return f"```pycon\n{body}\n```"
    if title == "Returns":
        return f"**Returns:** {_escaped(' '.join(body.split()))}"
    lines = [f"**{'Arguments' if title == 'Args' else title}:**", ""]
    for item in re.split(r"\n(?=\S)", body):
        name, _, meaning = " ".join(item.split()).partition(": ")
        lines.append(f"- `{name}`: {_escaped(meaning)}")
    return "\n".join(lines)


def _command_sections() -> Iterator[str]:
    commands = typer.main.get_command(app).commands
    for name in (name for group in COMMAND_GROUPS.values() for name in group):
        for own_name, command in getattr(commands[name], "commands", {"": commands[name]}).items():
            yield _command(f"{name} {own_name}".strip(), command)


def _command(words: str, command: Any) -> str:
    """Its options come in the order of `--help`."""
    group_of = {flag: title for title, flags in OPTION_GROUPS.items() for flag in flags.split()}
    titles, rows = ["Arguments", COMMON, *OPTION_GROUPS], []
    for parameter in command.params:
        if not getattr(parameter, "hidden", False):
            group = "Arguments"
            if parameter.opts[0].startswith("-"):
                group = group_of.get(parameter.opts[0], COMMON)
            rows.append((titles.index(group), _row(parameter)))
    table = ["| Argument or option | Meaning |", "|---|---|"]
    table += [row for _, row in sorted(rows, key=lambda pair: pair[0])]
    example = f"```sh\n{EXAMPLES[command.name]}\n```"
    description = _escaped(textwrap.dedent(command.help).strip())
    return "\n\n".join([f"## pastune {words}", description, example, "\n".join(table)]) + "\n"


def _row(parameter: Any) -> str:
    name, meaning = parameter.metavar or parameter.name.upper(), parameter.help or ""
    if parameter.opts[0].startswith("-"):
        flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
        name = flags if parameter.is_flag else f"{flags} {name}"
    has_default = isinstance(parameter.default, int | float | str | Path)
    if has_default and not isinstance(parameter.default, bool):
        default = parameter.default
        meaning += f" [default: {default.as_posix() if isinstance(default, Path) else default}]"
    return "| " + " | ".join(t.replace("|", r"\|") for t in (f"`{name}`", _escaped(meaning))) + " |"


def _escaped(text: str) -> str:
    """Outside of code, these signs would be Markdown."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = [re.sub(r"([*<]|(?<!\w)_)", r"\\\1", part) for part in parts[::2]]
    return "".join(parts)


if __name__ == "__main__":
    for path, content in pages().items():
        path.write_text(content, encoding="utf-8", newline="\n")

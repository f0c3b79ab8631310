"""For every subcommand: no option is dropped unsaid, JSON stands alone, and help is grouped."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from pastune.cli.display import reserve_output_for_json
from pastune.cli.help_pages import write_example, write_options
from pastune.errors import InputError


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

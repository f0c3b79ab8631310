"""Makes a command's options from the settings in `study/settings.py`."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, get_args

import typer

from pastune.study.options import Option
from pastune.study.settings import Setting, offered_by

GivenSettings = dict[str, Any]  # by name, as the public functions take them
CommandFunction = Callable[..., None]


def with_settings(command: str) -> Callable[[CommandFunction], CommandFunction]:
    """Adds the command's settings to its options. Its first parameter gets those that are given."""
    offered = [(setting, setting.option) for setting in offered_by(command) if setting.option]

    def extend(function: CommandFunction) -> CommandFunction:
        @wraps(function)
        def extended(**values: Any) -> None:
            given: GivenSettings = {}
            for setting, option in offered:
                value = values.pop(setting.name)
                if value is not None and value != []:
                    given[setting.name] = option.from_text(value) if option.from_text else value
            function(given, **values)

        _, *own = inspect.signature(function).parameters.values()
        added = [_parameter(setting, option) for setting, option in offered]
        parameters = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in (*added, *own)]
        vars(extended)["__signature__"] = inspect.Signature(parameters)
        extended.__annotations__ = {each.name: each.annotation for each in parameters}
        return extended

    return extend


def _parameter(setting: Setting, option: Option) -> inspect.Parameter:
    """Its default is None, so that an option which is not given leaves the study's value alone."""
    is_repeatable = setting.is_repeatable
    kind: Any = str if option.from_text else _plain_type(setting.field.annotation)
    text = f"{setting.help} [repeatable]" if is_repeatable else setting.help
    declared = typer.Option(option.flag, metavar=option.metavar, help=text, show_default=False)
    annotation = Annotated[(list[kind] if is_repeatable else kind) | None, declared]  # type: ignore[valid-type]
    return inspect.Parameter(
        setting.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _plain_type(annotation: Any) -> type:
    """The int, float, bool or str that is inside an optional, annotated or listed type."""
    while get_args(annotation):
        annotation = get_args(annotation)[0]
    return annotation

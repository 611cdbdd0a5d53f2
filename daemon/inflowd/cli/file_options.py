"""The flags that every command that takes a file shares, made from `ReadOptions`."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import typer
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from inflowd.errors import InputError
from inflowd.formats import ReadOptions

Result = TypeVar("Result")


def with_file_options(command: Callable[..., Result]) -> Callable[..., Result]:
    """Replace a command's keyword-only `options: ReadOptions` by one flag for each option."""
    signature = inspect.signature(command, eval_str=True)
    parameters = [each for each in signature.parameters.values() if each.name != "options"]
    parameters += [_flag(name, field) for name, field in ReadOptions.model_fields.items()]

    @functools.wraps(command)
    def with_flags(*arguments: Any, **keywords: Any) -> Result:
        flags = {name: keywords.pop(name, None) for name in ReadOptions.model_fields}
        return command(*arguments, **keywords, options=_options(flags))

    with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


def _flag(name: str, field: FieldInfo) -> inspect.Parameter:
    kind = get_args(field.annotation)[0]
    metavar = {"min_coverage": "SHARE", "missing": "TEXT"}.get(name, "NAME")
    if get_origin(kind) is Literal:
        metavar = "|".join(get_args(kind)) if len(get_args(kind)) <= 3 else metavar
    option = typer.Option(
        _spelt(name), help=field.description, metavar=metavar, rich_help_panel="Reading the file"
    )
    # Values stay text here, so that a flag and a config key are checked by the same code.
    text = list[str] | None if get_origin(field.annotation) is tuple else str | None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[text, option]
    )


def _options(flags: dict[str, Any]) -> ReadOptions:
    try:
        return ReadOptions(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        raise InputError(f"{_spelt(str(fault['loc'][0]))} {fault['input']}: {cause}.") from None


def _spelt(name: str) -> str:
    return "--" + name.replace("_", "-")

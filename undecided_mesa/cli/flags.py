"""Flags for the model's parameters, made from their declarations, and flags that commands share."""

import inspect
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from undecided_mesa.core.errors import InputError
from undecided_mesa.core.parameters import DECLARED

Command = Callable[..., None]

Seed = Annotated[int | None, typer.Option(help="Fixes every run. Default: drawn, and recorded.")]
Workers = Annotated[int | None, typer.Option(help="Cores to use. Default: all.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where to write. Default: a new folder in results/."),
]
Format = Annotated[str, typer.Option(metavar="png|svg|pdf", help="The kind of picture.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace results already in DIR.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def with_flags(message: str) -> str:
    """Turn each `name` in a message into the flag that the user typed."""
    return re.sub(r"`(\w+)`", lambda match: flag(match[1]), message)


def model_flags(names: Collection[str] = DECLARED) -> Callable[[Command], Command]:
    """Give a command that takes `**flags` one option for each named parameter."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [item for item in signature.parameters.values() if item.kind != item.VAR_KEYWORD]
        added = [_option(name) for name in names]
        command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        command.__annotations__ = {item.name: item.annotation for item in own + added}
        return command

    return decorate


def _option(name: str) -> inspect.Parameter:
    declared = DECLARED[name]
    symbol = f"{declared.symbol}. " if declared.symbol else ""
    default = "" if declared.default is None else f" Default: {declared.default}."
    option = typer.Option(
        flag(name),
        metavar="VALUE",
        help=symbol + declared.meaning + default,
        rich_help_panel="Model",
    )
    # A list, so that a flag given twice is seen twice.
    annotation = Annotated[list[str] | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def grid_and_fixed(flags: dict[str, list[str] | None]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Read the model's flags, and part those with a list or a range from those with one value."""
    grid, fixed = {}, {}
    for name, texts in flags.items():
        values = [value for text in texts or () for value in DECLARED[name].kind.parse(name, text)]
        if len(values) > 1:
            grid[name] = values
        elif values:
            fixed[name] = values[0]
    return grid, fixed


def single_values(flags: dict[str, list[str] | None]) -> dict[str, Any]:
    grid, fixed = grid_and_fixed(flags)
    for name, values in grid.items():
        raise InputError(
            f"`{name}` has {len(values)} values, but this command takes one. "
            "To vary it, use: undecided sweep"
        )
    return fixed

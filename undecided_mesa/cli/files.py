"""Flags that name users' files, and those that say how to read them."""

import os
from typing import Annotated, Any

import typer

import undecided_mesa
from undecided_mesa.core.errors import InputError, shown, suggestion
from undecided_mesa.core.topologies import ALL_TO_ALL, FAMILIES, family_name


def _option(kind: Any, text: str, *names: str) -> Any:
    return Annotated[kind | None, typer.Option(*names, help=text, rich_help_panel="Reading files")]


READING_FLAGS = {
    "network_format": _option(str, "The network file's format. Default: detected."),
    "header": _option(bool, "Whether its first row names the columns.", "--header/--no-header"),
    "columns": _option(str, "Its source,target[,weight] columns, by name or number."),
    "id_column": _option(str, "The agent table's column of node ids."),
    "encoding": _option(str, "The files' text encoding, such as cp1252."),
}


def open_files(values: dict[str, list[Any]], reading: dict[str, Any]) -> None:
    """Replace the paths among the flags' values by what the files hold."""
    unused = {name for name, value in reading.items() if value is not None}
    topologies = (*FAMILIES, ALL_TO_ALL)
    for position, text in enumerate(values.get("network", ())):
        if not isinstance(text, str) or family_name(text) in topologies:
            continue
        if not os.path.exists(os.path.expanduser(text)):
            way_out = suggestion(family_name(text), topologies)
            raise InputError(
                f"`network` is {shown(text)}: neither a file nor a topology. {way_out}"
            )
        values["network"][position] = _network(text, reading)
        unused &= {"id_column"}
    for position, text in enumerate(values.get("agent_table", ())):
        options: dict[str, Any] = {name: reading.get(name) for name in ("id_column", "encoding")}
        values["agent_table"][position] = undecided_mesa.read_agents(text, **options)
        unused -= options.keys()
    for name in unused:
        raise InputError(f"`{name}` says how to read a file, but no such file is given. Drop it.")


def _network(path: str, reading: dict[str, Any]) -> Any:
    from undecided_mesa.core.ties import ties_of

    options: dict[str, Any] = {
        name: reading.get(name) for name in ("header", "columns", "encoding")
    }
    try:
        graph = undecided_mesa.read_network(path, format=reading.get("network_format"), **options)
    except InputError as error:
        raise InputError(str(error).replace("`format`", "`network_format`")) from None
    return ties_of(graph)  # which lets the far larger NetworkX graph go

"""A network as a flag or an experiment file writes it: a topology, a file, or several of those.

timeline:ward.csv,step=1h
groups:clubs.csv
layers:online=friends.csv;offline=small-world:degree=4
"""

import os
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from undecided_mesa.core.errors import InputError, shown, suggestion
from undecided_mesa.core.validators import SWITCH
from undecided_mesa.networks.adjacency import Adjacency
from undecided_mesa.networks.topologies import ALL_TO_ALL, FAMILIES, family_name, is_topology

_COMPOSED = re.compile(r"(layers|timeline|groups):(.*)", re.DOTALL)
_OF_A_TIMELINE = ("step", "start", "repeat", "date_order")
_AN_OPTION = re.compile(r",\s*(?=\w+\s*=)")


class NetworkText(NamedTuple):
    text: str
    path_of: Callable[[str], str] = str  # which finds a file that the text names


def network_of(given: NetworkText, reading: dict[str, Any], directed: bool, signed: bool) -> Any:
    """Open what a text names. `reading` has the options for files, and applies to each."""
    from undecided_mesa.networks.layers import layers

    def existing(path: str) -> str:
        path = given.path_of(path)
        if not os.path.exists(os.path.expanduser(path)):
            hint = suggestion(family_name(os.path.basename(path)), (*FAMILIES, ALL_TO_ALL))
            raise InputError(f"`network` is {shown(path)}: neither a file nor a topology. {hint}")
        return path

    def opened(part: str) -> Any:
        if not (match := _COMPOSED.fullmatch(part)):
            return (
                part if is_topology(part) else graph_in(existing(part), reading, directed, signed)
            )
        kind, rest = match[1], match[2].strip()
        if kind == "layers":
            return layers(**{name: opened(one) for name, one in _named(rest.split(";")).items()})
        path, *options = _AN_OPTION.split(rest) if kind == "timeline" else [rest]
        return _of_a_table(kind, existing(path), _named(options), reading, directed)

    return opened(given.text)


def _named(parts: list[str]) -> dict[str, str]:
    named: dict[str, str] = {}
    for part in parts:
        name, _, value = (word.strip() for word in part.partition("="))
        if not (name and value) or name in named:
            raise InputError(
                f"`network` has {shown(part)}, but each part needs a name of its own and a value, "
                "as in 'layers:online=friends.csv;offline=ring' or 'timeline:ward.csv,step=1h'."
            )
        named[name] = value
    return named


def _of_a_table(
    kind: str, path: str, options: dict[str, str], reading: dict[str, Any], directed: bool
) -> Adjacency:
    from undecided_mesa.networks.groups import groups
    from undecided_mesa.networks.timelines import timeline
    from undecided_mesa.readers.contacts import read_contacts
    from undecided_mesa.readers.memberships import memberships_in

    for name in ("network_format", "count_repeats"):
        if reading.get(name) is not None:
            raise InputError(
                f"`{name}` is for a plain network's file, and not for {kind}. Drop it."
            )
    of_the_file: dict[str, Any] = {
        name: reading.get(name) for name in ("header", "columns", "encoding", "sheet")
    }
    if kind == "groups":
        return groups(memberships_in(path, **of_the_file))
    for name in options.keys() - {*_OF_A_TIMELINE}:
        raise InputError(f"A timeline has no option {name!r}. {suggestion(name, _OF_A_TIMELINE)}")
    [repeat] = SWITCH.parse("repeat", options.get("repeat", "false"))
    contacts = read_contacts(path, date_order=options.get("date_order"), **of_the_file)
    step, start = (_number_or_text(options.get(name)) for name in ("step", "start"))
    try:
        return timeline(contacts, step, start=start, repeat=repeat, directed=directed)
    except InputError as error:  # These are no flags.
        message = re.sub("`(step|start|repeat|contacts)`", r"the timeline's \1", str(error))
        raise InputError(f"In `network`, {message[0].lower()}{message[1:]}") from None


def _number_or_text(text: str | None) -> float | str | None:
    for kind in (int, float):
        try:
            return kind(text or "")
        except ValueError:
            continue
    return text


def graph_in(path: str, reading: dict[str, Any], directed: bool, signed: bool) -> Adjacency:
    from undecided_mesa.readers.networks import network_in

    options: dict[str, Any] = {
        name: reading.get(name) for name in ("header", "columns", "encoding", "sheet")
    }
    try:
        network = network_in(
            path,
            format=reading.get("network_format"),
            directed=directed,
            signed=signed,
            count_repeats=bool(reading.get("count_repeats")),
            **options,
        )
    except InputError as error:
        message = str(error).replace("`format`", "`network_format`")
        hint = " An agent table's is `agent_sheet`." if "has no sheets" in message else ""
        raise InputError(message + hint) from None
    return network.adjacency()

"""A model's agents as a file: a table, or a graph for Gephi."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import pandas as pd

from undecided_mesa.core.errors import InputError
from undecided_mesa.mesa_engine import watching
from undecided_mesa.writers.files import as_path, prepare_folder, replacing, write_table

if TYPE_CHECKING:
    from undecided_mesa.model import UndecidedModel

_GRAPH_WRITERS = {".gexf": nx.write_gexf, ".graphml": nx.write_graphml}
_RESERVED = ("id", "pid", "viz", "spells", "parents", "start", "end")
_HOLDS: dict[Callable[..., object], set[type]] = {
    bool: {bool},
    int: {bool, int},
    float: {bool, int, float},
}


def export_agents(model: "UndecidedModel", path: str | Path, *, overwrite: bool = False) -> Path:
    """Write a model's agents as they are now.

    A vector has a column for each place, such as `tastes_0`. Where the rule's opinion is state,
    `opinion_cluster` has one number for all who agree.

    Args:
        model: The model.
        path: The file. It ends in .csv for a table, or in .gexf or .graphml for the network too.
        overwrite: Replace the file if it exists.

    Returns:
        The file's path.
    """
    file = as_path(path)
    ending = file.suffix.lower()
    if ending not in (".csv", *_GRAPH_WRITERS):
        raise InputError(f"Cannot export to {file}. End its name in .csv, .gexf or .graphml.")
    table, graph = _flat_table(model), None
    if ending != ".csv":
        graph = model.to_graph()
        for name in {*_RESERVED, "label", "type"}.intersection(model._run.ties.adjacency.layers):  # type: ignore[union-attr]
            raise InputError(
                f"A layer is called {name!r}, which has a meaning of its own in such a file. "
                "Rename the layer to export it."
            )
        for node, record in zip(model.ids, table.to_dict("records"), strict=True):
            for name in model.parameters.rule.arguments.state:
                del graph.nodes[node][name]
            graph.nodes[node].update(record)
        graph = _storable(graph)
    prepare_folder(file.parent, overwrite, [file.name])
    if graph is None:
        write_table(file, table.reset_index())
    else:
        with replacing(file) as stream:
            _GRAPH_WRITERS[ending](graph, stream)
    return file


def _flat_table(model: "UndecidedModel") -> pd.DataFrame:
    agents, rule = model.to_dataframe(), model.parameters.rule
    columns = {}
    if rule.opinion and "opinion_cluster" not in agents:
        columns["opinion_cluster"] = np.unique(watching.labels(model._run), return_inverse=True)[1]
    for name, values in agents.items():
        if not getattr(rule.arguments.state.get(name), "length", None):
            columns[name] = values.to_numpy()
            continue
        for place, numbers in enumerate(np.array(values.tolist()).T):
            if (column := f"{name}_{place}") in agents:
                raise InputError(
                    f"The vector {name} needs the column {column}, which is also state. Rename one."
                )
            columns[column] = numbers
    return pd.DataFrame(columns, index=agents.index)


def _storable(graph: nx.Graph) -> nx.Graph:
    """These formats hold only numbers and text, and give some attribute names a meaning."""
    if len(set(map(str, graph))) < len(graph):
        raise InputError(
            "Two nodes are written alike, as 7 and '7' are. Relabel one to export them."
        )
    _make_plain([data for _, data in graph.nodes(data=True)])
    _make_plain([data for _, _, data in graph.edges(data=True)])
    return nx.relabel_nodes(graph, str)


def _make_plain(records: list[dict[str, object]]) -> None:
    """An attribute has one type in a file: the narrowest that holds all of its values."""
    columns: dict[str, list[tuple[dict[str, object], object]]] = {}
    for record in records:
        for name, value in list(record.items()):
            if value is not None and name not in _RESERVED:
                plain = value.item() if isinstance(value, np.generic) else value
                columns.setdefault(_as_xml(name), []).append((record, plain))
        record.clear()
    for name, entries in columns.items():
        kinds = {type(value) for _, value in entries}
        kind = next((one for one, holds in _HOLDS.items() if kinds <= holds), _as_xml)
        for record, value in entries:
            record[name] = kind(value)


def _as_xml(value: object) -> str:
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]", "\ufffd", str(value))

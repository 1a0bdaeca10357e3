"""A model's agents or a result's, drawn on their network."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.networks.adjacency import Adjacency
from undecided_mesa.plots import appearance
from undecided_mesa.plots.appearance import BY_CAMP, BY_CONVICTION, BY_STATE, CAMPS, PALETTES
from undecided_mesa.plots.labels import plain
from undecided_mesa.plots.layouts import layout_of
from undecided_mesa.plots.node_colours import node_colours
from undecided_mesa.plots.palette import COLOURS
from undecided_mesa.plots.style import add_caption, pyplot_figure

if TYPE_CHECKING:
    from networkx import Graph

    from undecided_mesa.model import UndecidedModel

_MARKERS = {"undecided": "o", "positive": "^", "negative": "v"}  # which differ in grey print too
_NEGATIVE_TIE = "#B2182B"


def draw_network(
    model: Any, figure: Figure | None = None, *, colour: Any = None, **cell: Any
) -> Figure:
    """Draw a model's network or a result's, with each agent in a colour.

    A lattice is drawn as touching squares.

    Args:
        model: A model that has a `network`, which is drawn as it is now. Or the result of
            `ensemble` or `sweep` on one network.
        figure: An empty Matplotlib figure to draw on. By default a new one is made.
        colour: A column of a result's `agents` or a model's `to_dataframe`, a node attribute, or
            your own numbers or words: by id, or in the agents' order. A model's agents otherwise
            have the colour of their opinion, or of their conviction under a rule that is about
            clusters. A result's have that of `positive`.
        **cell: For a sweep, the value of each varied parameter.

    Returns:
        The figure.
    """
    if hasattr(model, "_agents_on_network"):
        adjacency, table, caption = model._agents_on_network(cell)
        nobody = np.zeros(len(adjacency.labels), np.uint8)
        agents = Agents(BY_STATE, nobody, nobody.astype(bool), adjacency)
        layout = Layout.on(adjacency.to_graph(), adjacency.labels, agents.ties)
        colour = _usual_column(table) if colour is None else colour
    else:
        _check_model(model, cell)
        model._run.judge()  # which follows any edits since the last step
        agents, table = Agents.of(model), model.to_dataframe()
        layout = Layout.of(model, agents.ties)
        separator = "." if model.parameters.rule.shows else ":"
        result = plain(appearance.result_words(model))
        caption = f"Seed {model.seed}, step {model.steps:,}{separator} {result}"
    own = None
    if colour is not None:
        assert agents.adjacency
        own = node_colours(
            colour, _with_attributes(table, agents.adjacency), agents.adjacency.labels
        )
        agents = replace(agents, colouring=BY_STATE)

    figure = figure or pyplot_figure()
    figure.set_size_inches(6.4, 6.6)
    axes = figure.subplots()
    draw_agents(axes, layout, agents, own.colours if own else None)
    if own:
        own.add_scale(figure, axes)
    elif agents.colouring == BY_CONVICTION:
        add_conviction_scale(figure, axes, appearance.extent_of(model))
    if entries := [*(own.entries if own else ()), *_legend_entries(agents, layout)]:
        figure.legend(handles=entries, loc="outside upper center", ncols=4, frameon=False)
    add_caption(figure, caption)
    return figure


def _check_model(model: Any, cell: dict[str, Any]) -> None:
    if not hasattr(model, "population"):
        raise InputError(
            f"`model` is {shown(model)}, but must be a model, or a result of ensemble or sweep."
        )
    if cell:
        raise InputError(f"draw_network has no keyword {min(cell)!r}. Did you mean `colour`?")
    if model.graph is None:
        raise InputError("This model has no `network` to draw.")


def _usual_column(table: pd.DataFrame) -> str:
    for name in table:
        if name == "positive" or name.startswith("mean_"):
            return name
    raise InputError(
        "This result has no column of agents to colour by. Run it with `keep_convictions`, or give "
        "your own values as `colour`."
    )


def _with_attributes(table: pd.DataFrame, adjacency: Adjacency) -> pd.DataFrame:
    """Add the nodes' attributes, as columns."""
    rows = [adjacency.attributes.get(label, {}) for label in adjacency.labels]
    more = pd.DataFrame(rows, table.index).assign(**adjacency.columns)
    return table.assign(**{str(name): more[name].to_numpy() for name in more if name not in table})


@dataclass(frozen=True)
class Agents:
    """How a model's agents look at one step."""

    colouring: str
    colours: NDArray[np.uint8]  # places in the colouring's palette
    zealots: NDArray[np.bool_]
    adjacency: Adjacency | None

    @classmethod
    def of(cls, model: "UndecidedModel") -> "Agents":
        colouring = appearance.colouring_of(model)
        colours = appearance.colour_numbers(model, colouring).astype(np.uint8)
        return cls(colouring, colours, appearance.zealots_of(model), model._run.ties.adjacency)

    @property
    def ties(self) -> NDArray[np.int64]:
        return np.column_stack(np.divmod(ties_of(self.adjacency), len(self.colours)))

    @property
    def is_negative(self) -> NDArray[np.bool_]:
        """Tell for each of `ties` whether its weight is below 0, in either direction."""
        return np.isin(ties_of(self.adjacency), ties_of(self.adjacency, only_negative=True))


@dataclass(frozen=True)
class Layout:
    places: NDArray[np.number]  # in the unit square, or on a lattice each agent's column and row
    is_lattice: bool

    @classmethod
    def of(cls, model: "UndecidedModel", ties: NDArray[np.int64]) -> "Layout":
        return cls.on(model.graph, model.ids, ties, as_built=not model._run.ties.was_rewired)

    @classmethod
    def on(
        cls, graph: "Graph", ids: Sequence[Hashable], ties: NDArray[np.int64], as_built: bool = True
    ) -> "Layout":
        if (cells := lattice_cells(ids, ties)) is not None:
            return cls(cells, True)
        return cls(layout_of(graph, as_built), False)


def ties_of(adjacency: Adjacency | None, only_negative: bool = False) -> NDArray[np.int64]:
    """Give each tie once, as one end × the number of agents + the other end."""
    if adjacency is None:
        return np.empty(0, np.int64)
    ends = np.sort([adjacency.owners, adjacency.neighbours], axis=0).astype(np.int64)
    if only_negative:
        ends = ends[:, adjacency.weights < 0] if len(adjacency.weights) else ends[:, :0]
    return np.unique(ends[0] * len(adjacency.labels) + ends[1])


def lattice_cells(ids: Sequence[Hashable], ties: NDArray[np.int64]) -> NDArray[np.int64] | None:
    """Give each agent's column and row, if they fill a rectangle with ties between adjacent places.

    That holds for our lattice, and for NetworkX's `grid_2d_graph`, until ties are rewired.
    """
    if not all(isinstance(one, tuple) and list(map(type, one)) == [int, int] for one in ids):
        return None
    cells = np.array(ids)[:, ::-1]
    cells = cells - cells.min(axis=0)
    sides = cells.max(axis=0) + 1
    if sides.prod() != len(ids) or len(ties) < 2 * len(ids) - sides.sum():
        return None
    gaps = np.abs(cells[ties[:, 0]] - cells[ties[:, 1]])
    return cells if np.minimum(gaps, sides - gaps).max() <= 1 else None


def draw_agents(
    axes: Axes, layout: Layout, agents: Agents, colours: NDArray[np.float64] | None = None
) -> list[Artist]:
    """`colours` has a row for each agent, in place of those that it has."""
    places = layout.places
    if colours is None:
        colours = to_rgba_array(PALETTES[agents.colouring])[agents.colours]
    size = float(np.clip(16_000 / len(places), 4, 70))
    drawn: list[Artist] = []
    if layout.is_lattice:
        picture = np.zeros((*(places.max(axis=0)[::-1] + 1), 4))
        columns, rows = places.astype(np.intp).T
        picture[rows, columns] = colours
        drawn.append(axes.imshow(picture, interpolation="none"))
    else:
        lines = places[agents.ties]
        faintness = float(np.clip(10 / np.sqrt(len(lines) + 1), 0.08, 0.6))
        is_negative = agents.is_negative
        ties = LineCollection(
            list(lines[~is_negative]), colors="#666666", linewidths=0.5, alpha=faintness
        )
        drawn.append(axes.add_collection(ties))
        if is_negative.any():
            ties = LineCollection(
                list(lines[is_negative]),
                colors=_NEGATIVE_TIE,
                linestyles="--",
                linewidths=0.8,
                alpha=faintness,
            )
            drawn.append(axes.add_collection(ties))
        groups = [("agents", "o", np.ones(len(places), bool))]
        if agents.colouring == BY_CAMP:
            groups = [(c, _MARKERS[c], agents.colours == side + 1) for c, side in CAMPS.items()]
        for name, marker, chosen in groups:
            x, y = places[chosen].T
            dots = axes.scatter(x, y, size, colours[chosen], marker=marker, linewidths=0, zorder=2)
            dots.set_clip_on(False)  # A flat picture's margin is narrower than a dot.
            dots.set_label(f"{name} ({len(x):,})")
            drawn.append(dots)
    if agents.zealots.any():
        x, y = places[agents.zealots].T
        drawn.append(
            axes.scatter(x, y, 2.2 * size, facecolors="none", edgecolors="black", zorder=3)
        )
    axes.set_aspect("equal")
    axes.set_axis_off()
    return drawn


def add_conviction_scale(figure: Figure, axes: Axes, extent: appearance.Extent) -> None:
    scale = ScalarMappable(Normalize(*extent.ends), ListedColormap(PALETTES[BY_CONVICTION]))
    figure.colorbar(scale, ax=axes, label="Conviction", shrink=0.6)


def _legend_entries(agents: Agents, layout: Layout) -> list[Line2D]:
    entries = []
    if agents.colouring == BY_CAMP:
        for camp, side in CAMPS.items():
            marker = "s" if layout.is_lattice else _MARKERS[camp]
            label = f"{camp} ({(agents.colours == side + 1).sum():,})"
            entries.append(Line2D([], [], ls="", marker=marker, color=COLOURS[camp], label=label))
    if agents.zealots.any():
        label = f"zealots ({agents.zealots.sum():,})"
        entries.append(Line2D([], [], ls="", marker="o", mfc="none", color="black", label=label))
    if not layout.is_lattice and (count := agents.is_negative.sum()):
        label = f"negative ties ({count:,})"
        entries.append(Line2D([], [], ls="--", lw=0.8, color=_NEGATIVE_TIE, label=label))
    return entries

"""A model's agents and ties, as the data that network.vue draws."""

import json
import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.app import drawings, svg
from undecided_mesa.app.drawings import has_ended
from undecided_mesa.app.limits import MAX_DRAWN_TIES
from undecided_mesa.app.zealots import kind_numbers, zealot_sides
from undecided_mesa.networks.adjacency import Adjacency
from undecided_mesa.parameters.change_checks import kinds_of
from undecided_mesa.plots import appearance
from undecided_mesa.plots.appearance import BY_CAMP, BY_CONVICTION, BY_STATE, PALETTES
from undecided_mesa.plots.layouts import check_drawable, layout_of
from undecided_mesa.plots.networks import lattice_cells, ties_of
from undecided_mesa.plots.palette import COLOURS

if TYPE_CHECKING:
    from undecided_mesa.model import UndecidedModel

_WIDTH = svg.WIDTH - 24
_NOTE_HEIGHT = 20
_REWIRED = 0.3  # the share of new ties at which the old places no longer show the structure
# A layout costs more than a step, so a large network keeps one for a step per so many agents.
_AGENTS_PER_STEP = 500
_LONGEST_STATE = 40  # characters
_SHAPES = "●■▲◆▼"  # of the kinds, as network.vue draws them
_NONE = np.empty(0, np.int64)


class NetworkPicture:
    """Keeps a layout from frame to frame, and from model to model on the same network."""

    def __init__(self) -> None:
        self._model: UndecidedModel | None = None
        self._adjacency: Adjacency | None = None  # that the layout goes by
        self._names: list[str] = []
        self._ties = self._ties_of_places = _NONE  # as `ties_of` gives them
        self._places = np.empty((0, 2))
        self._bottom = 0  # of the room for the agents
        self._cell_size = 0.0  # of a lattice, and 0 for any other network
        self._touching = _NONE  # the pairs of a lattice's cells that share a side
        self._is_as_built = True
        self._placed_at = 0  # the step of the last layout
        self._still = ""
        self._drawn: tuple[Adjacency | None, NDArray[np.int64], str] = (None, _NONE, "[]")

    def of(self, model: "UndecidedModel", colouring: str = "", layer: str = "") -> dict[str, str]:
        """Give what changes with the layout, with the ties, and with every step, each apart."""
        check_drawable(model.n_agents)
        # The run's arrays, and not the graph, which another thread may be editing.
        now = model._run.ties.adjacency
        self._follow_layout(model, now)
        shown = None if self._cell_size else now and now.layers.get(layer, now)
        if shown is not self._drawn[0]:
            ties = ties_of(shown)
            ends = np.column_stack(np.divmod(ties[:: _stride(ties)], model.n_agents))
            self._drawn = (shown, ties, json.dumps(ends.tolist()))
        _, ties, drawn = self._drawn
        return {"still": self._still, "ties": drawn, **self._moving(model, colouring, ties)}

    def _follow_layout(self, model: "UndecidedModel", adjacency: Adjacency | None) -> None:
        is_new, has_windows = model is not self._model, bool(adjacency and adjacency.timelines)
        if has_windows:  # Agents keep their places, by all the ties that they ever have.
            adjacency = model.parameters.ties_for(model.seed) if is_new else self._adjacency
        ties = self._ties if adjacency is self._adjacency else ties_of(adjacency)
        if is_new:
            names = [str(name) for name in model.ids]
            has_note = has_windows or bool(kinds_of(model.parameters.rule))
            bottom = svg.HEIGHT - _NOTE_HEIGHT * has_note
            is_same = (names, bottom) == (self._names, self._bottom) and np.array_equal(
                ties, self._ties_of_places
            )
            needs_places = not (is_same and self._is_as_built) or bool(self._cell_size)
            self._names, self._bottom = names, bottom
        elif has_ended(model) or self._cell_size:
            # A lattice's cells hide its ties, so they last only while those stay.
            needs_places = self._is_rewired(ties, 0)
        else:
            is_due = model.steps - self._placed_at >= model.n_agents // _AGENTS_PER_STEP
            needs_places = is_due and self._is_rewired(ties, _REWIRED)
        if needs_places:
            self._is_as_built = is_new and not model._run.ties.was_rewired
            self._place(model, adjacency, ties)
            self._still = self._described(_NONE if self._cell_size else ties)
        if needs_places or is_new:
            self._ties_of_places, self._placed_at = ties, model.steps
        self._model, self._adjacency, self._ties = model, adjacency, ties

    def _is_rewired(self, ties: NDArray[np.int64], share: float) -> bool:
        if ties is self._ties_of_places:
            return False
        changed = len(np.setxor1d(ties, self._ties_of_places, assume_unique=True))
        return changed > 2 * share * len(ties)

    def _place(
        self, model: "UndecidedModel", adjacency: Adjacency | None, ties: NDArray[np.int64]
    ) -> None:
        count, self._cell_size, self._touching = model.n_agents, 0.0, _NONE
        cells = lattice_cells(model.ids, np.column_stack(np.divmod(ties, count)))
        if cells is not None and not (adjacency and adjacency.is_composed):
            self._place_cells(cells, has_borders=bool(model.parameters.rule.opinion))
            return
        height = self._bottom - svg.TOP - 20
        if adjacency is None:
            columns = math.ceil(math.sqrt(count * _WIDTH / height))
            rows, column = np.divmod(np.arange(count), columns)
            places = np.column_stack([(column + 0.5) / columns, (rows + 0.5) / (rows[-1] + 1)])
        else:
            places = layout_of(adjacency.to_graph(), self._is_as_built)
            places = (places - 0.5) / np.maximum(np.ptp(places, axis=0), 0.2) + 0.5
        if len(self._places) == count and model is self._model:
            # Mirror a new layout to match the last, so that groups do not swap sides.
            likeness = ((places - 0.5) * (self._places - self._places.mean(axis=0))).sum(axis=0)
            places = np.where(likeness < 0, 1 - places, places)
        self._places = places * (_WIDTH, height) + (12, svg.TOP + 8)

    def _place_cells(self, cells: NDArray[np.int64], has_borders: bool) -> None:
        sides, room = cells.max(axis=0) + 1, np.array([svg.WIDTH, self._bottom - svg.TOP])
        self._cell_size = float((room / sides).min())
        self._places = (cells + 0.5 - sides / 2) * self._cell_size + room / 2 + (0, svg.TOP)
        if has_borders:
            agents = np.empty(sides, np.int64)
            agents[cells[:, 0], cells[:, 1]] = np.arange(len(cells))
            pairs = (np.stack([one[:-1], one[1:]], axis=2) for one in (agents, agents.T))
            self._touching = np.concatenate([one.reshape(-1, 2) for one in pairs])

    def _described(self, ties: NDArray[np.int64]) -> str:
        count = len(self._names)
        degrees = np.bincount(np.ravel(np.divmod(ties, count)), minlength=count)
        sizes = np.full(count, np.clip(260 / math.sqrt(count), 2.5, 15))
        if self._cell_size:
            sizes[:] = self._cell_size + 0.02  # which rounding cannot turn into a gap
        elif len(ties):  # a hub's dot is larger, in a few sizes so that each is one element
            sizes *= 0.6 * np.sqrt(degrees / degrees.mean()).round().clip(1, 3) ** 0.8
        return json.dumps(
            {
                "names": self._names,
                "places": self._places.round(2 if self._cell_size else 1).tolist(),
                "sizes": sizes.round(2).tolist(),
                "ranks": np.argsort(np.argsort(-degrees, kind="stable")).tolist(),
                "touching": self._touching.tolist(),
                "isLattice": bool(self._cell_size),
                "palettes": PALETTES,
                "opposed": COLOURS["mixed"],
            }
        )

    def _moving(
        self, model: "UndecidedModel", colouring: str, ties: NDArray[np.int64]
    ) -> dict[str, str]:
        colouring = colouring or appearance.colouring_of(model)
        names, groups = list[str](), _NONE
        if colouring == BY_STATE:
            names, groups, numbers = appearance.states_of(model)
        else:
            numbers = appearance.colour_numbers(model, colouring)
        sides = zealot_sides(model)
        # A zealot who was made just now is drawn on its side, which it takes in the next step.
        if colouring != BY_STATE and model.steps in drawings.changes_of(model).by_step:
            is_new = (sides != 0) & (sides != appearance.colour_numbers(model, BY_CAMP) - 1)
            numbers[is_new] = (sides[is_new] > 0) * (len(PALETTES[colouring]) - 1)
        letters = np.where(sides, ord("A"), ord("a")) + numbers
        kinds = kind_numbers(model)
        states = {
            "names": [_shortened(name) for name in names],
            "groups": groups.tolist(),
            "kindNames": kinds_of(model.parameters.rule),
            "kinds": [] if kinds is None else kinds.tolist(),
        }
        legend = self._legend(model, colouring, groups if names else numbers, ties)
        return {
            "colouring": colouring,
            "legend": legend,
            "note": _note(model, states["kinds"], ties),
            "states": json.dumps(states),
            "moving": letters.astype(np.uint8).tobytes().decode(),
        }

    def _legend(
        self,
        model: "UndecidedModel",
        colouring: str,
        numbers: NDArray[np.int64],
        ties: NDArray[np.int64],
    ) -> str:
        if colouring == BY_CONVICTION:
            low, high = appearance.extent_of(model).ends
            return svg.colour_scale(PALETTES[colouring], f"Conviction: {low:g}", f"{high:g}")
        one, other = numbers[np.array(np.divmod(ties, len(numbers)))]
        has_ties = len(self._ties) and not self._cell_size
        if colouring == BY_CAMP:
            entries = [(camp, camp) for camp in drawings.camps_of(model)]
            opposed = ("mixed", f"opposed ties: {(abs(one - other) == 2).sum():,}")
            return svg.legend([*entries, opposed] if has_ties else entries)
        count, colours = numbers.max() + 1, len(PALETTES[BY_STATE])
        words = (
            f"{count:,} {'value' if count == 1 else 'values'} of {model.parameters.rule.opinion}"
        )
        if self._cell_size:
            return svg.legend([("", f"{words}. Borders show where it differs.")])
        words += f", in {colours} colours" if count > colours else ""
        unlike = ("mixed", f"unlike ties: {(one != other).sum():,}")
        return svg.legend([("", words), unlike] if has_ties else [("", words)])


def _stride(ties: NDArray[np.int64]) -> int:
    return max(1, math.ceil(len(ties) / MAX_DRAWN_TIES))


def _note(model: "UndecidedModel", kinds: list[int], ties: NDArray[np.int64]) -> str:
    parts = [
        f"{_SHAPES[number % len(_SHAPES)]} {kind} {kinds.count(number):,}"
        for number, kind in enumerate(kinds_of(model.parameters.rule))
    ]
    if (adjacency := model._run.ties.adjacency) and adjacency.timelines:
        windows = next(iter(adjacency.timelines.values()))
        window = (max(1, model.steps) - 1) % windows.n_windows + 1
        parts.append(f"Window {window:,} of {windows.n_windows:,}")
    if (stride := _stride(ties)) > 1:
        parts.append(f"1 tie in {stride} is drawn")
    return "\N{EM SPACE}".join(parts)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_STATE else f"{name[: _LONGEST_STATE - 1]}…"

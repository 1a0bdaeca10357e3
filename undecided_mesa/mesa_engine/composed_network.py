"""A model's layers, timeline or groups. Their record is the truth, and the graph only shows it."""

from random import Random
from typing import Any

import numpy as np

from undecided_mesa.core.errors import InputError
from undecided_mesa.mesa_engine.live_network import LiveNetwork, with_edits
from undecided_mesa.networks.adjacency import Adjacency
from undecided_mesa.networks.joining import at_step, with_layers
from undecided_mesa.networks.rows import Rows, groups_of
from undecided_mesa.runtime.writes import block_to_rewire

ONLY_SHOWN = (
    "Under layers, a timeline or groups, model.graph and model.grid only show the ties, and cannot "
    "be edited or replaced. Change a layer with agent.layers[name].tie(other) and untie."
)


def live_network(adjacency: Adjacency, random: Random) -> LiveNetwork:
    return (ComposedNetwork if adjacency.is_composed else LiveNetwork)(adjacency, random)


class ComposedNetwork(LiveNetwork):
    """Blocks are numbered as in `networks/rows.py`: 0 is the union, and the layers follow."""

    def __init__(self, adjacency: Adjacency, random: Random) -> None:
        super().__init__(at_step(adjacency, 0), random)
        self._groups: Rows | None = None

    def replace(self, graph: Any) -> None:
        raise InputError(ONLY_SHOWN)

    def _refuse_other_edits(self) -> None:
        if not self._is_as_noted(self._edited_graph()):
            raise InputError(ONLY_SHOWN)

    def follow_edits(self, weighted: bool, signed: bool) -> bool:
        self._refuse_other_edits()
        were_noted = self._edge_data is not None
        if weighted and self._weights_changed() and were_noted:
            self._weights = []  # so that the next look objects too
            raise InputError(ONLY_SHOWN)
        if not self._edited:
            return False
        layers = {
            name: with_edits(layer, self._edited[block]) if block in self._edited else layer
            for block, (name, layer) in enumerate(self.adjacency.layers.items(), 1)
        }
        self.adjacency = with_layers(self.adjacency, layers)
        self._edited.clear()
        self.version += 1
        return True

    def ties_of(self, number: int, signed: bool) -> dict[int, float]:
        return self.ties_in(0, number)

    def ties_in(self, block: int, number: int) -> dict[int, float]:
        ties = self.adjacency.blocks[block]
        arcs = slice(*ties.offsets[number : number + 2])
        others, weights = ties.neighbours[arcs].tolist(), ties.weights[arcs].tolist()
        row = dict(zip(others, weights or [1.0] * len(others), strict=True))
        if edits := self._edited.get(block, {}).get(number):
            return {other: weight for other, weight in sorted((row | edits).items()) if weight}
        return row

    def groups_in(self, block: int, number: int) -> list[list[int]]:
        self._groups = self._groups or groups_of(self.adjacency)
        offsets, items, _ = self._groups
        row = block * len(self.ids) + number
        own = items[offsets[row] : offsets[row + 1]].tolist()
        return [items[offsets[group] : offsets[group + 1]].tolist() for group in own]

    def set_tie(self, block: int, one: int, other: int, weight: float) -> None:
        """Set a tie's weight in a layer, where 0 cuts it, and have the union follow."""
        self._refuse_other_edits()
        block = block_to_rewire(block, len(self.adjacency.layers), self.adjacency.fixed_blocks)
        self._set(block, one, other, weight)
        total = 0.0
        for layer in range(1, len(self.adjacency.blocks)):
            total += self.ties_in(layer, one).get(other, 0.0)
        total = total if self.adjacency.adds_weights else float(np.sign(total))
        self._set(0, one, other, total)
        if total:
            self.tie(one, other, total)
        else:
            self.untie(one, other)
        self._note_as_current()

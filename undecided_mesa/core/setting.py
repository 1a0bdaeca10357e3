"""Parameters in the two shapes that compiled code reads.

A `World` holds what decides who meets whom. A cell holds the numbers, which may differ between
runs that share a world.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.parameters import MAX_STEPS, Parameters

# Equal camps drift back in over about 2 / (Δ (1 - 2 Pr)) steps, so this covers Pr up to 0.48.
_SETTLING_DISTANCE = 50

CELL = np.dtype(
    [
        ("p_undecided", "f8"),
        ("p_positive", "f8"),
        ("delta", "f8"),
        ("asymmetry", "f8"),
        ("threshold", "f8"),
        ("max_conviction", "f8"),
        ("p_repel", "f8"),
        ("max_steps", "i8"),
        ("settle_steps", "i8"),
    ]
)
CELL_FIELDS: tuple[str, ...] = CELL.names or ()
Cell = Any  # one record of a CELL array


class World(NamedTuple):
    n_agents: int
    random_pairs: bool


def world_of(parameters: Parameters) -> World:
    return World(parameters.n_agents, parameters.scheduler == "random_pairs")


def cells_of(parameters: Parameters, varied: Mapping[str, Any], count: int = 1) -> NDArray[Any]:
    """Make `count` cells, taking a column of values for each varied parameter."""
    cells = np.zeros(count, CELL)
    for name in CELL_FIELDS:
        value = varied.get(name, getattr(parameters, name))
        if name == "settle_steps" and value is None:
            distance = np.maximum(cells["delta"], _SETTLING_DISTANCE / MAX_STEPS)
            value = np.ceil(_SETTLING_DISTANCE / distance)
        cells[name] = value
    return cells

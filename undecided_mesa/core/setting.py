"""Parameters in the two shapes that compiled code reads.

A `World` holds who can meet whom, and what is given agent by agent. A cell holds the numbers,
which may differ between runs that share a world.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.agreement import check_has_weights
from undecided_mesa.core.parameters import MAX_STEPS, Parameters
from undecided_mesa.core.population import PerAgent
from undecided_mesa.core.ties import Ties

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
        ("sensitivity", "f8"),
        ("p_positive_zealots", "f8"),
        ("p_negative_zealots", "f8"),
        ("max_steps", "i8"),
        ("settle_steps", "i8"),
    ]
)
CELL_FIELDS: tuple[str, ...] = CELL.names or ()
Cell = Any  # one record of a CELL array


# Agents are an array by [layer, agent]. Where all are alike it has the first layer alone.
CONVICTION, THRESHOLD, SENSITIVITY = range(3)


class World(NamedTuple):
    """An array is empty where it does not apply: `offsets` without a network, and so on."""

    n_agents: int
    random_pairs: bool
    offsets: NDArray[np.int64]
    neighbours: NDArray[np.uint32]
    cumulative_weights: NDArray[np.float64]
    zealots_on_hubs: bool
    undecided_on_hubs: bool
    thresholds: NDArray[np.float64]
    one_threshold: bool
    sensitivities: NDArray[np.float64]
    convictions: NDArray[np.float64]
    opinions: NDArray[np.float64]
    survey: NDArray[np.float64]
    survey_points: int


def world_of(parameters: Parameters, ties: Ties | None = None) -> World:
    def by_agent(value: Any) -> NDArray[np.float64]:
        return value.values if isinstance(value, PerAgent) else np.empty(0)

    if parameters.weighted:
        check_has_weights(ties)
    thresholds = by_agent(parameters.threshold)
    return World(
        parameters.n_agents,
        parameters.scheduler == "random_pairs",
        ties.offsets if ties else np.empty(0, np.int64),
        ties.neighbours if ties else np.empty(0, np.uint32),
        ties.cumulative_weights if ties and parameters.weighted else np.empty(0),
        parameters.zealot_placement == "hubs",
        parameters.undecided_placement == "hubs",
        thresholds,
        bool((thresholds == thresholds[:1]).all()),
        by_agent(parameters.sensitivity),
        by_agent(parameters.convictions),
        by_agent(parameters.opinions),
        by_agent(parameters.survey),
        parameters.survey_points or 0,
    )


def layers_needed(world: World, cells: NDArray[Any]) -> int:
    zealots = cells["p_positive_zealots"].any() or cells["p_negative_zealots"].any()
    return 3 if zealots or len(world.thresholds) or (cells["sensitivity"] != 1).any() else 1


def cells_of(parameters: Parameters, varied: Mapping[str, Any], count: int = 1) -> NDArray[Any]:
    """Make `count` cells, taking a column of values for each varied parameter."""
    cells = np.zeros(count, CELL)
    for name in CELL_FIELDS:
        value = varied.get(name, getattr(parameters, name))
        if name == "settle_steps" and value is None:
            distance = np.maximum(cells["delta"], _SETTLING_DISTANCE / MAX_STEPS)
            value = np.ceil(_SETTLING_DISTANCE / distance)
        cells[name] = np.nan if isinstance(value, PerAgent) else value  # the world has those
    return cells

"""The convictions that a run starts from.

Agents stand in a random line. The first are undecided, the next positive, and the rest negative.
"""

from math import floor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core import streams
from undecided_mesa.core.jit import compiled, internal, shared
from undecided_mesa.core.rule import clipped
from undecided_mesa.core.setting import Cell, World


class Lots(NamedTuple):
    """The random part of a start, which all cells under one seed share."""

    places: NDArray[np.uint32]  # each agent's place in the line
    spots: NDArray[np.float64]  # how far along its band each agent is
    spare_coin: float


@internal
def draw_lots(seed: np.uint64, world: World) -> Lots:
    spots = np.empty(world.n_agents)
    streams.fill_units(spots, streams.stream_of(seed, streams.START_SPOTS, 0))
    places = streams.permutation(streams.stream_of(seed, streams.LINE_UP, 0), world.n_agents)
    return Lots(places, spots, streams.unit(streams.stream_of(seed, streams.SPARE_AGENT, 0)))


@shared
def portion(share: float, count: int) -> float:
    """Multiply as decimals would: 0.55 of 900 is 495, and not a rounding error more."""
    product = share * count
    nearest_half = floor(2 * product + 0.5) / 2
    return nearest_half if abs(product - nearest_half) <= product * 2.0**-50 else product


@shared
def conviction_in_band(opinion: int, spot: float, threshold: float, bound: float) -> float:
    # The floor keeps rounding from putting a decided agent on the threshold itself.
    strength = clipped(max(bound - (bound - threshold) * spot, threshold * (1 + 2.0**-52)), bound)
    return threshold * (2 * spot - 1) if opinion == 0 else opinion * strength


@internal
def fill_start(convictions: NDArray[np.float64], lots: Lots, world: World, cell: Cell) -> None:
    undecided = floor(portion(cell.p_undecided, world.n_agents) + 0.5)
    expected = portion(cell.p_positive, world.n_agents - undecided)
    # At small Δ one spare agent decides the winner, so a fraction is never just rounded.
    positive = floor(expected) + (lots.spare_coin < expected - floor(expected))
    places, spots = lots.places, lots.spots
    threshold, bound = cell.threshold, cell.max_conviction
    for agent in range(world.n_agents):
        place = places[agent]
        opinion = 0 if place < undecided else 1 if place < undecided + positive else -1
        convictions[agent] = conviction_in_band(opinion, spots[agent], threshold, bound)


@compiled
def starting_convictions(seed: np.uint64, world: World, cell: Cell) -> NDArray[np.float64]:
    convictions = np.empty(world.n_agents)
    fill_start(convictions, draw_lots(seed, world), world, cell)
    return convictions

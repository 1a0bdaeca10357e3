"""When a run stops, and what its outcome is called."""

from typing import Any

import numpy as np

from undecided_mesa.core import outcomes
from undecided_mesa.core.jit import compiled, shared
from undecided_mesa.core.setting import Cell, World

# Where a run stands: its counts of agents, and what the stopping test remembers.
STATUS = np.dtype(
    [
        ("positive", "i8"),
        ("negative", "i8"),
        ("steps", "i8"),
        ("outcome", "i8"),
        ("quiet_checks", "i8"),
    ]
)
Status = Any  # one record of a STATUS array


@shared
def outcome_of(positive: int, negative: int, n_agents: int) -> int:
    if positive == n_agents:
        return outcomes.POSITIVE
    if negative == n_agents:
        return outcomes.NEGATIVE
    if positive + negative == 0:
        return outcomes.UNDECIDED
    return outcomes.POLARIZED if positive + negative == n_agents else outcomes.MIXED


@compiled
def still_running(status: Status, world: World, cell: Cell) -> bool:
    """Judge a run from its fresh counts, at the start and after each step, and set its outcome."""
    outcome = outcome_of(status.positive, status.negative, world.n_agents)
    # Quiet: no undecided agent has a decided neighbour.
    quiet = outcome != outcomes.MIXED
    neighbours_agree = quiet and outcome != outcomes.POLARIZED

    status.quiet_checks = status.quiet_checks + 1 if quiet else 0
    frozen = neighbours_agree or (quiet and cell.p_repel == 1)
    stopped = frozen or status.quiet_checks > cell.settle_steps
    status.outcome = outcome if stopped else outcomes.UNFINISHED
    return not stopped and status.steps < cell.max_steps

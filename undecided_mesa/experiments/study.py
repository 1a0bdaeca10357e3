"""What an experiment is: a checked grid of parameters, a number of runs and a seed."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.core.kinds import MAX_AXIS_VALUES, SWITCH, Number
from undecided_mesa.core.parameters import Parameters, check, declaration
from undecided_mesa.core.seeds import as_seed

RUNS = Number(1, 100_000_000, whole=True)
MAX_CELLS = 1_000_000
MAX_KEPT_RUNS = 20_000_000
MAX_KEPT_CONVICTIONS = 250_000_000
MAX_ENCOUNTERS_A_STEP = 10**13
_MAX_SUM_OF_SQUARES = 9 * 10**18  # sums are exact 64-bit integers


@dataclass(frozen=True)
class Study:
    """An ensemble is a study with no axes. Cells are numbered with the last axis fastest."""

    axes: dict[str, tuple[Any, ...]]
    fixed: dict[str, Any]
    runs: int
    seed: int
    keep_runs: bool = False
    keep_convictions: bool = False
    trajectory: bool = False
    agent_class: Any = None  # a class; only its name in a loaded result

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @property
    def n_cells(self) -> int:
        return math.prod(self.shape)

    def positions(self, name: str, cells: NDArray[np.intp] | None = None) -> NDArray[np.intp]:
        """Give the position along one axis of some cells, or of all."""
        axis = list(self.axes).index(name)
        cells = np.arange(self.n_cells) if cells is None else cells
        return cells // math.prod(self.shape[axis + 1 :]) % self.shape[axis]

    def given_at(self, cell: int) -> dict[str, Any]:
        """Give the keywords that make one cell's model."""
        positions = np.unravel_index(cell, self.shape) if self.axes else ()
        varied = zip(self.axes.items(), positions, strict=True)
        return {**self.fixed, **{name: values[position] for (name, values), position in varied}}

    def sizes(self) -> NDArray[np.int64]:
        """Give each cell's number of agents."""
        if "n_agents" in self.axes:
            return np.array(self.axes["n_agents"])[self.positions("n_agents")]
        return np.full(self.n_cells, Parameters.of(self.given_at(0)).n_agents)


def plan(
    grid: Mapping[str, Any],
    fixed: Mapping[str, Any],
    runs: Any,
    seed: Any,
    agent_class: Any = None,
    **switches: Any,
) -> Study:
    """Check everything about an experiment before any of it runs."""
    axes = {name: _axis(name, values) for name, values in grid.items()}
    for name in axes.keys() & fixed.keys():
        raise InputError(f"`{name}` is both varied and fixed at {shown(fixed[name])}. Drop one.")
    switches = {name: SWITCH.check(name, value) for name, value in switches.items()}
    switches["keep_runs"] |= switches["keep_convictions"]
    study = Study(
        axes,
        {name: check(name, value) for name, value in fixed.items()},
        RUNS.check("runs", runs),
        as_seed(seed),
        agent_class=agent_class,
        **switches,
    )
    _refuse_over(study.n_cells, MAX_CELLS, "cells", "Take fewer values on an axis.")
    # Conflicts between numbers are monotonic, so the grid's corners show them all.
    for corner in itertools.product(*map(_extremes, axes.values())):
        Parameters.of({**study.fixed, **dict(zip(axes, corner, strict=True))})
    _check_size(study)
    return study


def _axis(name: str, values: Any) -> tuple[Any, ...]:
    kind = declaration(name).kind
    if isinstance(values, str):
        values = kind.parse(name, values)
    elif isinstance(values, set | frozenset):
        values = sorted(check(name, value) for value in values)
    elif not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        values = [values]
    values = list(itertools.islice(values, MAX_AXIS_VALUES + 1))
    if not 0 < len(values) <= MAX_AXIS_VALUES:
        amount = "too many" if values else "no"
        raise InputError(f"`{name}` has {amount} values. Give it 1 to {MAX_AXIS_VALUES:,}.")
    axis = tuple(kind.check(name, value) for value in values)
    [(commonest, count)] = Counter(axis).most_common(1)
    if count > 1:
        raise InputError(f"`{name}` lists {shown(commonest)} {count} times. List it once.")
    return axis


def _extremes(values: tuple[Any, ...]) -> tuple[Any, ...]:
    is_number = isinstance(values[0], int | float)
    return tuple({min(values), max(values)}) if is_number else values


def _check_size(study: Study) -> None:
    largest = int(study.sizes().max())
    total = study.n_cells * study.runs
    fewer = f"Lower `runs` (now {study.runs:,}), `n_agents` or the number of cells."
    _refuse_over(total * largest, MAX_ENCOUNTERS_A_STEP, "agents over all its runs", fewer)
    _refuse_over(
        study.runs, _MAX_SUM_OF_SQUARES // largest**2, f"runs of {largest:,} agents", fewer
    )
    if study.keep_runs:
        way_out = "Lower `runs`, or use a sweep without `keep_runs`."
        _refuse_over(total, MAX_KEPT_RUNS, "rows of single runs", way_out)
    if study.keep_convictions:
        way_out = "Drop `keep_convictions`, and replay the runs that you need."
        _refuse_over(total * largest, MAX_KEPT_CONVICTIONS, "convictions to keep", way_out)


def _refuse_over(amount: int, limit: int, what: str, way_out: str) -> None:
    if amount > limit:
        raise InputError(
            f"This experiment has {amount:,} {what}; the limit is {limit:,}. {way_out}"
        )

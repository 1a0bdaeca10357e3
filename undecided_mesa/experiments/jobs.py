"""A study cut into jobs, and the running of some of a job's runs on either engine."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.networks import differs_by_run, ties_for
from undecided_mesa.core.outcomes import OUTCOMES
from undecided_mesa.core.parameters import Parameters
from undecided_mesa.core.seeds import run_seeds
from undecided_mesa.core.setting import CELL_FIELDS, cells_of, world_of
from undecided_mesa.core.stopping import STATUS
from undecided_mesa.experiments.study import Study
from undecided_mesa.experiments.tally import CAMPS, ENDING, Tally, changes_by_step, summed
from undecided_mesa.fast.engine import EndedRuns, cells_per_tile, joined, run_cells

Flag = NDArray[np.bool_]


@dataclass(frozen=True)
class Job:
    """Cells that share a world and have the same runs still to do."""

    cells: NDArray[np.intp]
    first_run: int


def jobs_of(study: Study, done: NDArray[np.int64]) -> Iterator[Job]:
    worlds = [study.positions(name) for name in study.axes if name not in CELL_FIELDS]
    numbers = {name: study.column(name) for name in study.axes if name in CELL_FIELDS}
    # Δ mostly decides how long a run is, and lanes fill best when neighbours end together.
    by_weight = sorted(numbers, key=lambda name: (name != "delta", name == "p_undecided"))
    keys = [*worlds, done]
    order = np.lexsort([*keys, *(numbers[name] for name in by_weight)][::-1])
    borders = np.flatnonzero(np.diff(np.array(keys)[:, order]).any(axis=0)) + 1
    sizes = study.sizes()
    for group in np.split(order, borders):
        if done[group[0]] < study.runs:
            # Building a graph costs as much as hundreds of runs, so more cells share each one.
            tiles = 4 if study.builds_graphs else 1
            width = 1 if study.agent_class else tiles * cells_per_tile(int(sizes[group[0]]))
            for start in range(0, len(group), width):
                yield Job(group[start : start + width], int(done[group[0]]))


def run_task(
    study: Study, cells: NDArray[np.intp], first: int, stop: int, cancelled: Flag | None = None
) -> tuple[Tally | None, float]:
    """Do runs `first` to `stop - 1` of some cells. Return their tally and the seconds taken."""
    began = time.perf_counter()
    cancelled = np.zeros(1, bool) if cancelled is None else cancelled
    engine = _on_mesa if study.agent_class else _on_fast_path
    statuses, finals, history = engine(study, cells, run_seeds(study.seed, first, stop), cancelled)
    if cancelled[0]:
        return None, 0.0
    n_agents = finals.shape[-1]
    kept = statuses if study.keep_runs else statuses[:0]
    piece = Tally(
        summed(statuses, n_agents),
        np.stack([kept[field].T for field in ENDING], axis=-1, dtype=np.int32),
        finals.swapaxes(0, 1) if study.keep_convictions else np.empty((len(cells), 0, n_agents)),
        np.zeros((0, 2 * len(CAMPS)), np.int64),
    )
    if study.trajectory:
        piece = replace(piece, changes=changes_by_step(history, statuses["steps"][:, 0], n_agents))
    return piece, time.perf_counter() - began


def _on_fast_path(
    study: Study, cells: NDArray[np.intp], seeds: NDArray[np.uint64], cancelled: Flag
) -> EndedRuns:
    parameters = Parameters.of(study.given_at(cells[0]))
    varied = {name: study.column(name, cells) for name in study.axes if name in CELL_FIELDS}
    table = cells_of(parameters, varied, len(cells))
    network, parts = parameters.network, []
    for same_graph in seeds[:, None] if differs_by_run(network) else [seeds]:
        world = world_of(parameters, ties_for(network, parameters.n_agents, int(same_graph[0])))
        parts.append(
            run_cells(same_graph, world, table, study.keep_convictions, study.trajectory, cancelled)
        )
        if cancelled[0]:
            break
    return joined(parts, axis=0)


def _on_mesa(
    study: Study, cells: NDArray[np.intp], seeds: NDArray[np.uint64], cancelled: Flag
) -> EndedRuns:
    from undecided_mesa.mesa_versions import release  # Mesa is slow to load, and seldom needed
    from undecided_mesa.model import UndecidedModel

    [cell] = cells
    statuses = np.zeros((len(seeds), 1), STATUS)
    finals, histories = [], []
    for status, seed in zip(statuses[:, 0], seeds, strict=True):
        model = UndecidedModel(rng=seed, agent_class=study.agent_class, **study.given_at(cell))
        while model.running and not cancelled[0]:
            model.step()
        release(model)
        shares = [model.datacollector.model_vars[camp] for camp in ("positive", "negative")]
        history = np.rint(np.array(shares).T * model.n_agents).astype(np.int64)
        status["positive"], status["negative"] = history[-1]
        status["steps"], status["outcome"] = model.steps, OUTCOMES.index(model.outcome)
        histories.append(history)
        finals.append(model.convictions[None][: study.keep_convictions])
        if cancelled[0]:
            break
    return EndedRuns(statuses, np.array(finals), np.concatenate(histories))

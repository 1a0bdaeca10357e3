"""A planned experiment, run to its result: its runs handed to workers, added up and saved."""

import heapq
import math
import sys
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from undecided_mesa.core.errors import InputError, shown, warn
from undecided_mesa.core.outcomes import UNFINISHED
from undecided_mesa.core.seeds import run_seeds
from undecided_mesa.core.validators import SWITCH, check_format
from undecided_mesa.experiments.backends import Backend, ExecutorBackend, LocalBackend, worker_count
from undecided_mesa.experiments.cluster import DaskBackend, client_of
from undecided_mesa.experiments.experiment import CellNumbers, Experiment
from undecided_mesa.experiments.progress import progress_report
from undecided_mesa.experiments.results import result_of
from undecided_mesa.experiments.storage import folders
from undecided_mesa.experiments.storage.migrations import Record
from undecided_mesa.experiments.storage.resume import resume, saving_as_it_goes
from undecided_mesa.experiments.tables import drift_warning
from undecided_mesa.experiments.tasks import CellGroup, Done, groups_of
from undecided_mesa.experiments.totals import ENDING, Totals
from undecided_mesa.networks.sources import adjacency_for, differs_by_run, is_all_to_all

_HEARTBEAT_SECONDS = 0.1
# These two bound the memory of tasks under way, and of results that wait for a slow one.
_MAX_RUNS_PER_TASK = 100_000
_MAX_WAITING = 256
_FEWEST_AGENTS_PER_TASK = 4000
_FEWEST_ENCOUNTERS_PER_ROW = 50_000  # of a series

_MOST_LOOKED_AT = 30  # populations, and graphs of each, in search of why runs were cut off


@dataclass(order=True)
class _Queue:
    """One group's runs: handed out in order, and added up in order."""

    handed_out: int
    number: int
    group: CellGroup = field(compare=False)
    added: int = field(compare=False)
    fewest: int = field(compare=False)
    chunk: int = field(default=1, compare=False)
    waiting: dict[int, tuple[int, Totals]] = field(default_factory=dict, compare=False)


def _fewest_runs(experiment: Experiment, group: CellGroup, slots: int) -> int:
    """A task much smaller than this would take longer to hand out, or to add up, than to do."""
    n_agents, every = int(experiment.sizes[group.cells[0]]), experiment.recording.every
    if experiment.runs_python:
        return 1
    fewest = _FEWEST_AGENTS_PER_TASK // (len(group.cells) * n_agents)
    if isinstance(every, int):
        for_the_series = _FEWEST_ENCOUNTERS_PER_ROW // (n_agents * every)
        fewest = max(fewest, min(for_the_series, math.ceil(experiment.runs / slots)))
    return max(1, fewest)


def execute(experiment: Experiment, totals: Totals, backend: Backend) -> Generator[int, None, None]:
    """Do the runs that `totals` lacks. Yield the total done so far, at least ten times a second.

    At each yield every cell holds exactly its first runs, so the totals can be shown, or saved and
    carried on. Closing the generator abandons the tasks under way.
    """
    done_by_cell = totals.done
    groups = enumerate(groups_of(experiment, done_by_cell))
    queues = [
        _Queue(
            group.first_run,
            number,
            group,
            group.first_run,
            _fewest_runs(experiment, group, backend.slots),
        )
        for number, group in groups
    ]
    heapq.heapify(queues)  # The group furthest behind goes first, so a map sharpens evenly.
    done = int(done_by_cell.sum())
    unassigned = experiment.n_cells * experiment.runs - done
    under_way: dict[Future[Done], tuple[_Queue, int, int]] = {}
    waiting, is_timed = 0, False
    try:
        while queues or under_way:
            slots = backend.slots
            # The workers' spare tasks wait for a first timing, or they would be as small.
            at_once = slots if is_timed else max(1, slots // 2)
            while queues and len(under_way) < at_once and waiting < _MAX_WAITING + 8 * slots:
                queue = heapq.heappop(queues)
                width = len(queue.group.cells)
                # Tasks shrink toward the end, so that the workers finish together, but not so far
                # that handing them out is most of their cost.
                share = max(unassigned // max(1, slots - 1) // width, queue.chunk // 8)
                most = min(_MAX_RUNS_PER_TASK // width, share)
                first = queue.handed_out
                queue.handed_out = stop = min(
                    experiment.runs, first + max(queue.fewest, min(queue.chunk, most))
                )
                under_way[backend.submit(queue.group.cells, first, stop)] = (queue, first, stop)
                unassigned -= (stop - first) * width
                if stop < experiment.runs:
                    heapq.heappush(queues, queue)

            for future in wait(under_way, _HEARTBEAT_SECONDS, FIRST_COMPLETED).done:
                queue, first, stop = under_way.pop(future)
                if future.cancelled():
                    raise ConnectionError("The executor or scheduler has gone. Start it again.")
                piece, seconds = future.result()
                if piece is None:
                    again = backend.submit(queue.group.cells, first, stop, again=True)
                    under_way[again] = (queue, first, stop)
                    continue
                a_run, is_timed = max(seconds, 1e-6) / (stop - first), True
                queue.chunk = min(32 * (stop - first), int(backend.task_seconds / a_run))
                backend.expect(a_run / len(queue.group.cells) * unassigned)
                queue.waiting[first] = (stop, piece)
                waiting += 1
                while queue.added in queue.waiting:
                    stop, piece = queue.waiting.pop(queue.added)
                    totals.add(piece, queue.group.cells, queue.added)
                    done += (stop - queue.added) * len(queue.group.cells)
                    queue.added = stop
                    waiting -= 1
            yield done
    finally:
        for future in under_way:
            future.cancel()
        backend.close()


@dataclass(frozen=True)
class Runner:
    """The options of `sweep` that have no effect on its result."""

    workers: Any = None
    executor: Any = None
    progress: Any = None
    out: Any = None
    overwrite: Any = False
    format: Any = None

    def __post_init__(self) -> None:
        worker_count(self.workers)
        SWITCH.check("progress", self.progress is None or self.progress)
        if self.format is not None:
            check_format(self.format)
        SWITCH.check("overwrite", self.overwrite)
        if self.out is None and (self.overwrite or self.format):
            raise InputError("`overwrite` and `format` are about the folder `out`. Give that too.")
        if not (
            self.executor is None or isinstance(self.executor, Executor) or client_of(self.executor)
        ):
            raise InputError(
                f"`executor` is {shown(self.executor)}, but must be a concurrent.futures.Executor "
                "or a Dask client."
            )

    def run(self, experiment: Experiment, any_seed: bool = False, exports: bool = True) -> Any:
        """Run an experiment. With `any_seed`, a folder's own seed replaces the one drawn for it."""
        experiment = experiment.engine.prepare(experiment)
        if self.out is None:
            self._complete(experiment, totals := Totals.empty(experiment))
            return result_of(experiment, totals)
        with folders.claimed(self.out, overwrite=True) as path:
            if self.overwrite:
                folders.clear(path)
                folders.clear_exports(path, experiment, overwrite=True)
            experiment, totals, record = resume(path, experiment, any_seed, self._first_runs)
            if self.progress and (done := totals.done.sum()):
                print(f"{path} already holds {done:,} of these runs.", file=sys.stderr, flush=True)
            self._complete(experiment, totals, path, record)
            result = result_of(experiment, totals, record)
            if exports:
                result._export(path, check_format(self.format or "png"))
            return result

    def _first_runs(self, experiment: Experiment, cells: CellNumbers) -> Iterator[Totals]:
        if self.progress:
            print("Checking that the saved runs still come out the same.", file=sys.stderr)
        with closing(self._backend_for(experiment)) as backend:
            for some in np.array_split(cells[:, None], max(1, -(-len(cells) // backend.slots))):
                for cell, task in [(cell, backend.submit(cell, 0, 1)) for cell in some]:
                    piece, _ = task.result()
                    while piece is None:
                        piece, _ = backend.submit(cell, 0, 1, again=True).result()
                    yield piece

    def _complete(
        self,
        experiment: Experiment,
        totals: Totals,
        path: Path | None = None,
        record: Record | None = None,
    ) -> None:
        with (
            progress_report(
                self.progress, int(totals.done.sum()), experiment.n_cells * experiment.runs
            ) as report,
            closing(execute(experiment, totals, self._backend_for(experiment))) as counts,
            saving_as_it_goes(path, totals, record) as save,
        ):
            for count in counts:
                report(count)
                save(count)
        if drift := drift_warning(experiment, totals):
            warn(drift)
        if split := _split_network_warning(experiment, totals):
            warn(split)

    def _backend_for(self, experiment: Experiment) -> Backend:
        if self.executor is None:
            return LocalBackend(experiment, worker_count(self.workers))
        if client_of(self.executor):
            return DaskBackend(experiment, self.executor, self.workers)
        count = self.workers or getattr(self.executor, "_max_workers", None)
        return ExecutorBackend(experiment, self.executor, worker_count(count))


def _split_network_warning(experiment: Experiment, totals: Totals) -> str | None:
    """Say so if runs were cut off that waited for consensus on a network in several parts."""
    [cut_off] = totals.sums[:, UNFINISHED].nonzero()
    if not len(cut_off):
        return None
    others = [name for name in experiment.axes if name not in experiment.by_cell]
    populations = [np.zeros_like(cut_off), *(experiment.positions(one, cut_off) for one in others)]
    _, firsts = np.unique(populations, axis=1, return_index=True)
    for cell in cut_off[firsts[:_MOST_LOOKED_AT]]:
        given = experiment.engine.parameters_at(experiment.given_at(cell))
        has_rival_zealots = (given.p_positive_zealots or given.positive_zealots) and (
            given.p_negative_zealots or given.negative_zealots
        )
        if given.until != "consensus" or is_all_to_all(given.network) or has_rival_zealots:
            continue
        runs = np.arange(min(experiment.runs, _MOST_LOOKED_AT))
        if experiment.keep_runs:
            runs = np.flatnonzero(totals.endings[cell, :, ENDING.index("outcome")] == UNFINISHED)
        for run in runs[: _MOST_LOOKED_AT if differs_by_run(given.network) else 1]:
            [seed] = run_seeds(experiment.seed, run, run + 1)
            graph = adjacency_for(given.network, given.n_agents, int(seed), given.directed)
            if graph and graph.count_components() > 1:
                return (
                    f"Runs were cut off at `max_steps` because the network ({given.network}) is in "
                    "several parts, which share no tie and so reach consensus only by chance. Set "
                    "`until` to 'still', or use a connected network, such as 'small-world' or a "
                    "graph's largest component."
                )
    return None

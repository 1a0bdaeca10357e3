"""Handing a study's runs to workers, and adding up what comes back."""

import heapq
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from typing import Any

from undecided_mesa.experiments.jobs import Job, jobs_of
from undecided_mesa.experiments.study import Study
from undecided_mesa.experiments.tally import Tally
from undecided_mesa.experiments.workers import Workers

_HEARTBEAT_SECONDS = 0.1
# These two bound the memory of tasks under way, and of results that wait for a slow one.
_MAX_RUNS_A_TASK = 100_000
_MAX_WAITING = 256


@dataclass(order=True)
class _Queue:
    """One job's runs: handed out in order, and added up in order."""

    handed_out: int
    number: int
    job: Job = field(compare=False)
    added: int = field(compare=False)
    chunk: int = field(default=1, compare=False)
    waiting: dict[int, tuple[int, Tally]] = field(default_factory=dict, compare=False)


def execute(study: Study, tally: Tally, workers: Workers) -> Generator[int, None, None]:
    """Do the runs that `tally` lacks. Yield the total done so far, at least ten times a second.

    At each yield every cell holds exactly its first runs, so the tally can be shown, or saved and
    carried on. Closing the generator abandons the tasks under way.
    """
    jobs = enumerate(jobs_of(study, tally.done))
    queues = [_Queue(job.first_run, number, job, job.first_run) for number, job in jobs]
    heapq.heapify(queues)  # The job furthest behind goes first, so a map sharpens evenly.
    done = int(tally.done.sum())
    unassigned = study.n_cells * study.runs - done
    under_way: dict[Future[Any], tuple[_Queue, int, int]] = {}
    waiting = 0
    try:
        while queues or under_way:
            slots = workers.slots
            while queues and len(under_way) < slots and waiting < _MAX_WAITING + 8 * slots:
                queue = heapq.heappop(queues)
                width = len(queue.job.cells)
                # Tasks shrink toward the end, so that the workers finish together.
                most = min(_MAX_RUNS_A_TASK, unassigned // slots) // width
                first = queue.handed_out
                queue.handed_out = stop = min(study.runs, first + max(1, min(queue.chunk, most)))
                under_way[workers.submit(queue.job.cells, first, stop)] = (queue, first, stop)
                unassigned -= (stop - first) * width
                if stop < study.runs:
                    heapq.heappush(queues, queue)

            for future in wait(under_way, _HEARTBEAT_SECONDS, FIRST_COMPLETED).done:
                queue, first, stop = under_way.pop(future)
                if future.cancelled():
                    raise ConnectionError("The executor or scheduler has gone. Start it again.")
                piece, seconds = future.result()
                if piece is None:
                    again = workers.submit(queue.job.cells, first, stop, again=True)
                    under_way[again] = (queue, first, stop)
                    continue
                a_run = max(seconds, 1e-6) / (stop - first)
                queue.chunk = min(8 * (stop - first), int(workers.task_seconds / a_run))
                workers.expect(a_run / len(queue.job.cells) * unassigned)
                queue.waiting[first] = (stop, piece)
                waiting += 1
                while queue.added in queue.waiting:
                    stop, piece = queue.waiting.pop(queue.added)
                    tally.add(piece, queue.job.cells, queue.added)
                    done += (stop - queue.added) * len(queue.job.cells)
                    queue.added = stop
                    waiting -= 1
            yield done
    finally:
        for future in under_way:
            future.cancel()
        workers.close()

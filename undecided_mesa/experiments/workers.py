"""Where tasks run."""

import os
import signal
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.kinds import Number
from undecided_mesa.experiments.jobs import run_task
from undecided_mesa.experiments.study import Study

WORKERS = Number(1, 1024, whole=True)
_WORTH_STARTING_PROCESSES = 5.0  # seconds of work


def worker_count(workers: Any) -> int:
    if workers is not None:
        return WORKERS.check("workers", workers)
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


class LocalWorkers:
    """This machine's cores.

    Compiled code releases the GIL, so threads serve it. Work done in Python starts on one thread,
    and moves to processes once it proves long enough to pay for starting them.
    """

    task_seconds = 0.1

    def __init__(self, study: Study, workers: int) -> None:
        self._study, self._workers = study, workers
        self._needs_processes = workers > 1 and (study.agent_class or study.builds_graphs)
        self._cancelled = np.zeros(1, bool)
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="undecided")
        self._processes: Any = None

    @property
    def slots(self) -> int:
        """How many tasks to keep under way: one spare for each worker, so that none waits."""
        return 1 if self._needs_processes and not self._processes else 2 * self._workers

    def expect(self, seconds: float) -> None:
        """Hear how much work seems to be left."""
        if self._needs_processes and not self._processes and seconds > _WORTH_STARTING_PROCESSES:
            # Unlike multiprocessing, loky can send classes defined in a notebook or a script.
            from loky import ProcessPoolExecutor

            self._processes = ProcessPoolExecutor(
                self._workers, initializer=_leave_ctrl_c_to_parent
            )

    def submit(self, cells: NDArray[np.intp], first: int, stop: int) -> Future[Any]:
        if self._processes:
            return self._processes.submit(run_task, self._study, cells, first, stop)
        return self._threads.submit(run_task, self._study, cells, first, stop, self._cancelled)

    def close(self) -> None:
        self._cancelled[0] = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        if self._processes:
            self._processes.shutdown(kill_workers=True)


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)

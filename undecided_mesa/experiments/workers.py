"""Where tasks run."""

import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.kinds import Number
from undecided_mesa.experiments.jobs import run_task
from undecided_mesa.experiments.shipping import Shipment
from undecided_mesa.experiments.study import Study

WORKERS = Number(1, 10_000, whole=True)
_WORTH_STARTING_PROCESSES = 5.0  # seconds of work


def worker_count(workers: Any) -> int:
    if workers is not None:
        return WORKERS.check("workers", workers)
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


class Workers(ABC):
    task_seconds: float

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many tasks to keep under way: one spare for each worker, so that none waits."""

    @abstractmethod
    def submit(
        self, cells: NDArray[np.intp], first: int, stop: int, again: bool = False
    ) -> Future[Any]:
        """Start `run_task`. If its tally comes back as None, submit it `again`."""

    def expect(self, seconds: float) -> None:  # noqa: B027
        """Hear how much work seems to be left."""

    def close(self) -> None:  # noqa: B027
        """Give up whatever was started for this study."""


class ExecutorWorkers(Workers):
    """Any executor. It stays its owner's, to use again or to shut down."""

    task_seconds = 0.5

    def __init__(self, study: Study, executor: Executor, workers: int) -> None:
        self._shipment, self._workers = Shipment(study, executor), workers
        self._whole_tasks_left = workers

    @property
    def slots(self) -> int:
        return 2 * self._workers

    def submit(
        self, cells: NDArray[np.intp], first: int, stop: int, again: bool = False
    ) -> Future[Any]:
        self._whole_tasks_left -= 1
        return self._shipment.submit(cells, first, stop, again or self._whole_tasks_left >= 0)


class LocalWorkers(Workers):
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
        self._pool: Any = None
        self._processes: Workers | None = None

    @property
    def slots(self) -> int:
        return 1 if self._needs_processes and not self._processes else 2 * self._workers

    def expect(self, seconds: float) -> None:
        if self._needs_processes and not self._processes and seconds > _WORTH_STARTING_PROCESSES:
            # Unlike multiprocessing, loky does not run the user's script again in each process.
            from loky import ProcessPoolExecutor

            self._pool = ProcessPoolExecutor(
                self._workers, initializer=_serve, initargs=(os.getpid(),)
            )
            self._processes = ExecutorWorkers(self._study, self._pool, self._workers)

    def submit(
        self, cells: NDArray[np.intp], first: int, stop: int, again: bool = False
    ) -> Future[Any]:
        if self._processes:
            return self._processes.submit(cells, first, stop, again)
        return self._threads.submit(run_task, self._study, cells, first, stop, self._cancelled)

    def close(self) -> None:
        self._cancelled[0] = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        if self._pool:
            self._pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":  # where an orphan gets a new parent
        threading.Thread(target=watch, daemon=True).start()

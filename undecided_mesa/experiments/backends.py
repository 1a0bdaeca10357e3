"""Where tasks run: on this machine's cores, or on any executor. Dask's is in `cluster`."""

import hashlib
import io
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING, Any

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.errors import InputError, warn
from undecided_mesa.core.validators import Number
from undecided_mesa.definition.libraries import is_library
from undecided_mesa.definition.rule import Rule
from undecided_mesa.experiments.experiment import Experiment
from undecided_mesa.experiments.tasks import Done, run_task

if TYPE_CHECKING:
    from loky import ProcessPoolExecutor

WORKERS = Number(1, 10_000, whole=True)
_WORTH_STARTING_PROCESSES = 5.0  # seconds of work
# Starting threads takes as long as a small experiment, so idle ones are kept, by their number.
_idle: dict[int, ThreadPoolExecutor] = {}
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
_MOST_KEPT = 4
_kept: dict[str, Experiment] = {}  # in a worker
_REGISTRY = threading.Lock()


def worker_count(workers: Any) -> int:
    if workers is not None:
        return WORKERS.check("workers", workers)
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


class Backend(ABC):
    task_seconds: float

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many tasks to keep under way: one spare for each worker, so that none waits."""

    @abstractmethod
    def submit(
        self, cells: NDArray[np.intp], first: int, stop: int, again: bool = False
    ) -> Future[Done]:
        """Start `run_task`. If its totals come back as None, submit it `again`."""

    def expect(self, seconds: float) -> None:  # noqa: B027
        """Hear how much work seems to be left."""

    def close(self) -> None:  # noqa: B027
        """Give up whatever was started for this experiment."""


class LocalBackend(Backend):
    """Compiled code releases the GIL, so threads serve it.

    Work done in Python starts on one thread, and moves to processes once it proves long enough
    to pay for starting them.
    """

    task_seconds = 0.1

    def __init__(self, experiment: Experiment, workers: int) -> None:
        if (cores := workers // (experiment.n_cells * experiment.runs)) > 1:
            experiment = replace(experiment, cores_per_run=cores)
        self._experiment, self._workers = experiment, workers
        is_daemon = multiprocessing.current_process().daemon  # as a Pool's worker is: no children
        self._needs_processes = workers > 1 and experiment.runs_python and not is_daemon
        self._cancelled = np.zeros(1, bool)
        idle = _idle.pop(workers, None)
        self._threads = idle or ThreadPoolExecutor(workers, "undecided")
        self._tasks: set[Future[Done]] = set()
        self._pool: ProcessPoolExecutor | None = None
        self._processes: Backend | None = None

    @property
    def slots(self) -> int:
        # Threads would gain nothing in Python, and users' classes may share state.
        return 1 if self._experiment.runs_python and not self._processes else 2 * self._workers

    def expect(self, seconds: float) -> None:
        if self._needs_processes and not self._processes and seconds > _WORTH_STARTING_PROCESSES:
            try:
                _serialized(self._experiment)
            except InputError as error:
                warn(f"{error} Meanwhile, the runs stay in this process, on one core.")
                self._needs_processes = False
                return
            # Unlike multiprocessing, loky does not run the user's script again in each process.
            from loky import ProcessPoolExecutor

            self._pool = ProcessPoolExecutor(
                self._workers, initializer=_serve, initargs=(os.getpid(),)
            )
            self._processes = ExecutorBackend(self._experiment, self._pool, self._workers)

    def submit(
        self, cells: NDArray[np.intp], first: int, stop: int, again: bool = False
    ) -> Future[Done]:
        if self._processes:
            return self._processes.submit(cells, first, stop, again)
        task = self._threads.submit(run_task, self._experiment, cells, first, stop, self._cancelled)
        self._tasks = {task, *(earlier for earlier in self._tasks if not earlier.done())}
        return task

    def close(self) -> None:
        self._cancelled[0] = True
        is_idle = all(task.done() for task in self._tasks)
        if not is_idle or _idle.setdefault(self._workers, self._threads) is not self._threads:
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


def keep(key: str, pickled: bytes) -> Experiment:
    # The pickle comes from the process that this worker serves, and never from a file.
    experiment = _kept[key] = pickle.loads(pickled)
    for old in list(_kept)[:-_MOST_KEPT]:
        forget(old)
    return experiment


def forget(key: str) -> None:
    _kept.pop(key, None)


def _run_kept(
    key: str, pickled: bytes | None, cells: NDArray[np.intp], first: int, stop: int
) -> Done:
    experiment = _kept.get(key) or (pickled and keep(key, pickled))
    return run_task(experiment, cells, first, stop) if experiment else (None, 0.0)


class ExecutorBackend(Backend):
    """Its workers keep the experiment, so that tasks need carry only its key.

    The executor stays its owner's, to use again or to shut down.
    """

    task_seconds = 0.5

    def __init__(self, experiment: Experiment, executor: Executor, workers: int) -> None:
        self._executor, self._workers, self._whole_tasks_left = executor, workers, workers
        self._pickled = _serialized(experiment)
        self._key = hashlib.sha256(self._pickled).hexdigest()[:32]

    @property
    def slots(self) -> int:
        return 2 * self._workers

    def submit(
        self, cells: NDArray[np.intp], first: int, stop: int, again: bool = False
    ) -> Future[Done]:
        """A worker that lacks the experiment gives None, and is then sent it with the task."""
        self._whole_tasks_left -= 1
        pickled = self._pickled if again or self._whole_tasks_left >= 0 else None
        return self._executor.submit(_run_kept, self._key, pickled, cells, first, stop)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: object) -> object:
        if isinstance(value, Rule) and not is_library(value.__module__):
            return Rule, (value.rule_function, value.defaults, value.declared)
        reduced = super().reducer_override(value)
        if isinstance(reduced, tuple) and reduced[0].__name__ == "_make_skeleton_class":
            # We drop cloudpickle's tracking id. With it, unpickling would overwrite a class that
            # the process already has: the user's own, or that of an earlier experiment.
            make, (*parts, _, extra), *rest = reduced
            return make, (*parts, None, extra), *rest
        return reduced


@contextmanager
def _by_value(own_packages: Collection[str]) -> Iterator[None]:
    """cloudpickle would send a module's classes by name, and so lose what was set at run time."""
    with _REGISTRY:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [
            module
            for name, module in list(sys.modules.items())
            if type(module) is ModuleType and getattr(module, "__file__", None)
            if name == module.__name__ and name not in registered
            if name.partition(".")[0] in own_packages or not is_library(name)
        ]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def _pickled(experiment: Experiment) -> bytes:
    _Pickler(stream := io.BytesIO()).dump(experiment)
    return stream.getvalue()


def _serialized(experiment: Experiment) -> bytes:
    """Pickle an experiment for another process, with the user's code as it is in this one."""
    code = getattr(experiment.engine, "code", None)
    try:
        with _by_value(code.packages if code else ()):
            return _pickled(experiment)
    except Exception as error:  # anything may come from a user's own __reduce__
        # Were the processes to import its file instead, they would miss any value set since.
        raise InputError(
            f"Your code reads something that cannot be sent to other processes ({error}). Create "
            "it inside the model, or set `workers` to 1 and give no `executor`."
        ) from None

"""Getting a study to other processes, which keep it, so that tasks need carry only its key."""

import hashlib
import pickle
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.experiments.jobs import run_task
from undecided_mesa.experiments.study import Study

_MOST_KEPT = 4
_kept: dict[str, Study] = {}  # in a worker


def keep(key: str, parcel: bytes) -> Study:
    # The parcel comes from the process that this worker serves, and never from a file.
    study = _kept[key] = pickle.loads(parcel)
    for old in list(_kept)[:-_MOST_KEPT]:
        forget(old)
    return study


def forget(key: str) -> None:
    _kept.pop(key, None)


def _run_shipped(key: str, parcel: bytes | None, *task: Any) -> tuple[Any, float]:
    study = _kept.get(key) or (parcel and keep(key, parcel))
    return run_task(study, *task) if study else (None, 0.0)


class Shipment:
    def __init__(self, study: Study, executor: Executor) -> None:
        import cloudpickle  # which can send classes defined in a notebook or a script

        self._executor = executor
        self.parcel = cloudpickle.dumps(study)
        self.key = hashlib.sha256(self.parcel).hexdigest()[:32]

    def submit(self, cells: NDArray[np.intp], first: int, stop: int, whole: bool) -> Future[Any]:
        """Send a task. A worker that lacks the study gives None, and must be sent it `whole`."""
        parcel = self.parcel if whole else None
        return self._executor.submit(_run_shipped, self.key, parcel, cells, first, stop)

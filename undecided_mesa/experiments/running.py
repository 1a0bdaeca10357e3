"""A planned study, run to its result: on which workers, with what progress, saved where."""

import sys
import warnings
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.core.kinds import SWITCH, check_format
from undecided_mesa.experiments import storage
from undecided_mesa.experiments.cluster import DaskWorkers, client_of
from undecided_mesa.experiments.execution import execute
from undecided_mesa.experiments.progress import progress_report
from undecided_mesa.experiments.results import result_of
from undecided_mesa.experiments.resuming import saving_as_it_goes, take_up
from undecided_mesa.experiments.study import Study
from undecided_mesa.experiments.tally import Tally
from undecided_mesa.experiments.workers import ExecutorWorkers, LocalWorkers, Workers, worker_count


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

    def run(self, study: Study, any_seed: bool = False, exports: bool = True) -> Any:
        """Run a study. With `any_seed`, a folder's own seed replaces the one drawn for it."""
        if study.agent_class:
            warnings.warn(
                f"{study.agent_class.__name__} is a custom agent class, so these runs use the Mesa "
                "engine, which is hundreds of times slower than the compiled one.",
                stacklevel=3,
            )
        if self.out is None:
            self._complete(study, tally := Tally.empty(study))
            return result_of(study, tally)
        with storage.claimed(self.out, overwrite=True) as path:
            if self.overwrite:
                storage.clear(path)
            study, tally, record = take_up(path, study, any_seed)
            if self.progress and (done := tally.done.sum()):
                print(f"{path} already holds {done:,} of these runs.", file=sys.stderr, flush=True)
            self._complete(study, tally, path, record)
            result = result_of(study, tally, record)
            if exports:
                result._export(path, check_format(self.format or "png"))
            return result

    def _complete(
        self, study: Study, tally: Tally, path: Path | None = None, record: Any = None
    ) -> None:
        with (
            progress_report(
                self.progress, int(tally.done.sum()), study.n_cells * study.runs
            ) as report,
            closing(execute(study, tally, self._workers_for(study))) as counts,
            saving_as_it_goes(path, tally, record) as save,
        ):
            for count in counts:
                report(count)
                save(count)

    def _workers_for(self, study: Study) -> Workers:
        if self.executor is None:
            return LocalWorkers(study, worker_count(self.workers))
        if client_of(self.executor):
            return DaskWorkers(study, self.executor, self.workers)
        count = self.workers or getattr(self.executor, "_max_workers", None)
        return ExecutorWorkers(study, self.executor, worker_count(count))

"""All that differs between the Mesa versions we support (3.3 and 3.5), or that we must mend."""

import inspect
from random import Random
from typing import Any

import mesa
import networkx
from mesa import batchrunner
from mesa.discrete_space import Network

from undecided_mesa.core.errors import InputError

_run_as_mesa_does = batchrunner._model_run_func
_our_models: list[type] = []


def report_final_state_in_batches(model_class: type) -> None:
    """Make `mesa.batch_run` end each run's rows with its final state, for this class alone.

    Mesa 3.3 takes a model to collect before it steps, and so stops one row short of a model that
    collects from step 0. Mesa 3.5 drops the last step unless the period divides it. Neither has a
    hook, so we stand in for its private per-run function and pass other models through.
    """
    _our_models.append(model_class)
    batchrunner._model_run_func = _run_in_batch


def _run_in_batch(
    model_cls: Any,
    run: tuple[int, int, dict[str, Any]],
    max_steps: int,
    data_collection_period: int,
) -> list[dict[str, Any]]:
    if not (isinstance(model_cls, type) and issubclass(model_cls, tuple(_our_models))):
        return _run_as_mesa_does(model_cls, run, max_steps, data_collection_period)
    run_id, iteration, keywords = run
    model: Any = model_cls(**keywords)
    while model.running and model.steps < max_steps:
        model.step()

    rows = []
    for step in [*range(0, model.steps, data_collection_period), model.steps]:
        shares, agents = batchrunner._collect_data(model, step)
        head = {"RunId": run_id, "iteration": iteration, "Step": step, **keywords}
        rows += [{**head, "seed": model.seed, **shares, **agent} for agent in agents or [{}]]
    release(model)
    return rows


def network_space(graph: Any, random: Random) -> Network:
    if "layout" not in inspect.signature(Network).parameters:
        return Network(graph, random=random)
    # Mesa 3.5 would spend seconds on a spring layout, and its drawing needs some positions.
    return Network(graph, random=random, layout=networkx.circular_layout)


def unpack_scenario(keywords: dict[str, Any]) -> None:
    """Take a Mesa 3.5 `Scenario`'s values as keywords. Its `SolaraViz` passes one on each reset."""
    if hasattr(keywords.get("scenario"), "to_dict"):
        for name, value in keywords.pop("scenario").to_dict().items():
            if name not in ("model", "_scenario_id") and value is not None:
                name = "seed" if name == "rng" else name
                if name in keywords:
                    raise InputError(f"`{name}` is also set in the scenario. Drop one.")
                keywords[name] = value


def release(model: mesa.Model) -> None:
    """Let a finished model be freed: Mesa 3.3 keeps every model in a table of id counters."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)

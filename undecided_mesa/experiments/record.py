"""A study as the JSON record that says what was run, and with what."""

import platform
from dataclasses import fields
from functools import cache
from importlib.metadata import version
from typing import Any

from undecided_mesa import __version__
from undecided_mesa.core.parameters import Parameters
from undecided_mesa.experiments.study import Study, plan

FORMAT_VERSION = 1
_SWITCHES = ("keep_runs", "keep_convictions", "trajectory")
_LIBRARIES = ("mesa", "numpy", "numba", "pandas", "scipy", "networkx", "matplotlib")


def every_parameter(study: Study) -> dict[str, Any]:
    parameters = Parameters.of(study.given_at(0))
    names = (item.name for item in fields(parameters) if item.name not in study.axes)
    return {name: getattr(parameters, name) for name in names}


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"undecided-mesa": __version__, "python": platform.python_version(), **libraries}


def record_of(study: Study) -> dict[str, Any]:
    agent_class = study.agent_class
    if isinstance(agent_class, type):
        agent_class = f"{agent_class.__module__}.{agent_class.__qualname__}"
    return {
        "format_version": FORMAT_VERSION,
        "kind": "sweep" if study.axes else "ensemble",
        "seed": study.seed,
        "runs": study.runs,
        "parameters": every_parameter(study),
        "grid": {name: list(values) for name, values in study.axes.items()},
        **{name: getattr(study, name) for name in _SWITCHES},
        "engine": "mesa" if agent_class else "fast",
        "agent_class": agent_class,
        "versions": dict(_versions()),
    }


def study_of(record: dict[str, Any]) -> Study:
    return plan(
        record["grid"],
        record["parameters"],
        record["runs"],
        record["seed"],
        record["agent_class"],
        **{name: record[name] for name in _SWITCHES},
    )

"""A study as the JSON record that says what was run, and with what."""

import platform
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from undecided_mesa import __version__
from undecided_mesa.core.agreement import SHARES_AT_START
from undecided_mesa.core.errors import shown
from undecided_mesa.core.parameters import DEFAULTS
from undecided_mesa.core.population import STARTS
from undecided_mesa.experiments.inputs import Arrays, decoded, encoded
from undecided_mesa.experiments.study import Study, plan

FORMAT_VERSION = 1
SWITCHES = ("keep_runs", "keep_convictions", "trajectory")
_LIBRARIES = ("mesa", "numpy", "numba", "pandas", "scipy", "networkx", "matplotlib")


def every_parameter(study: Study) -> dict[str, Any]:
    """Give the fixed parameters with the defaults that apply, as keywords that a model accepts."""
    values = {**DEFAULTS, **study.fixed, "n_agents": int(study.sizes()[0])}
    left_out = {*study.axes, "agent_table", "opinion_codes"}
    if any(values[name] is not None for name in STARTS):
        left_out.update(SHARES_AT_START)
    if "network" in study.axes and np.ptp(study.sizes()):
        left_out.add("n_agents")
    return {name: value for name, value in values.items() if name not in left_out}


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"undecided-mesa": __version__, "python": platform.python_version(), **libraries}


def record_of(study: Study, arrays: Arrays | None = None) -> dict[str, Any]:
    """Describe a study. Networks and per-agent values are named here, and put into `arrays`."""
    arrays = {} if arrays is None else arrays
    agent_class = study.agent_class
    if isinstance(agent_class, type):
        agent_class = f"{agent_class.__module__}.{agent_class.__qualname__}"
    return {
        "format_version": FORMAT_VERSION,
        "kind": "sweep" if study.axes else "ensemble",
        "seed": study.seed,
        "runs": study.runs,
        "parameters": {
            name: encoded(value, arrays) for name, value in every_parameter(study).items()
        },
        "grid": {
            name: [encoded(value, arrays) for value in values]
            for name, values in study.axes.items()
        },
        **{name: getattr(study, name) for name in SWITCHES},
        "engine": "mesa" if agent_class else "fast",
        "agent_class": agent_class,
        "versions": dict(versions()),
    }


def study_of(record: dict[str, Any], arrays: Arrays) -> Study:
    return plan(
        {
            name: [decoded(value, arrays) for value in values]
            for name, values in record["grid"].items()
        },
        {name: decoded(value, arrays) for name, value in record["parameters"].items()},
        record["runs"],
        record["seed"],
        record["agent_class"],
        **{name: record[name] for name in SWITCHES},
    )


def difference(saved: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    """Say why two records are not of one experiment. Their numbers of runs may differ."""
    if list(saved["grid"]) != list(wanted["grid"]):
        then, now = (" and ".join(record["grid"]) or "nothing" for record in (saved, wanted))
        return f"it varies {then}, and not {now}"
    # A later release may know more parameters, which an earlier result had at their defaults.
    then, now = (
        DEFAULTS
        | record["parameters"]
        | record["grid"]
        | {name: record.get(name) for name in ("seed", "agent_class", *SWITCHES)}
        for record in (saved, wanted)
    )
    for name in now:
        if then.get(name) != now[name]:
            return f"its `{name}` is {_described(then.get(name))}, and not {_described(now[name])}"
    if saved.get("probe") != wanted.get("probe"):
        return "its agent class or generated network behaved otherwise, under the same seed"
    return None


def _described(value: Any) -> str:
    if isinstance(value, dict):
        return f"{value.get('name', 'data')} ({next(iter(value.values()), '')})"
    if isinstance(value, list) and len(value) > 6:
        return f"{len(value):,} values from {shown(value[0])} to {shown(value[-1])}"
    return shown(value)

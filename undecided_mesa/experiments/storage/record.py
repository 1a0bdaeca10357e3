"""An experiment as the JSON record that says what was run, and with what."""

import itertools
import platform
from dataclasses import asdict, replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from undecided_mesa import __version__
from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.core.validators import SWITCH, Number, Switch, Text
from undecided_mesa.definition.arguments import Arguments, Limits
from undecided_mesa.definition.constants import constants_of
from undecided_mesa.definition.digest import is_same, why_different, why_unseen
from undecided_mesa.definition.rule import RuleSnapshot, Value
from undecided_mesa.definition.state import StateVariable
from undecided_mesa.experiments.experiment import Experiment
from undecided_mesa.experiments.measures import Measure
from undecided_mesa.experiments.planning import plan, recorded_engine
from undecided_mesa.experiments.storage.inputs import Arrays, decoded, encoded
from undecided_mesa.experiments.storage.migrations import FORMAT_VERSION, Record
from undecided_mesa.experiments.totals import CAMPS
from undecided_mesa.experiments.user_classes import CODE
from undecided_mesa.networks.adjacency import LOOP_WEIGHT
from undecided_mesa.networks.sources import Topology
from undecided_mesa.networks.topologies import ALL_TO_ALL
from undecided_mesa.parameters.axes import first_cell, untils_of
from undecided_mesa.parameters.consistency import without_effect
from undecided_mesa.parameters.declarations import DECLARED
from undecided_mesa.parameters.graphs import weighted_by_default
from undecided_mesa.parameters.per_agent import STARTS
from undecided_mesa.parameters.scales import FOLLOW_THE_SCALE
from undecided_mesa.parameters.scope import scope_of

SWITCHES = ("keep_runs", "keep_convictions", "trajectory")
_LIBRARIES = ("mesa", "numpy", "numba", "pandas", "scipy", "networkx", "matplotlib")


def every_parameter(experiment: Experiment) -> dict[str, Any]:
    """Give the fixed parameters with the defaults that apply, as keywords that a model accepts."""
    axes, rule = experiment.axes, experiment.rule
    named = {"rule": rule.name if rule.shipped else rule}
    if (keywords := experiment.scope.keywords) is not None:
        # What else applies is the class's own affair.
        plain = {name: one for name, one in keywords.items() if isinstance(one, Value)}
        given = plain | experiment.fixed | (named if "rule" in experiment.fixed else {})
        return {name: value for name, value in given.items() if name not in axes}
    defaults = experiment.scope.defaults_beside(first_cell(axes, experiment.fixed))
    values: dict[str, Any] = defaults | experiment.fixed | {"n_agents": int(experiment.sizes[0])}
    for name in axes.keys() & STARTS:  # which leaves the other ways to start no effect
        values[name] = axes[name][0]
    left_out = {*axes, *experiment.scope.used_up}
    left_out.update(experiment.scope.draw_options.keys() - experiment.fixed.keys())
    if "opinion_scale" in axes:  # Each has its own defaults.
        left_out.update({*FOLLOW_THE_SCALE} - experiment.fixed.keys())
    elif values["opinion_scale"] is None:
        left_out.add("opinion_scale")
    untils = untils_of(experiment.scope, axes, experiment.fixed)
    if len(untils) > 1:  # Each cell has the end that its own values imply.
        left_out.update({"until", "max_steps"} - experiment.fixed.keys())
    else:
        [values["until"]] = untils
    for start, until in itertools.product(axes.get("start", [values["start"]]), untils):
        left_out.update(without_effect(values | {"start": start, "until": until}))
    lengths = [until for until in untils if isinstance(until, int)]
    if len(lengths) == len(untils) or max(lengths, default=0) > values["max_steps"]:
        left_out.add("max_steps")
    values |= named
    if "weighted" not in {*experiment.fixed, *rule.defaults}:
        values["weighted"] = weights_act_by_default(experiment)
    if "network" in experiment.axes and np.ptp(experiment.sizes):
        left_out.add("n_agents")
    return {name: value for name, value in values.items() if name not in left_out}


def weights_act_by_default(experiment: Experiment) -> bool:
    return any(weighted_by_default(experiment.rule, network) for network in experiment.networks)


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"undecided-mesa": __version__, "python": platform.python_version(), **libraries}


def record_of(experiment: Experiment, arrays: Arrays | None = None) -> Record:
    """Describe an experiment. Networks and per-agent values are only named, and go in `arrays`."""
    arrays = {} if arrays is None else arrays
    directed = experiment.is_ever("directed")
    signed, loops = experiment.is_ever("signed"), LOOP_WEIGHT in experiment.rule.arguments.traits
    return {
        "format_version": FORMAT_VERSION,
        "kind": "sweep" if experiment.axes else "ensemble",
        "seed": experiment.seed,
        "runs": experiment.runs,
        "rule": encoded_rule(experiment.rule),
        "parameters": {
            name: encoded(value, arrays, directed, signed, loops)
            for name, value in every_parameter(experiment).items()
            if name != "rule" and not (name.startswith("network_") and value is None)
        },
        "networks": _networks_in_full(experiment),
        "grid": {
            name: [encoded(value, arrays, directed, signed, loops) for value in values]
            for name, values in experiment.axes.items()
        },
        "points": None if experiment.points is None else experiment.points.tolist(),
        "measures": {measure.name: measure.built_in for measure in experiment.measures},
        **{name: getattr(experiment, name) for name in SWITCHES},
        "cells_per_seed": experiment.cells_per_seed,
        "shows": _shows_entry(experiment),
        "recording": experiment.recording.described(),
        **experiment.engine.described(),
        **_model_entry(experiment),
        **(
            {"opinion": experiment.rule.opinion}
            if experiment.rule.opinion and not experiment.axes
            else {}
        ),
        "digests": experiment.digests,
        "reported": experiment.reported,
        "versions": dict(versions()),
    }


def _networks_in_full(experiment: Experiment) -> list[str]:
    """Write each topology with the options that acted, but for those that are varied."""
    values: dict[str, Any] = experiment.scope.defaults | experiment.fixed
    found = []
    for network in experiment.networks:
        if isinstance(network, Topology):
            options = [
                (name, default if values[f"network_{name}"] is None else values[f"network_{name}"])
                for name, default in network.in_full.options
                if f"network_{name}" not in experiment.axes
            ]
            network = Topology(network.family, tuple(options))
        found.append(str(network or ALL_TO_ALL))
    return found


def _shows_entry(experiment: Experiment) -> dict[str, object] | None:
    is_implied = any(measure.is_implied for measure in experiment.measures)
    return {"column": experiment.shows, "is_implied": is_implied} if experiment.shows else None


def _model_entry(experiment: Experiment) -> dict[str, object]:
    """Say what only the model class could tell, since it is not there when a result is loaded."""
    if (keywords := experiment.scope.keywords) is None:
        return {}
    sizes = experiment.sizes if np.ptp(experiment.sizes) else experiment.sizes[:1]
    is_given = "rule" in experiment.fixed
    return {"model": {"keywords": [*keywords], "n_agents": sizes.tolist(), "gets_rule": is_given}}


def experiment_of(record: Record, arrays: Arrays) -> Experiment:
    grid = {
        name: [decoded(one, arrays) for one in values] for name, values in record["grid"].items()
    }
    if record["points"] is not None:
        columns = zip(grid.items(), record["points"], strict=True)
        rows = {name: [values[place] for place in places] for (name, values), places in columns}
        grid = pd.DataFrame(rows, dtype=object)
    shows = record["shows"] or {"column": None, "is_implied": False}
    measures = [
        Measure(name, built_in, is_implied=shows["is_implied"] and name == shows["column"])
        for name, built_in in record["measures"].items()
    ]
    experiment = plan(
        grid,
        {name: decoded(value, arrays) for name, value in record["parameters"].items()}
        | {"rule": decoded_rule(record["rule"])},
        record["runs"],
        record["seed"],
        recorded_engine(record),
        measures=measures,
        recorded=dict(record["recording"]),
        **{name: record[name] for name in SWITCHES},
    )
    if not record.get("model", {"gets_rule": True})["gets_rule"]:
        del experiment.fixed["rule"]
    if shows["column"] not in (None, *CAMPS, *record["measures"], *record["reported"]):
        raise ValueError(f"it shows {shown(shows['column'])}, which it has not measured")
    return replace(
        experiment,
        shows=shows["column"],
        reported=dict(record["reported"]),
        digests=dict(record["digests"]),
        cells_per_seed=max(0, int(record["cells_per_seed"])),
    )


def difference(saved: Record, wanted: Record) -> str | None:
    """Say why two records are not of one experiment. Their numbers of runs may differ."""
    if reason := rule_difference(saved["rule"], wanted["rule"]):
        return reason
    if list(saved["grid"]) != list(wanted["grid"]):
        then, now = (" and ".join(record["grid"]) or "nothing" for record in (saved, wanted))
        return f"it varies {then}, and not {now}"
    # A later release may know more parameters, which an earlier result had at their defaults.
    then, now = (
        {name: declared.default for name, declared in DECLARED.items()}
        | record["parameters"]
        | record["grid"]
        | {name: record.get(name) for name in ("seed", *CODE, *SWITCHES)}
        for record in (saved, wanted)
    )
    for name in now | then:
        if not _is_same_value(then.get(name), now.get(name)):
            if reason := why_unseen(then.get(name), now.get(name)):
                return f"its `{name}` {reason}"
            was, given = _described(then.get(name)), _described(now.get(name))
            if was == given:  # as two timelines are whose ties differ only in when they hold
                return f"its `{name}` has the same name, {was}, but other contents"
            return f"its `{name}` is {was}, and not {given}"
    for name, digest in saved["digests"].items():  # of which format 1 has none
        if not is_same(digest, wanted["digests"].get(name)):
            return f"its `{name}` {why_different(digest, wanted['digests'].get(name))}"
    for name, asked in wanted["recording"].items():
        if (before := saved["recording"].get(name)) != asked:
            return f"its `{name}` is {_described(before)}, and not {_described(asked)}"
    if any(saved[name] != wanted[name] for name in ("points", "cells_per_seed")):
        return "it has other points"
    if (before := [*saved["measures"].items()]) != [*wanted["measures"].items()]:
        return f"its `measures` are {', '.join(name for name, _ in before) or 'none'}"
    if any(wanted["recording"].values()) and saved["shows"] != wanted["shows"]:
        return "its `measures` over time are others, since it differs in naming the rule's result"
    if saved["reported"] != wanted["reported"]:
        return "its model had other reporters"
    if saved.get("probe") != wanted.get("probe"):
        return "its agent class or generated network behaved otherwise, under the same seed"
    return None


def _is_same_value(then: object, now: object) -> bool:
    """An object counts by its digest, since its name may hold its address."""
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return all(_is_same_value(a, b) for a, b in zip(then, now, strict=True))
    if isinstance(then, dict) and isinstance(now, dict) and "digest" in then:
        return is_same(then["digest"], now.get("digest"))
    if isinstance(then, dict) and isinstance(now, dict) and "changes" in then and "changes" in now:
        has_graphs = "graphs" in then | now  # which go by their digests
        return then == now if has_graphs else decoded(then, {}) == decoded(now, {})  # 1 is 1.0
    return then == now


def _described(value: object) -> str:
    if isinstance(value, dict) and (keys := value.keys() & {"changes", "ids", "named"}):
        return shown(value[min(keys)])
    if isinstance(value, dict):
        return f"{value.get('name', 'data')} ({next(iter(value.values()), '')})"
    if isinstance(value, list) and len(value) > 6:
        return f"{len(value):,} values from {shown(value[0])} to {shown(value[-1])}"
    return shown(value)


def encoded_rule(rule: RuleSnapshot) -> dict[str, object]:
    entry = {name: getattr(rule, name) for name in ("name", "shipped", "digest", "source")}
    if rule.shipped:
        return entry
    defaults = scope_of({"rule": rule}).defaults
    return entry | {
        "constants": constants_of([rule.function, *rule.hooks.values()]),
        "arguments": list(rule.arguments.names),
        "defaults": {
            name: encoded(defaults[name], {}) for name in rule.defaults if name in defaults
        },
        "limits": {name: _encoded_limits(one) for name, one in rule.arguments.validators.items()},
        "is_agent_rule": rule.is_agent_rule,
        "others": list(rule.arguments.others),
        "is_model_rule": rule.is_model_rule,
        "state": _encoded_state(rule.arguments.state),
        "model_objects": _encoded_state(rule.arguments.model_objects),
        "model_state": rule.arguments.model_state,
        "hooks": list(rule.hooks),
        "opinion": rule.opinion,
        "shows": rule.shows,
        "ignores": list(rule.ignores),
        "kinds": rule.kinds,
    }


def _encoded_limits(limits: Limits) -> object:
    return "switch" if isinstance(limits, Switch) else asdict(limits)


def _decoded_limits(entry: Any) -> Limits:
    if entry == "switch":
        return SWITCH
    return Text(tuple(entry["options"])) if "options" in entry else Number(**entry)


def _encoded_state(declared: dict[str, StateVariable]) -> dict[str, object]:
    """An object is only described, since a replay takes the rule itself again."""
    return {
        name: {"value": shown(one.value) if one.is_object else one.value, "length": one.length}
        | ({"names": list(one.names)} if one.names else {})
        for name, one in declared.items()
    }


def _decoded_state(entry: dict[str, Any]) -> dict[str, StateVariable]:
    return {
        name: StateVariable(one["value"], one["length"], tuple(one.get("names", ())))
        for name, one in entry.items()
    }


def decoded_rule(entry: dict[str, Any]) -> RuleSnapshot | str:
    if entry["shipped"]:
        return str(entry["name"])
    limits = entry["limits"].items()
    # Format 2 had only pair rules, and none of the entries that are looked up with a default.
    arguments = Arguments(
        names=tuple(entry["arguments"]),
        validators={name: _decoded_limits(one) for name, one in limits},
        others=tuple(entry.get("others", ())),
        state=_decoded_state(entry.get("state", {})),
        model_objects=_decoded_state(entry.get("model_objects", {})),
        model_state=dict(entry.get("model_state", {})),
    )
    return RuleSnapshot(
        name=str(entry["name"]),
        arguments=arguments,
        defaults=dict(entry["defaults"]),
        digest=entry["digest"],
        source=entry["source"],
        function=None,
        is_agent_rule=bool(entry.get("is_agent_rule")),
        is_model_rule=bool(entry.get("is_model_rule")),
        hooks=dict.fromkeys(entry.get("hooks", ())),
        opinion=entry.get("opinion"),
        shows=entry.get("shows"),
        ignores=tuple(entry.get("ignores", ())),
        kinds=dict(entry.get("kinds", {})),
    )


def rule_difference(saved: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    """One of ours gives the same runs in every release, so its name is what counts."""
    key = "name" if saved["shipped"] and wanted["shipped"] else "digest"
    if is_same(saved[key], wanted[key]):
        return None
    if saved["name"] != wanted["name"]:
        return f"its rule is {saved['name']}, and not {wanted['name']}"
    return f"the rule {saved['name']} {why_different(saved['digest'], wanted['digest'])}"


def same_rule(recorded: RuleSnapshot, given: RuleSnapshot) -> RuleSnapshot:
    """Give the recorded rule its code back, if this is that code."""
    if reason := rule_difference(encoded_rule(recorded), encoded_rule(given)):
        raise InputError(
            f"`rule` is not the one that made this result: {reason}. Its source is in "
            "result.record['rule']. To try a seed under this one, use UndecidedModel(rng=the seed)."
        )
    return replace(given, name=recorded.name, defaults=recorded.defaults)

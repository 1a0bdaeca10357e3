"""An experiment as a user writes it down: in a TOML file, in a result's record, or in flags."""

import itertools
import json
import os
import re
import tomllib
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from undecided_mesa.core.errors import InputError, shown, suggestion
from undecided_mesa.core.validators import PICTURE_FORMAT, SWITCH, Number, Validator
from undecided_mesa.experiments.axes import spread_options
from undecided_mesa.experiments.backends import WORKERS
from undecided_mesa.experiments.measures import measures_of
from undecided_mesa.experiments.network_texts import NetworkText, graph_in, network_of
from undecided_mesa.experiments.planning import RUNS
from undecided_mesa.experiments.recording import check_option
from undecided_mesa.experiments.storage import folders
from undecided_mesa.networks.adjacency import Adjacency
from undecided_mesa.networks.sources import given_graph, has_a_function, warn_about_arcs
from undecided_mesa.networks.topologies import is_topology
from undecided_mesa.parameters.agent_ids import IDS, NAMED_ZEALOTS
from undecided_mesa.parameters.change_values import NetworkFile
from undecided_mesa.parameters.changes import ZEALOTS, named_changes
from undecided_mesa.parameters.declarations import DECLARED, RECORDING_OPTIONS
from undecided_mesa.parameters.named import Named
from undecided_mesa.parameters.scales import ScaleValidator
from undecided_mesa.parameters.scope import Scope, scope_of
from undecided_mesa.parameters.survey import SurveyScale
from undecided_mesa.readers.text import TextFile, read_text
from undecided_mesa.writers.files import as_path

MAX_BYTES = 5_000_000
_SECTIONS = ("grid", "parameters", "fixed")
_OPTIONS: dict[str, Validator] = {
    "runs": RUNS,
    "seed": Number(0, 2**63 - 1, whole=True),
    "keep_runs": SWITCH,
    "keep_convictions": SWITCH,
    "workers": WORKERS,
    "format": PICTURE_FORMAT,
}

_NETWORK_OPTIONS = ("network_format", "header", "columns", "count_repeats", "encoding", "sheet")
READING_OPTIONS = (*_NETWORK_OPTIONS, "id_column", "agent_sheet")


@dataclass
class Config:
    scope: Scope
    values: dict[str, list[Any]] = field(default_factory=dict)  # by parameter
    axes: set[str] = field(default_factory=set)  # the parameters to vary, even over one value
    options: dict[str, Any] = field(default_factory=dict)  # keywords of `sweep`
    points: pd.DataFrame | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    rivals: list[Scope] = field(default_factory=list)  # the other rules, if the rule is an axis

    def take_rules(self, rules: list[Any]) -> None:
        self.scope, *self.rivals = (scope_of({"rule": rule}) for rule in rules)

    def scope_with(self, name: str) -> Scope:
        """Give the scope of a rule that has this parameter, if any has."""
        return next((one for one in (self.scope, *self.rivals) if name in one.declared), self.scope)

    def parse(self, name: str, text: str) -> list[Any]:
        """Read a value from text.

        If it names a column or a distribution, a published rule's parameter comes to differ by
        agent, which changes the scope.
        """
        if name == "changes" and text.lstrip().startswith("{"):
            return named_changes(_with_files(_from_json(name, text), Path()))
        self.scope = (
            scope_of({"rule": self.scope.rule, name: text})
            if name in self.scope.own
            else self.scope
        )
        return self.scope_with(name).declared[name].validator.parse(name, text)

    def give(self, name: str, values: list[Any], is_axis: bool = False) -> None:
        self.values[name] = values
        if is_axis or len(values) > 1:
            self.axes.add(name)
        else:
            self.axes.discard(name)

    def grid_and_fixed(self) -> tuple[dict[str, Any], dict[str, Any]]:
        signs = self.values.get("signed", [self.scope.defaults["signed"]])
        open_files(self.values, self.reading, signed=any(signs))
        is_directed = self.values.get("directed") == [True]
        for network in self.values.get("network", ()):
            if is_directed and isinstance(network, Adjacency):
                has_an_end = self.values.keys() & {"until", "max_steps"}
                warn_about_arcs(
                    network, bool(has_an_end) or self.scope.defaults["until"] != "settled"
                )
        grid = {name: listed for name, listed in self.values.items() if name in self.axes}
        fixed = {name: listed[0] for name, listed in self.values.items() if name not in grid}
        rules = [one.rule for one in (self.scope, *self.rivals)]
        named = [rule.name if rule.shipped else rule for rule in rules]
        if self.rivals:
            grid["rule"] = named
        elif self.scope is not scope_of({}):
            fixed["rule"] = named[0]
        if len(grid.get("network", ())) == 1 and isinstance(grid["network"][0], str):
            [grid["network"]] = grid["network"]  # its options may have several values
        return spread_options(grid, fixed, self.scope)


def read_experiment(path: str | os.PathLike[str], *, rule: Any = None) -> dict[str, Any]:
    """Read a TOML file, or a result's record.

    Args:
        path: The file, or a result's folder.
        rule: A rule in place of the file's. A file can name only one of ours, and never runs code.

    Returns:
        The keywords for `sweep(**keywords)`, or for `ensemble` if the file has no grid.
    """
    config = config_in(path, rule)
    grid, fixed = config.grid_and_fixed()
    if config.points is not None:
        return {"grid": config.points} | config.options | fixed
    return ({"grid": grid} if grid else {}) | config.options | fixed


def config_in(path: Any, rule: Any = None) -> Config:
    path = as_path(path)
    if path.is_dir() or path.suffix.lower() == ".json":
        return _recorded(path / folders.RECORD if path.is_dir() else path, rule)
    try:
        file = read_text(path, None, MAX_BYTES)
        text = file.text
    except InputError as error:
        raise InputError(re.sub(r", or set `encoding`.*", ".", str(error))) from None
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise file.error(
            f'{error}. This is TOML: write each as name = 0.5, name = [1, 2] or name = "text".'
        ) from None
    config, seen = Config(scope_of({} if rule is None else {"rule": rule})), set()
    # The rule goes first, since it says which other names there are.
    for section, key, value in sorted(
        _entries(document), key=lambda one: _normalised(one[1]) != "rule"
    ):
        try:
            name = key if key in config.scope_with(key).own else _normalised(key)
            if name in seen:
                raise InputError(f"`{name}` is given twice. Drop one.")
            seen.add(name)
            if name != "rule":
                _read_entry(config, section, name, value, path.parent)
            elif rule is None:
                parse = DECLARED[name].validator.parse
                listed = value if isinstance(value, list) and value else [value]
                config.take_rules(
                    [parse(name, one)[0] if isinstance(one, str) else one for one in listed]
                )
        except InputError as error:
            raise file.error(str(error).replace("`", ""), _line_of(file, key)) from None
    if not seen:
        raise file.error("the file sets nothing. Give it a line such as: runs = 100")
    return config


def _normalised(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _entries(document: dict[str, Any]) -> list[tuple[str, str, Any]]:
    entries = []
    for key, value in document.items():
        if _normalised(key) in _SECTIONS and isinstance(value, dict):
            entries += [(_normalised(key), *entry) for entry in value.items()]
        else:
            entries.append(("", key, value))
    return entries


def _line_of(file: TextFile, key: str) -> int | None:
    found = re.search(rf"""(?m)^[ \t]*\[*["']?{re.escape(key)}["']?[ \t]*[=\].]""", file.text)
    return file.text.count("\n", 0, found.start()) + 1 if found else None


def _read_entry(config: Config, section: str, name: str, value: Any, folder: Path) -> None:
    if name == "changes":
        sets = named_changes(_with_files(value, folder))
        if not sets:
            raise InputError("`changes` is empty. Give it a value.")
        config.give(name, sets, section == "grid")
        return
    scope = config.scope_with(name)
    if isinstance(value, dict) and name in (*NAMED_ZEALOTS, *scope.own, *scope.by_agent):
        is_axis = section == "grid"  # whose table has names, where a fixed one has kinds or ids
        config.give(
            name, [*itertools.starmap(Named, value.items())] if is_axis else [value], is_axis
        )
        return
    if isinstance(value, list) and name in NAMED_ZEALOTS:
        lists = value if section == "grid" else [value]
        config.give(name, [IDS.check(name, ids) for ids in lists], section == "grid")
        return
    if isinstance(value, str) and name in scope.own:
        config.give(name, config.parse(name, value), section == "grid")
        return
    if isinstance(value, dict) and name not in ("opinion_codes", "by"):
        if name not in config.scope.declared:
            raise InputError(f"There is no section [{name}]. {suggestion(name, _SECTIONS[:2])}")
        raise InputError(f'`{name}` is a table. Give a value, a list or a text such as "0:1:0.1".')
    scope.check_names(
        [name], also=[*_OPTIONS, *RECORDING_OPTIONS, *READING_OPTIONS, "out", "measures"]
    )
    if name in scope.declared:
        validator = scope.declared[name].validator
        is_scale = isinstance(validator, SurveyScale | ScaleValidator)
        if (
            is_scale
            and isinstance(value, list)
            and len(value) == 2
            and not isinstance(value[0], str)
        ):
            value = value if isinstance(value[0], str) else validator.check(name, value)
        is_several = isinstance(value, list) and name != "missing_codes"
        listed = value if is_several else [value]
        values = [one for item in listed for one in _values(name, validator, item, folder)]
        if not values:
            raise InputError(f"`{name}` is an empty list. Give it a value.")
        config.give(name, values, is_axis=section == "grid")
    elif name in _OPTIONS:
        is_quoted = isinstance(value, str) and value.isdecimal() and len(value) < 30
        config.options[name] = _OPTIONS[name].check(name, int(value) if is_quoted else value)
    elif name in RECORDING_OPTIONS:
        if section == "grid":
            raise InputError(f"`{name}` says what to record, and cannot be varied. Move it up.")
        config.options[name] = check_option(name, value)
    elif name == "measures":
        config.options[name] = measure_names(
            value if isinstance(value, list) else [value], config.scope
        )
    elif name == "out":
        config.options[name] = _beside(folder, name, value)
    else:
        config.reading[name] = (
            SWITCH.check(name, value) if name in ("header", "count_repeats") else value
        )


def _from_json(name: str, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        example = """{"20": {"convictions": {"3": -1}, "untie": [5]}}"""
        raise InputError(f"`{name}` is no JSON ({error}). Write it as in {example}") from None


def _with_files(changes: Any, folder: Path) -> Any:
    """Mark each network among some changes that is a file's name, for `open_files`."""
    if isinstance(changes, list):
        return [_with_files(one, folder) if isinstance(one, dict) else one for one in changes]
    if not isinstance(changes, dict):
        return changes
    network = changes.get("network")
    if isinstance(network, str) and not is_topology(network):
        return changes | {"network": NetworkFile(_beside(folder, "network", network))}
    return {key: _with_files(one, folder) for key, one in changes.items()}


def measure_names(texts: list[Any], scope: Scope) -> list[str]:
    """Text can name only built-in measures, and model state, which is measured in any case."""
    model_state = scope.rule.arguments.model_state
    words = [word.strip() for text in texts for word in str(text).split(",")]
    names = [word if word in model_state else _normalised(word) for word in words]
    return [measure.name for measure in measures_of(names, (), False, model_state)]


def _values(name: str, validator: Validator, value: Any, folder: Path) -> list[Any]:
    if name in ("network", "agent_table"):
        path = _beside(folder, name, value)
        if name == "agent_table":
            return [path]
        return [value if is_topology(value) else NetworkText(value, partial(_beside, folder, name))]
    if isinstance(value, list) and name != "missing_codes":
        raise InputError(f"`{name}` has a list within a list. Per-agent values go in a table.")
    return (
        validator.parse(name, value) if isinstance(value, str) else [validator.check(name, value)]
    )


def _beside(folder: Path, name: str, value: Any) -> str:
    # In TOML, the \t or \n of a Windows path becomes a control character.
    if not isinstance(value, str) or not value or re.search(r"[\x00-\x1f\x7f-\x9f]", value):
        raise InputError(
            f"`{name}` is {shown(value)}, but must be a text. In a path, write / for \\."
        )
    return str(folder / os.path.expanduser(value))


def _recorded(file: Path, rule: Any) -> Config:
    _, experiment = folders.read_record(file)
    networks = experiment.networks
    if (
        experiment.engine.runs_users_classes
        or experiment.digests
        or any(map(has_a_function, networks))
    ):
        raise InputError(
            f"{file} used a class or a function of yours, and code is never saved. "
            "Run the Python that made it."
        )
    if rule is None and not experiment.rule.shipped:
        raise InputError(
            f"{file} used the rule {experiment.rule}, and saved code is never run. Name the "
            "function with `rule`."
        )
    if experiment.cells_per_seed:
        raise InputError(f"{file} is one round of a fit, and cannot run alone. Repeat the fit.")
    scope = experiment.scope if rule is None else scope_of({"rule": rule})
    config = Config(scope, options={"runs": experiment.runs, "seed": experiment.seed})
    kept = ("keep_runs" if experiment.axes else "trajectory", "keep_convictions")
    config.options |= {name: getattr(experiment, name) for name in kept}
    if asked := {one.name: one.built_in for one in experiment.measures if not one.is_implied}:
        config.options["measures"] = asked
    recording = experiment.recording.described()
    config.options |= {
        name: value for name in RECORDING_OPTIONS if (value := recording[name]) is not None
    }
    if experiment.points is not None:
        config.points = pd.DataFrame(map(experiment.varied_at, range(experiment.n_cells)))
    else:
        for name, values in experiment.axes.items():
            config.give(name, list(values), is_axis=True)
    # Defaults and implied values are left out, so that they cannot contradict a flag.
    for name, value in experiment.fixed.items():
        is_implied = name == "n_agents" and given_graph(networks[0])
        is_default = name == "rule" or value == scope.defaults.get(name)
        if (not is_default or name in ZEALOTS) and not is_implied:
            config.give(name, [value])
    return config


def open_files(values: dict[str, list[Any]], reading: dict[str, Any], signed: bool) -> None:
    """Replace the paths among the parameters' values by what the files hold."""
    unused = {name for name, value in reading.items() if value is not None}
    # One workbook may hold both the ties and the agents, so the table has an option of its own.
    table_sheet = "agent_sheet" if "agent_sheet" in unused else "sheet"
    directed = any(values.get("directed", ()))
    for position, given in enumerate(values.get("network", ())):
        if isinstance(given, str) and not is_topology(given):
            given = NetworkText(given)
        if not isinstance(given, NetworkText):
            continue
        values["network"][position] = network_of(given, reading, directed, signed)
        unused -= set(_NETWORK_OPTIONS)
        table_sheet = "agent_sheet"

    def opened(network: Any) -> Any:
        if not isinstance(network, NetworkFile):
            return network
        unused.difference_update(_NETWORK_OPTIONS)
        return graph_in(network.path, reading, directed, signed)

    for position, changes in enumerate(values.get("changes", ())):
        values["changes"][position] = changes.with_networks(opened)
    for position, text in enumerate(values.get("agent_table", ())):
        from undecided_mesa.readers.agents import read_agents

        options: dict[str, Any] = {name: reading.get(name) for name in ("id_column", "encoding")}
        try:
            table = read_agents(text, sheet=reading.get(table_sheet), **options)
        except InputError as error:
            raise InputError(str(error).replace("`sheet`", f"`{table_sheet}`")) from None
        values["agent_table"][position] = table
        unused -= {*options, table_sheet}
    if unused:
        raise InputError(
            f"`{min(unused)}` says how to read a file, but no such file is given. Drop it."
        )

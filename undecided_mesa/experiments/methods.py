"""An experiment in words, for a paper's section on methods."""

import ast
import textwrap
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from undecided_mesa import rules
from undecided_mesa.core.errors import InputError
from undecided_mesa.core.schedulers import POISSON, rate_in
from undecided_mesa.definition.state import KIND
from undecided_mesa.experiments.engines.mesa import PLAIN_PYTHON
from undecided_mesa.experiments.experiment import Experiment
from undecided_mesa.experiments.networks_in_words import described, joined
from undecided_mesa.experiments.references import MESA, our_bibtex, references_in
from undecided_mesa.experiments.storage.migrations import Record
from undecided_mesa.experiments.storage.record import every_parameter
from undecided_mesa.experiments.user_classes import CODE
from undecided_mesa.networks.sources import (
    Topology,
    is_all_to_all,
    timelines_in,
)
from undecided_mesa.parameters.axes import untils_of
from undecided_mesa.parameters.changes import Changes
from undecided_mesa.parameters.declarations import DECLARED
from undecided_mesa.parameters.distributions import Distribution
from undecided_mesa.parameters.ending import ending_of
from undecided_mesa.parameters.named import unnamed
from undecided_mesa.parameters.per_agent import PerAgent
from undecided_mesa.parameters.settling import USUAL_WAIT, has_step_size

_SCHEDULES = {
    "random_activation": "In each step every agent acted once, in a new random order",
    "random_pairs": "Each step was N updates, each by an agent drawn at random",
    "random_sequential": "Each step was N updates, each by an agent drawn at random",
    "sequential": "In each step every agent acted once, in a fixed order",
    "poisson": "A step was one unit of continuous time, in which each agent acted at rate 1",
    "synchronous": "In each step all agents updated at once",
}
_STARTS = {
    "bands": "uniform within each opinion's range",
    "poles": "at the ends of the scale, or at its middle if undecided",
}
_ENDS = {
    "consensus": "all agents held one opinion",
    "still": "nothing had changed for {} steps",
    "settled": "no opinion could change or, where that could not be known, no undecided agent had "
    "been able to meet a decided one for {} steps",
}
_MOST_NETWORKS = 8
_MOST_CHANGES = 10  # that are listed one by one
_LIBRARIES = {"python": "Python", "numpy": "NumPy", "numba": "Numba"}


class Methods(str):
    """A paragraph on an experiment's methods, followed by its references.

    Attributes:
        paragraph: The paragraph alone.
        bibtex: The references alone, as BibTeX.
    """

    paragraph: str
    bibtex: str

    @classmethod
    def of(cls, paragraphs: Iterable[str], entries: Iterable[str]) -> "Methods":
        paragraph, bibtex = "\n\n".join(paragraphs), "\n\n".join(dict.fromkeys(entries))
        methods = cls(f"{paragraph}\n\n{bibtex}")
        methods.paragraph, methods.bibtex = paragraph, bibtex
        return methods

    def __repr__(self) -> str:
        return str(self)


def methods_of(experiment: Experiment, record: Record, done: np.ndarray, cut_off: int) -> Methods:
    """`done` counts each cell's runs, and `cut_off` all those that reached the limit of steps."""
    parts = [record["rule"], *experiment.rule.kinds.values()]
    references = [one for part in parts for one in references_in(_docstring(part))]
    values, versions = _Values(experiment), record["versions"]
    libraries = ", ".join(f"{name} {versions[key]}" for key, name in _LIBRARIES.items())
    sentences = [
        *_the_rule(experiment, record, values),
        _the_population(values),
        *_the_start(experiment, values),
        *(["The rule's own setup then ran"] if "setup" in experiment.rule.hooks else []),
        _the_schedule(experiment, values),
        *_the_end(experiment, values, cut_off, record["rule"]["source"] or ""),
        *_the_rest(experiment, values),
        *(["The rule ran as plain Python"] if record.get("engine") == PLAIN_PYTHON.name else []),
        *_the_runs(experiment, done),
        f"We used undecided-mesa {versions['undecided-mesa']}, with Mesa {versions['mesa']} "
        f"({MESA.cited}), {libraries}",
    ]
    entries = [*(one.bibtex for one in references), our_bibtex(versions["undecided-mesa"])]
    return Methods.of([". ".join(sentences) + "."], [*entries, MESA.bibtex])


class _Values:
    """The parameters that acted. Each is taken once, by the sentence that tells of it."""

    def __init__(self, experiment: Experiment) -> None:
        self.varied, self.left = experiment.axes, every_parameter(experiment)
        if experiment.scope.keywords is not None:
            with suppress(InputError):  # A loaded result lacks the class, which alone knows these.
                passed_on = experiment.parameters_at(0).by_name().items()
                self.left = {k: v for k, v in passed_on if k not in self.varied} | self.left
        self.labels = experiment.labels
        self.left.pop("rule", None)

    def take(self, name: str) -> Any:
        return self.left.pop(name, None)

    def stated(self, names: Iterable[str]) -> str:
        taken = {name: self.take(name) for name in dict.fromkeys(names)}
        return joined([f"{k} = {_text(v)}" for k, v in taken.items() if v is not None])


def _text(value: object) -> str:
    if isinstance(value, PerAgent):
        low, high = value.values.min(), value.values.max()
        return f"a given value for each agent (from {low:g} to {high:g})"
    if isinstance(value, Distribution):
        return f"{value} (drawn for each agent in each run)"
    if isinstance(value, Topology):
        return str(value.in_full)
    if isinstance(value, Changes) and len(value.entries) > _MOST_CHANGES:
        return _many_changes(value)
    if isinstance(value, Changes):
        return "; ".join(
            f"{joined([f'{name} to {_text(one)}' for name, one in assigned])} after step {step:,}"
            for step, assigned in value.entries
        )
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _many_changes(changes: Changes) -> str:
    by_name: dict[str, list[Any]] = {}
    for _, assigned in changes.entries:
        for name, value in assigned:
            by_name.setdefault(name, []).append(value)
    names = [
        f"{name} (to values from {min(given):.6g} to {max(given):.6g})"
        if all(isinstance(one, int | float) for one in given)
        else name
        for name, given in by_name.items()
    ]
    steps = [step for step, _ in changes.entries]
    return f"{joined(names)} {len(steps):,} times between the steps {steps[0]:,} and {steps[-1]:,}"


def _docstring(rule: dict[str, Any]) -> str:
    if rule["shipped"]:
        return getattr(rules, rule["name"]).__doc__ or ""
    # Parsing runs nothing. The source of the rule itself comes after that of its hooks.
    with suppress(SyntaxError, ValueError, TypeError, IndexError, RecursionError):
        function: Any = ast.parse(textwrap.dedent(rule["source"] or "")).body[-1]
        return ast.get_docstring(function) or ""
    return ""


def _named(rule: dict[str, Any], whose: str) -> list[str]:
    """Give a rule's name with its sources, and then the summary in its docstring, if it has one."""
    docstring = _docstring(rule)
    sources = [one.cited for one in references_in(docstring)] + [whose] * (not rule["shipped"])
    summary = " ".join(docstring.partition("\n\n")[0].split()).rstrip(".")
    return [f"the rule {rule['name']} ({'; '.join(sources)})", *filter(None, [summary])]


def _the_kinds(kinds: dict[str, dict[str, Any]], values: _Values) -> list[str]:
    by_rule: dict[tuple[str, ...], list[str]] = {}
    for kind, rule in kinds.items():
        by_rule.setdefault(tuple(_named(rule, "our own code")), []).append(kind)
    sentences = []
    for (name, *summary), its in by_rule.items():
        of_kind = f"kind{'s' * (len(its) > 1)} {joined(its)}"
        sentences += [f"Agents of the {of_kind} followed {name}", *summary]
    kind = values.take(KIND)
    if isinstance(kind, PerAgent):
        counts = [f"{(kind.values == code).sum():,} {name}" for code, name in enumerate(kinds)]
        sentences.append(f"Each agent's kind was given, which made {joined(counts)}")
    elif isinstance(kind, Distribution):
        sentences.append(f"The kinds were dealt at random in each run, in the shares {kind}")
    elif kind is not None:
        sentences.append(f"Each agent's kind came from the attribute {kind}")
    return sentences


def _the_rule(experiment: Experiment, record: Record, values: _Values) -> list[str]:
    rule = experiment.rule
    digest = f"the digest {rule.digest.partition(':')[0][:12]}"
    if rule.kinds:
        sentences = [f"We simulated {len(rule.kinds)} kinds of agent, whose code had {digest}"]
        sentences += _the_kinds(rule.kinds, values)
    else:
        name, *summary = _named(record["rule"], f"our own code, with {digest}")
        sentences = [f"We simulated {name}", *summary]
    if classes := [f"{key.replace('_', ' ')} {record[key]}" for key in CODE[:2] if record.get(key)]:
        sentences.append(f"Our own code extended the model, in the {joined(classes)}")
    if stated := values.stated([*rule.arguments.numbers, *experiment.scope.own]):
        sentences.append(f"The parameters were {stated}")
    if constants := record["rule"].get("constants"):
        stated = joined([f"{name} = {_text(value)}" for name, value in constants.items()])
        sentences.append(f"The code had the constants {stated}")
    scale = [values.left.get(name) for name in ("opinion_scale", "max_conviction", "threshold")]
    stated = values.stated(["opinion_scale", "max_conviction", "threshold"])
    if [*map(_text, scale)] == ["spins", "1", "0.5"]:
        sentences.append("Convictions were spins")
    elif stated:
        sentences.append(f"The scale of convictions had {stated}")
    return sentences


def _the_population(values: _Values) -> str:
    n_agents, network = values.take("n_agents"), values.take("network")
    agents = f"There were N = {n_agents:,} agents" if n_agents else "There were N agents"
    directed = bool(values.left.get("directed"))
    if "network" in values.varied:
        each = [
            f"{label} was {described(unnamed(one), directed)}"
            for label, one in zip(values.labels("network"), values.varied["network"], strict=True)
            if label != _text(one) or not isinstance(one, Topology)
        ]
        told = f". Of those, {'; '.join(each)}" * (0 < len(each) <= _MOST_NETWORKS)
        return f"{agents}, on several networks{told}"
    if is_all_to_all(network):
        return f"{agents}, each of whom could meet every other"
    if isinstance(network, str):  # a rule's default
        network = DECLARED["network"].validator.check("network", network)
    options = {}
    for name, default in network.settings.items() if isinstance(network, Topology) else ():
        given = values.take(f"network_{name}")
        if f"network_{name}" not in values.varied:
            options[name] = default if given is None else given
    return f"{agents}, on {described(network, directed, options)}"


def _the_start(experiment: Experiment, values: _Values) -> list[str]:
    start, sentences = values.take("start"), []
    if stated := values.stated(["convictions", "opinions", "survey", "survey_points"]):
        sentences.append(f"Agents started from {stated}")
        if "opinions" not in stated:
            return sentences
    if start == "poles" and values.left.get("p_undecided") == 0:
        del values.left["p_undecided"]
        share = values.take("p_positive")
        positive = "a share p_positive" if share is None else f"{100 * share:.6g}%"
        is_seeded = experiment.rule.shipped and experiment.rule.name in rules.SPREAD_FROM_A_SEED
        least = " (and at least one)" * (is_seeded and share != 0)
        return [
            f"Runs started with {positive} of the agents{least} fully positive, and the rest fully "
            "negative"
        ]
    shares = {"p_undecided": "of the agents undecided", "p_positive": "of the decided positive"}
    taken = {words: values.take(name) for name, words in shares.items()}
    if parts := [f"{100 * one:.6g}% {words}" for words, one in taken.items() if one is not None]:
        sentences.append(f"Runs started with {joined(parts)}")
    if start:
        sentences.append(f"The first convictions were {_STARTS.get(start, start)}")
    return sentences


def _the_schedule(experiment: Experiment, values: _Values) -> str:
    if experiment.rule.is_model_rule:
        return "The rule was applied to the whole population once in each step"
    scheduler = values.take("scheduler")
    sentence = _SCHEDULES.get(scheduler, f"The scheduler was {scheduler or 'varied'}")
    if rate := rate_in(scheduler or ""):
        own = f"the rate that its {rate} had as the step began"
        sentence = _SCHEDULES[POISSON].replace("rate 1", own)
    if experiment.rule.is_agent_rule:
        return sentence + ", and the ties had weights" * bool(values.take("weighted"))
    drawn = "in proportion to the ties' weights" if values.take("weighted") else "at random"
    return f"{sentence}, and the one who acted met a partner drawn {drawn}"


def _the_end(experiment: Experiment, values: _Values, cut_off: int, source: str) -> list[str]:
    until = values.take("until")
    timelines = [timelines_in(one) for one in experiment.networks]
    if until is None:
        if "until" in values.varied:
            return []
        ends = sorted(map(str, untils_of(experiment.scope, experiment.axes, experiment.fixed)))
        if all(timelines) and "max_steps" not in values.varied:
            return ["A run ended with the last window of its timeline"]
        return [f"The end of a run followed from its parameters (until = {' or '.join(ends)})"]
    most, wait = values.take("max_steps"), values.take("settle_steps")
    if isinstance(until, int):
        sentence = f"Each run lasted {until:,} steps"
    else:
        if wait is None and "settle_steps" not in values.varied:
            by_step_size = until == "settled" and has_step_size(experiment.rule)
            wait = "50/delta" if by_step_size else USUAL_WAIT
        wait = "settle_steps" if wait is None else wait
        sentence = f"A run ended once {_ENDS.get(until, until).format(wait)}"
        sentence += f", or after {most:,} steps" if most else ""
        sentence += f", which cut off {cut_off:,} runs" if cut_off else ""
    # Our own hooks do not end a run on a timeline.
    may_end = "running" in source and not (all(timelines) and ending_of(experiment.rule))
    return [sentence + (", unless the rule itself ended it sooner" if may_end else "")]


def _the_rest(experiment: Experiment, values: _Values) -> list[str]:
    usual = {name: declared.default for name, declared in DECLARED.items()}
    changes = values.take("changes")
    values.take("compiled")  # which is no part of the model
    stated = values.stated([name for name, one in values.left.items() if one != usual.get(name)])
    sentences = [f"We also set {stated}"] if stated else []
    sentences += [f"We changed {_text(changes)}"] if changes else []
    if experiment.axes:
        axes = [f"{name} ({_axis(axis)})" for name, axis in experiment.axes.items()]
        where = f", at {experiment.n_cells:,} points" if len(axes) > 1 else ""
        where += " in all combinations" if where and experiment.points is None else ""
        sentences.append(f"We varied {joined(axes)}{where}")
    return sentences


def _axis(values: Sequence[Any]) -> str:
    if len(values) <= 8 or not all(isinstance(one, int | float) for one in values):
        return "; ".join(map(_text, values)) if len(values) <= 30 else f"{len(values):,} values"
    ends, gaps = f"from {_text(min(values))} to {_text(max(values))}", np.diff(sorted(values))
    if np.allclose(gaps, gaps[0], rtol=1e-6, atol=0):
        return f"{ends} in steps of {gaps[0]:.6g}"
    return f"{len(values):,} values {ends}"


def _the_runs(experiment: Experiment, done: np.ndarray) -> list[str]:
    count = f"{done.min():,}" + (f" to {done.max():,}" if np.ptp(done) else "")
    runs = f"We made {count} independent run{'s' * (count != '1')}"
    if experiment.axes:
        runs += " at each point"
    runs += f", from the seed {experiment.seed}"
    if experiment.axes and not experiment.cells_per_seed:
        runs += ", with the same random numbers at every point"
    burn_in = experiment.recording.burn_in
    averaged = (
        [] if burn_in is None else [f"Steady values are means over the steps after {burn_in:,}"]
    )
    return [runs, *averaged]

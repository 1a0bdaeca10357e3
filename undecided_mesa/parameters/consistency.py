"""Checks of parameters against each other: none may contradict another, or have no effect."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from undecided_mesa.core.errors import InputError
from undecided_mesa.core.scales import OpinionScale
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.definition.snapshot import names_in
from undecided_mesa.networks.sources import Network, is_all_to_all
from undecided_mesa.parameters.agent_ids import NAMED_ZEALOTS
from undecided_mesa.parameters.changes import ZEALOTS
from undecided_mesa.parameters.declarations import OF_THE_RULE
from undecided_mesa.parameters.distributions import Distribution
from undecided_mesa.parameters.graphs import reads_weights
from undecided_mesa.parameters.per_agent import STARTS, NodeAttribute, PerAgent
from undecided_mesa.parameters.scales import (
    check_above_zero,
    check_convictions,
    check_rule_fits,
    check_threshold,
    sets_the_ends,
)
from undecided_mesa.parameters.scope import Scope
from undecided_mesa.parameters.survey import Scale
from undecided_mesa.rules import ON_ANY_SCALE
from undecided_mesa.runtime.memory import check_size

SHARES_AT_START = ("p_undecided", "p_positive", "undecided_placement")


def check_consistency(given: dict[str, Any], values: dict[str, Any], scope: Scope) -> None:
    """`given` has what the user set, and `values` all of our parameters."""
    given_own = {name: given.get(name, scope.defaults[name]) for name in scope.own}
    given = {name: value for name, value in given.items() if name not in scope.own}
    for name, reason in without_effect(values).items():
        if given.get(name) is not None:
            raise InputError(reason)
    _check_stopping(given, values)
    _check_kind_of_rule(values, given_own)
    _check_placements(given, values)
    _check_scale(given, values)
    check_ranges(values)


def without_effect(values: Mapping[str, Any]) -> dict[str, str]:
    """Give the parameters that the other values leave no effect, each with how to say so."""
    rule, reasons = values["rule"], {}
    for name in OF_THE_RULE:
        if name not in rule.arguments.numbers:
            reasons[name] = (
                f"The rule {rule} does not take `{name}`. Leave it out, or add it to the "
                "rule's arguments."
            )
    if source := next((name for name in STARTS if values[name] is not None), None):
        # Opinions are put in their bands or at the poles, so those two starts still matter.
        replaced = source != "opinions" or values["start"] == "uniform"
        names = list(SHARES_AT_START)
        if replaced and values["start"] != "bands":
            names.append("start")
        for name in names:
            reasons[name] = f"`{source}` and `{name}` both say how agents start. Drop one."
    elif values["start"] == "uniform":
        for name in SHARES_AT_START:
            reasons[name] = (
                f"`{name}` has no effect while `start` is 'uniform'. Leave it out, or set `start` "
                "to 'bands' or 'poles'."
            )
    if sets_the_ends(values["opinion_scale"]):
        reasons["max_conviction"] = (
            "`opinion_scale` and `max_conviction` both give the ends. Drop one."
        )
    if values["until"] not in ("settled", "still"):
        reasons["settle_steps"] = (
            f"`settle_steps` has no effect while `until` is {values['until']!r}. Leave it out, "
            "or set `until` to 'still'."
        )
    return reasons | ignored_by(rule)


def ignored_by(rule: RuleSnapshot) -> dict[str, str]:
    """Give the parameters that an agent rule's code leaves no effect, each with how to say so."""
    reasons = {}
    if rule.is_model_rule:
        reasons["scheduler"] = (
            f"`scheduler` has no effect under the model rule {rule}, which has no turns. Leave it "
            "out."
        )
    if not rule.has_convictions:
        names = [*SHARES_AT_START, "start", *STARTS, "opinion_scale"]
        if "threshold" in rule.ignores:
            names.append("threshold")
            if "max_conviction" in rule.ignores:
                names.append("max_conviction")
        for name in names:
            reasons[name] = (
                f"`{name}` has no effect under the rule {rule}, whose opinion is {rule.opinion} "
                f"and which uses no convictions. Leave it out. The start is `{rule.opinion}`."
            )
    if not rule.opinion and {"conviction", "sensitivity"} <= {*rule.ignores}:
        for name in ("sensitivity", *ZEALOTS, *NAMED_ZEALOTS, "zealot_placement"):
            reasons[name] = (
                f"`{name}` has no effect under the rule {rule}, which moves no conviction. Leave "
                "it out, or name the state that it should hold back as the rule's opinion."
            )
    return reasons


def check_start(values: dict[str, Any]) -> None:
    starts = [name for name in STARTS if values[name] is not None]
    if len(starts) > 1:
        raise InputError(f"`{starts[0]}` and `{starts[1]}` both say how agents start. Drop one.")
    scales = [name for name in ("survey_points", "survey_scale") if values[name] is not None]
    if scales and values["survey"] is None:
        raise InputError(f"`survey` and `{scales[0]}` go together. Give both.")
    if not scales and values["survey"] is not None:
        raise InputError(
            "`survey` needs its scale. Give `survey_points` (such as 5 or 7) if it starts at 1, or "
            "else its ends in `survey_scale`, such as '0 to 10'."
        )


def _check_stopping(given: dict[str, Any], values: dict[str, Any]) -> None:
    until = values["until"]
    if isinstance(until, int) and given.get("max_steps", until) < until:
        raise InputError(
            f"`until` asks for exactly {until:,} steps, but `max_steps` is {given['max_steps']:,}. "
            "Leave `max_steps` out, and set `until` to the number that you want."
        )
    if until == "still" and values["settle_steps"] == 0:
        raise InputError("`settle_steps` is 0, but must be 1 or more while `until` is 'still'.")


def _check_kind_of_rule(values: dict[str, Any], own: dict[str, Any]) -> None:
    rule = values["rule"]
    if values["scheduler"] == "synchronous" and not rule.is_agent_rule:
        raise InputError(
            f"`scheduler` is 'synchronous', but {rule} is a pair rule, whose encounters come one "
            "after another. Choose another scheduler, or write an agent rule."
        )
    if values["weighted"] and rule.is_agent_rule and rule.function and not reads_weights(rule):
        raise InputError(
            f"`weighted` is set, but the agent rule {rule} picks its own partners, and never reads "
            "the weights. Leave it out, or have the rule use me.weights, as in "
            "me.random.choices(me.neighbours, me.weights)."
        )
    if values["until"] == "settled" and rule.opinion:
        raise InputError(
            f"`until` is 'settled', which goes by convictions, but the opinion of {rule} is "
            f"{rule.opinion}. Set it to 'still', 'consensus' or a number of steps."
        )
    if values["signed"] and rule.function and "_may_have_weights" in names_in(rule.function):
        raise InputError(
            f"`signed` is set, but a kind of the rule {rule} has a pair rule, which would take a "
            "foe for a friend. Leave it out, or write that kind as an agent rule."
        )
    check_size(rule, values["n_agents"], values | own)


def _check_placements(given: dict[str, Any], values: dict[str, Any]) -> None:
    positive, negative = ZEALOTS
    if (share := values[positive] + values[negative]) > 1 + 1e-12:
        raise InputError(f"`{positive}` and `{negative}` add up to {share:g}. The most is 1.")
    for name in ("zealot_placement", "undecided_placement"):
        if values[name] == "hubs" and is_all_to_all(values["network"]):
            raise InputError(f"`{name}` is 'hubs', but there are no hubs without a `network`.")
    changed = values["changes"].names if values["changes"] else ()
    if values["zealot_placement"] == "hubs" and {*given, *changed}.isdisjoint(ZEALOTS):
        raise InputError(f"`zealot_placement` needs zealots. Give `{positive}` or `{negative}`.")


def scale_in(values: Mapping[str, Any]) -> OpinionScale:
    return OpinionScale.of(values["opinion_scale"], values["max_conviction"])


def _check_scale(given: Mapping[str, Any], values: Mapping[str, Any]) -> None:
    rule = values["rule"]
    check_rule_fits(rule, values, on_any_scale=rule.name in ON_ANY_SCALE)
    check_above_zero(values["threshold"], "opinion_scale" in {*given, *rule.defaults})


def check_ranges(values: Mapping[str, Any]) -> None:
    check_threshold(_largest(values["threshold"]), scale_in(values))
    if isinstance(values["convictions"], PerAgent):
        check_convictions(values["convictions"].values, scale_in(values))
    scale = Scale.of(values["survey_points"], values["survey_scale"])
    if scale and isinstance(values["survey"], PerAgent):
        scale.check(values["survey"].values)


def _largest(value: float | PerAgent | NodeAttribute | Distribution) -> float:
    if isinstance(value, Distribution):
        return 0  # since it is truncated
    if isinstance(value, NodeAttribute):
        return 0  # until its graph is built
    return float(np.abs(value.values).max()) if isinstance(value, PerAgent) else value


def check_has_weights(network: Network | None) -> None:
    if not getattr(network, "has_weights", False):
        raise InputError("`weighted` needs a `network` whose edges have a weight. Leave it out.")

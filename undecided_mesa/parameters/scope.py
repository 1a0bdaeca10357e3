"""The parameters that there are under one rule: the model's, and the rule's own."""

import difflib
from collections.abc import Collection, Iterable, Mapping, Sized
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from undecided_mesa.core.errors import InputError, shown, suggestion
from undecided_mesa.core.scales import OpinionScale
from undecided_mesa.core.validators import Number, Text
from undecided_mesa.definition.rule import RuleSnapshot, Value
from undecided_mesa.definition.state import ANY_NUMBER
from undecided_mesa.networks.adjacency import LOOP_WEIGHT, is_graph, is_space
from undecided_mesa.networks.sources import given_graph, warn_about_arcs
from undecided_mesa.parameters import distributions
from undecided_mesa.parameters.declarations import (
    DECLARED,
    OF_THE_RULE,
    RECORDING_OPTIONS,
    Parameter,
    with_values_by_agent,
)
from undecided_mesa.parameters.distributions import Distribution
from undecided_mesa.parameters.ending import ending_of, usual_until
from undecided_mesa.parameters.kinds import Kind
from undecided_mesa.parameters.mistakes import refuse_a_short_list, refuse_rows
from undecided_mesa.parameters.named import Named, unnamed
from undecided_mesa.parameters.opaque import Anything
from undecided_mesa.parameters.per_agent import ByAgent, NodeAttribute, PerAgent, resolve_per_agent
from undecided_mesa.parameters.reserved import BUILT_IN_TRAITS, OF_THE_DECORATOR, refuse_clashes
from undecided_mesa.parameters.scales import (
    FOLLOW_THE_SCALE,
    OTHER_STARTS,
    implied_by,
    sets_the_ends,
)
from undecided_mesa.parameters.timing import end_on_a_timeline

_SHARED_WITH_RULES = (*OF_THE_RULE, "max_conviction")


class Scope:
    """Get one with `scope_of`.

    Attributes:
        declared: Every parameter, with the rule's defaults in place of the model's.
        own: The names of those that the rule brings.
        by_agent: The validators of those that take a value for each agent.
        draw_options: For `convictions_sd` and its kin, the parameter and its distribution's option.
        keywords: Those that a model class names, with their defaults. None without such a class.
    """

    def __init__(self, rule: RuleSnapshot, keywords: Mapping[str, object] | None = None) -> None:
        self.rule, self.keywords, arguments = rule, keywords, rule.arguments
        numbers = [name for name in arguments.numbers if name not in _SHARED_WITH_RULES]
        traits = [name for name in arguments.traits if name not in BUILT_IN_TRAITS]
        self.own = (*numbers, *traits)
        self.declared = dict(DECLARED)
        self.draw_options: dict[str, tuple[str, str]] = {}
        if rule.function is not None:  # A saved result may be older than a name of ours.
            refuse_clashes(rule, self.own, traits)
        for name in self.own:
            validator = arguments.validators.get(name, ANY_NUMBER)
            is_trait = name in traits and isinstance(validator, Number)
            kind = "The agents' start for this state" if name in arguments.state else "A parameter"
            checker: Any = ByAgent(validator, common=True) if is_trait else validator  # type: ignore[arg-type]
            if kinds := name in arguments.state and arguments.state[name].names:
                checker = Kind.among(kinds)
            self.declared[name] = Parameter(
                None,
                checker,
                name.replace("_", " ").capitalize(),
                "",
                arguments.meanings.get(name, f"{kind} of the rule {rule.name}."),
                by_cell=not isinstance(validator, Text),
            )
        for name, value in rule.defaults.items():
            # A default for `my_degree` or `my_start` serves those who call the function themselves.
            if name not in ("degree", LOOP_WEIGHT) and not (
                name == "start" and isinstance(value, int | float)
            ):
                default = self._checked_default(name, value)
                self.declared[name] = replace(self.declared[name], default=default)
        self._of_the_rule = {
            name: self.declared[name].default for name in rule.defaults if name in DECLARED
        }
        if "opinion_scale" not in self.own and (scale := self._of_the_rule.get("opinion_scale")):
            self._check_scale_of_the_rule(str(scale))
            for name, default in self._defaults_under(str(scale)).items():
                self.declared[name] = replace(self.declared[name], default=default)
        if (ending := ending_of(rule)) and "until" not in rule.defaults:
            self.declared["until"] = replace(DECLARED["until"], default=ending.until)
        for name, its_default in (keywords or {}).items():
            self._take_keyword(name, its_default)
        validators = ((name, one.validator) for name, one in self.declared.items())
        self.by_agent = {name: one for name, one in validators if isinstance(one, ByAgent)}
        for name, by_agent in self.by_agent.items():
            if by_agent.can_be_drawn and not by_agent.words:
                self._declare_draw_options(name)
        self.defaults = {name: declared.default for name, declared in self.declared.items()}
        self.used_up = tuple(name for name, declared in self.declared.items() if declared.used_up)

    def _declare_draw_options(self, drawn: str) -> None:
        for option, validator in distributions.OPTIONS.items():
            name, label = f"{drawn}_{option}", f"{self.declared[drawn].label}: {option}"
            if name not in self.declared:
                meaning = f"The option {option} of the distribution of {drawn}."
                self.declared[name] = Parameter(None, validator, label, "", meaning)
                self.draw_options[name] = drawn, option

    def _check_scale_of_the_rule(self, scale: str) -> None:
        high = implied_by(scale)["max_conviction"]
        if sets_the_ends(scale) and self._of_the_rule.get("max_conviction", high) != high:
            raise InputError(
                f"The rule {self.rule} gives its ends both in `opinion_scale` and in "
                "`max_conviction`. Drop one."
            )
        if not self.rule.has_convictions:
            raise InputError(
                f"`opinion_scale` is the scale of convictions, and the rule {self.rule} uses none. "
                f"Leave it out, and keep {self.rule.opinion} within its range in the rule."
            )

    def _defaults_under(self, scale: str) -> dict[str, Any]:
        """Give the defaults that follow from a scale, unless the rule has its own."""
        own = {name: one for name, one in self._of_the_rule.items() if name in FOLLOW_THE_SCALE}
        rules_scale = self._of_the_rule.get("opinion_scale")
        if scale != rules_scale and (rules_scale or "max_conviction" in own):
            own.pop("max_conviction", None)  # These two belong to the scale that gives way.
            own.pop("threshold", None)
        implied = implied_by(scale)
        if not OTHER_STARTS.isdisjoint(self._of_the_rule):
            implied.pop("convictions", None)
        return {name: DECLARED[name].default for name in FOLLOW_THE_SCALE} | implied | own

    def defaults_beside(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Give the defaults. The rule's scale and its drawn start give way to the user's."""
        defaults = self.defaults
        if "opinion_scale" in self.own:  # in a result that is older than our parameter
            pass
        elif given.get("opinion_scale") is not None:
            scale = DECLARED["opinion_scale"].validator.check(
                "opinion_scale", given["opinion_scale"]
            )
            defaults = defaults | self._defaults_under(scale)
        elif "max_conviction" in given and sets_the_ends(defaults["opinion_scale"]):
            defaults = defaults | {"opinion_scale": None}
        if defaults["convictions"] is not None and not OTHER_STARTS.isdisjoint(given):
            return defaults | {"convictions": None}
        return defaults

    def our_values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Give a value for each entry of `DECLARED`."""
        values = self.defaults_beside(given) | dict(given)
        if "until" not in {*given, *self.rule.defaults}:
            values["until"] = usual_until(self.rule, values, given.get("max_steps"))
        values |= end_on_a_timeline(values, given)
        # A rule in a result of an earlier release may have a parameter of its own under a name that
        # is now ours. Our parameter of that name then keeps its default.
        return {
            name: declared.default if name in self.own else values[name]
            for name, declared in DECLARED.items()
        }

    def _take_keyword(self, name: str, default: object) -> None:
        """Accept a keyword of a model class. It is checked only if the class passes it on to us."""
        ours = self.declared.get(name)
        if ours and (
            name in ("rule", "network") or ours.used_up or isinstance(ours.validator, ByAgent)
        ):
            return
        like = ours.validator if ours and not isinstance(default, int | float) else None
        validator, label = Anything(default, like), name.replace("_", " ").capitalize()
        described = ours or Parameter(None, validator, label, "", "A keyword of the model class.")
        self.declared[name] = replace(described, validator=validator)

    def _checked_default(self, name: str, value: Any) -> Value | Distribution:
        try:
            if name in self.own and value is None:
                return None
            if name == "rule":
                raise InputError("`rule` cannot have one. Call the other rule from this one.")
            validator = self.declaration(name).validator
            if isinstance(validator, ByAgent) and validator.names_a_distribution(value):
                return distributions.from_text(name, value)
            plain = self.check(name, value)
            if isinstance(plain, Value):
                return plain
            if name == "network" and isinstance(value, str):
                return value
            raise InputError(f"`{name}` is {shown(value)}. Pass data in the call instead.")
        except InputError as error:
            raise InputError(f"In the defaults of the rule {self.rule.name}: {error}") from None

    def varies_by_cell(self, name: str) -> bool:
        """Tell whether cells that differ in this number can share a population."""
        return self.keywords is None and self.declared[name].by_cell

    def check_names(self, names: Iterable[str], also: Iterable[str] = ()) -> None:
        """Refuse a name that is neither a parameter nor in `also`, and propose the right one."""
        known = [*dict.fromkeys([*(self.keywords or ()), *self.own, *DECLARED, *also])]
        for name in names:
            if name not in known and name not in self.draw_options:
                meant = {_bare(one.symbol): word for word, one in DECLARED.items() if one.symbol}
                hint = suggestion(meant.get(_bare(str(name)), name), known, "`")
                if close := difflib.get_close_matches(str(name), self.draw_options, 1, 0.9):
                    hint = f"Did you mean `{close[0]}`?"
                if name in self.rule.arguments.objects:
                    hint = "It is state that is no number, so assign it in the rule's setup."
                elif name in (*self.rule.arguments.model_state, *self.rule.arguments.model_objects):
                    hint = "It is model state. To vary its start, assign it in the rule's setup."
                elif name in RECORDING_OPTIONS:
                    hint = "It is an option of ensemble and sweep, which says what they record."
                elif name in OF_THE_DECORATOR:
                    hint = "That keyword goes in the rule's decorator, as in @agent_rule(...)."
                under = "" if self.rule.name == "undecided" else f" under the rule {self.rule}"
                raise InputError(f"There is no parameter {shown(name)}{under}. {hint}")

    def declaration(self, name: str) -> Parameter:
        if name not in self.declared:
            self.check_names([name])
        return self.declared[name]

    def check(self, name: str, value: Any) -> Any:
        """Check one parameter's value by itself."""
        validator = self.declaration(name).validator
        is_optional = name in DECLARED and DECLARED[name].default is None
        if value is None and (is_optional or name in self.draw_options):
            return None
        return validator.check(name, unnamed(value))

    def _refuse_one_row(self, name: str, values: Mapping[str, Any]) -> None:
        """A list as long as the vector is more likely meant as its places than as the agents."""
        length, start = self.rule.arguments.state[name].length, values[name]
        if isinstance(length, str) and length != "n_agents":
            length = values.get(length, self.defaults[length])
        is_a_row = isinstance(start, list | tuple | np.ndarray) and len(start) == length
        has_nodes = bool(given_graph(values.get("network")))
        if is_a_row and not has_nodes and values.get("n_agents") != length:
            raise InputError(
                f"`{name}` is {shown(start)}, but a list gives one number for each agent. To "
                f"fill the vector's places, write me.{name} = {shown(start)} for each agent in the "
                f"rule's setup. If you mean {length} agents, set `n_agents` to that."
            )

    def checked(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check each value, and turn graphs and tables into arrays. Repeating it is free."""
        values = {name: self.check(name, value) for name, value in given.items() if name != "rule"}
        for name in self.rule.arguments.state.keys() & values.keys():
            refuse_rows(name, values[name])
            self._refuse_one_row(name, values)
        if self.keywords is None:
            refuse_a_short_list(values, self.declared)
        network = given.get("network")
        if values.get("directed") is True and (
            is_graph(network) or is_space(network) or getattr(network, "is_composed", False)
        ):
            warn_about_arcs(
                values["network"],
                bool({"until", "max_steps"} & given.keys()) or self.defaults["until"] != "settled",
            )
        reading = {name: values.pop(name) for name in self.used_up if name in values}
        if values.get("opinion_scale", "") is None:
            del values["opinion_scale"]  # which leaves the rule's
        if reading.get("missing_as") == "undecided" and values.get("convictions") is not None:
            reading["missing_as"] = OpinionScale.of(
                self.our_values(values)["opinion_scale"], 1
            ).middle
        reading["survey_scale"] = self.our_values(values)["survey_scale"]
        resolve_per_agent(values, self.by_agent, reading)
        # A model class may choose the rule itself, and is then not to be given one.
        return (
            values
            if self.keywords is not None and "rule" not in given
            else {"rule": self.rule, **values}
        )


def _bare(symbol: str) -> str:
    return symbol.replace("_", "").lower()


_scope_under = lru_cache(maxsize=64)(Scope)


def scope_of(given: Mapping[str, Any], grid: Mapping[str, Any] | None = None) -> Scope:
    """Give the scope of the rule among some keywords, or else of the paper's."""
    declared, grid = DECLARED["rule"], grid or {}
    rule = declared.validator.check("rule", given.get("rule", declared.default))
    by_agent = [
        name
        for name in (rule.arguments.numbers if rule.shipped else ())
        if rule.arguments.type_of(name) is not str
        and (_is_by_agent(given.get(name)) or _has_one_by_agent(grid.get(name)))
    ]
    return _scope_under(with_values_by_agent(rule, by_agent))


def _is_by_agent(value: Any) -> bool:
    if isinstance(value, str):
        return value[:1].isalpha()
    is_data = isinstance(value, Sized) and getattr(value, "ndim", 1) > 0
    is_checked = isinstance(value, PerAgent | NodeAttribute | Distribution | Named)
    return is_data or is_checked or distributions.is_scipys(value)


def _has_one_by_agent(axis: Any) -> bool:
    is_list = isinstance(axis, Collection) and not isinstance(axis, str | Mapping)
    return (
        any(map(_is_by_agent, axis))
        if is_list and getattr(axis, "ndim", None) != 0
        else _is_by_agent(axis)
    )

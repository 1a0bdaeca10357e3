"""What the axes of a sweep mean for its cells: which share their draws, and how they end."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from undecided_mesa.networks.sources import timelines_in
from undecided_mesa.parameters.distributions import Distribution
from undecided_mesa.parameters.ending import ending_of, largest
from undecided_mesa.parameters.named import Named, unnamed
from undecided_mesa.parameters.scope import Scope

_BOUNDED = ("convictions", "threshold")  # by `max_conviction`


def first_cell(axes: Mapping[str, Sequence[Any]], fixed: Mapping[str, Any]) -> dict[str, Any]:
    return {**fixed, **{name: unnamed(values[0]) for name, values in axes.items()}}


def axes_by_cell(
    scope: Scope, axes: Mapping[str, Sequence[Any]], fixed: Mapping[str, Any]
) -> list[str]:
    """Name the axes along which cells share a population, and so the same draws."""
    values = scope.defaults_beside(first_cell(axes, fixed)) | dict(fixed)
    drawn = {
        name
        for name in scope.by_agent
        if Distribution in map(type, map(unnamed, axes.get(name, [values[name]])))
    }
    if drawn.intersection(_BOUNDED):
        drawn.add("max_conviction")
    named = {name for name, values in axes.items() if Named in map(type, values)}
    apart = drawn | named | {*_axes_of_the_end(scope, axes, fixed)}
    return [name for name in axes if scope.varies_by_cell(name) and name not in apart]


def _axes_of_the_end(
    scope: Scope, axes: Mapping[str, Sequence[Any]], fixed: Mapping[str, Any]
) -> dict[str, Sequence[Any]]:
    """Give the axes along which the end of a run may differ, cut to values that tell."""
    ending, telling = ending_of(scope.rule), {}
    if any(timelines_in(unnamed(one)) for one in axes.get("network", [fixed.get("network")])):
        telling = {name: axes[name] for name in ("network", "max_steps") if name in axes}
    if not (ending and ending.holds_up_to) or "until" in {*axes, *fixed, *scope.rule.defaults}:
        return telling
    telling |= {name: axes[name] for name in ("changes", "max_steps") if name in axes}
    for name in ending.holds_up_to.keys() & axes.keys():
        by_side = {largest(unnamed(one)) > ending.holds_up_to[name]: one for one in axes[name]}
        if len(by_side) > 1:
            telling[name] = [*by_side.values()]
    return telling


def untils_of(
    scope: Scope, axes: Mapping[str, Sequence[Any]], fixed: Mapping[str, Any]
) -> set[str | int]:
    """Give the values that `until` has in an experiment's cells."""
    if "until" in axes:
        return {*axes["until"]}
    first, telling = first_cell(axes, fixed), _axes_of_the_end(scope, axes, fixed)
    return {
        scope.our_values(first | dict(zip(telling, map(unnamed, values), strict=True)))["until"]
        for values in itertools.product(*telling.values())
    }

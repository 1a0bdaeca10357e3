"""Choosing between a rule's machine code and its plain Python, and telling the user."""

from typing import Any

import numba

from undecided_mesa.compiler.emitter import (
    MissingAttributeError,
    MistakeError,
    Refusal,
    RefusalError,
)
from undecided_mesa.compiler.messages import listed_lines, mistaken, not_compiled
from undecided_mesa.compiler.verdict import is_known_to_compile, refusals_of
from undecided_mesa.core.errors import InputError
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.mesa_engine.subclasses import warn_once
from undecided_mesa.runtime.memory import Layout


def needs_python(rule: RuleSnapshot, compiled: bool | None, layout: Layout, model: Any) -> bool:
    """Decide for a model whose agents are built. A mistake in the rule is an error either way."""
    if compiled is False or (compiled is None and numba.config.DISABLE_JIT):
        return True
    if numba.config.DISABLE_JIT:
        raise InputError("`compiled` is True, but NUMBA_DISABLE_JIT is set. Unset one of them.")
    if is_known_to_compile(rule):
        return False
    first, later = ([_on_mesa(one, model) for one in group] for group in refusals_of(rule, layout))
    if not first:
        return False
    for refusal in first:
        if isinstance(refusal.error, MistakeError):
            raise mistaken(rule, refusal)
    if compiled:
        raise not_compiled(rule, first, later)
    warn_once(
        f"The rule {rule.name} runs as plain Python, which is about a hundred times slower than "
        f"compiled code.{listed_lines(first, later)}\nTo keep it so, without this message, set "
        "`compiled` to False."
    )
    return True


def _on_mesa(refusal: Refusal, model: Any) -> Refusal:
    """Let plain Python run a rule that uses an attribute which only Mesa's objects have.

    Mesa's agents and model have more attributes than compiled ones, and a subclass may add any.
    """
    error = refusal.error
    if not isinstance(error, MissingAttributeError):
        return refusal
    owners = [model] if error.of_model else model._run.mix
    is_subclass = type(model).__module__ != "undecided_mesa.model"  # which may set it later
    if not (is_subclass or any(error.name in dir(owner) for owner in owners) or _has(model, error)):
        return refusal
    owner = "the model" if error.of_model else "an agent"
    return Refusal(
        RefusalError(f"it uses `{error.name}`, which {owner} lacks when compiled"), refusal.place
    )


def _has(model: Any, error: MissingAttributeError) -> bool:
    if error.of_model:
        return error.name in model._watched  # Its parameters are looked up when they are read.
    return any(error.name in vars(agent) for agent in model.population)

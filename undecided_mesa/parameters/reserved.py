"""The names that are ours, and what a rule is told if it takes one."""

from collections.abc import Collection, Iterable, Sequence

from undecided_mesa.core.errors import InputError
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.networks.adjacency import LOOP_WEIGHT
from undecided_mesa.parameters.declarations import (
    DECLARED,
    RECORDING_OPTIONS,
)

BUILT_IN_TRAITS = ("threshold", "sensitivity", "degree", "start", LOOP_WEIGHT)
OF_THE_DECORATOR = ("state", "model_state", "setup", "before_step", "each_step", "shows")
# The names that a rule cannot take for its own, since they are also keywords, columns, or
# attributes of the model or of agents.
RESERVED = frozenset(
    """
    advance agent agent_class agent_id_counter agent_reporters agent_types agents agents_by_type
    cell collect_agents compiled conviction current_action
    data_registry datacollector degree executor format graph
    grid ids index keep_convictions keep_runs measures meet model model_class model_reporters
    negative neighbors neighbours opinion out outcome overwrite parameters phase population pos
    positive progress random remove rng run run_model running runs scenario seed step steps
    subscribers tie time trajectory undecided unique_id untie weights workers
    """.split()  # noqa: SIM905
).union(DECLARED, RECORDING_OPTIONS, OF_THE_DECORATOR)


def refuse_clashes(rule: RuleSnapshot, own: Sequence[str], traits: Collection[str]) -> None:
    arguments = rule.arguments
    _refuse_taken(rule, "state", arguments.state, RESERVED)
    if arguments.model_state or arguments.model_objects:
        # Imported late, since it loads Numba, which --help should not wait for.
        from undecided_mesa.core.measures import MEASURES

        taken = {*RESERVED, *own, *MEASURES}
        _refuse_taken(
            rule, "model_state", [*arguments.model_state, *arguments.model_objects], taken
        )
    for name in own:
        kind = "trait" if name in traits else "parameter"
        subject = f"The rule {rule.name} has a {kind} {name!r}"
        if name in BUILT_IN_TRAITS:
            raise InputError(
                f"{subject}, which clashes with our trait. For an agent's own, write my_{name} "
                f"or their_{name}. Otherwise rename it."
            )
        is_repeated = own.count(name) > 1
        if is_repeated or name in RESERVED or not name[:1].isalpha():
            fault = "it has twice" if is_repeated else "clashes with a name of ours"
            raise InputError(f"{subject}, which {fault}. Rename it, for instance to {name}_value.")


def _refuse_taken(
    rule: RuleSnapshot, keyword: str, names: Iterable[str], taken: Collection[str]
) -> None:
    for name in names:
        if name in taken or not name[:1].isalpha():
            raise InputError(
                f"The rule {rule.name} has {name!r} in `{keyword}`, but that name is "
                f"taken. Rename it, for instance to {name.strip('_')}_value."
            )

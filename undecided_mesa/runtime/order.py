"""What a step consists of, in its order. Both engines go through this list."""

from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.runtime.memory import BEFORE_STEP, EACH_STEP, NEXT_WINDOW, TURNS


def order_of_a_step(rule: RuleSnapshot, on_a_timeline: bool) -> list[int]:
    """Any `changes` come before these, and the stopping test and the measures after them.

    Step 0 has `setup` and then `each_step` instead. Where the list is just `TURNS`, a pair rule
    can run in the kernels that know nothing else.
    """
    is_done = {
        NEXT_WINDOW: on_a_timeline,
        BEFORE_STEP: "before_step" in rule.hooks,
        TURNS: True,
        EACH_STEP: "each_step" in rule.hooks,
    }
    return [task for task in is_done if is_done[task]]

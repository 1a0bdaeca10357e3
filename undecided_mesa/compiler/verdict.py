"""Whether a rule compiles, and if not, which lines keep it from that."""

import sys

from undecided_mesa.compiler.emitter import Refusal, RefusalError
from undecided_mesa.compiler.program import encounter_of, program_of
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.runtime.failures import first_line
from undecided_mesa.runtime.memory import Layout

_NEWEST_KNOWN_PYTHON = (3, 15)


def is_known_to_compile(rule: RuleSnapshot) -> bool:
    return rule.shipped and sys.version_info[:2] <= _NEWEST_KNOWN_PYTHON


def refusals_of(rule: RuleSnapshot, layout: Layout | None) -> tuple[list[Refusal], list[Refusal]]:
    """Give the refusals that stop the compiler, and those that show on looking past them."""
    programs = [] if rule.is_agent_rule else [encounter_of(rule)]
    programs += [program_of(rule, layout)] if layout and rule.reaches_the_model else []
    first = [refusal for program in programs for refusal in program.refusals]
    if rule.function and rule.arguments.objects and not first:
        reason = rule.arguments.why_an_object(rule.arguments.objects[0])
        first = [Refusal(RefusalError(reason), first_line(rule.function))]
    return first, [refusal for program in programs for refusal in program.later_refusals]

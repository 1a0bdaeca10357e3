"""What a write to an agent or to the model stores. Compiled and plain rules both go by these.

`run` is `memory.run` in compiled code, and in plain Python an object with the same attributes.
"""

import math
from typing import Any

from undecided_mesa.core.errors import listed, suggestion
from undecided_mesa.core.opinions import lower_end, moved, scaled
from undecided_mesa.core.population import FREE, PLACED
from undecided_mesa.core.scales import CLIPPED, SPINS, STATE_A_SCALE, UNBOUNDED
from undecided_mesa.runtime.failures import rarely, require
from undecided_mesa.runtime.memory import LARGEST_WHOLE

RETURNS_A_VALUE = (
    "it returns a value, which nothing would use. Assign it instead, as in me.conviction = ..."
)
NOT_ONLY_ME = (
    "it changes another agent, which the synchronous scheduler forbids. Change only `me`, or set "
    "`scheduler` to 'random_sequential'"
)
REWIRES_AT_ONCE = (
    "a turn rewires, which changes another agent, and the synchronous scheduler forbids that. "
    "Rewire in `each_step`, or set `scheduler` to 'random_sequential'"
)
REWIRES_WEIGHTED = "it rewires, which `weighted` cannot follow. Write an agent rule"
NO_SUCH_KIND = "an agent gets a kind that is not among the names given to kinds"
NO_NETWORK = "it rewires, but there is no `network`. Give one, such as 'random'"
NO_LAYERS = "it reads me.layers, but `network` has none. Give it as layers(one=..., other=...)"
NO_GROUPS = (
    "it reads the groups of a network or a layer that has none. Give `network` as groups(...), or "
    "as 'random-groups'"
)
_WHICH_LAYER = "tie and untie need to know the layer. Write me.layers[name].tie(other)"
_FIXED_TIES = (
    "the ties of a timeline or of groups cannot be rewired. Put those that are to change in a "
    "layer of their own"
)
_NO_SPIN = (
    "a conviction becomes {}, which is no spin. Write -1, 0 or 1 (times any `max_conviction`), or "
    "state another `opinion_scale`, such as (-1, 1)"
)
_TOO_LARGE = (
    "a conviction becomes {}, and so grows without limit. Damp the rule, or give `opinion_scale` "
    "two ends"
)
_STATE_IT = STATE_A_SCALE.removesuffix(".")
_ON_THE_THRESHOLD = (
    "a conviction becomes {}, which is undecided on the paper's scale, and the rule states no "
    f"other. {_STATE_IT}"
)
_CUT_OFF = (
    "a conviction becomes {}, which the paper's scale would clip, and the rule states no other. "
    + _STATE_IT
)
_BEFORE_THE_FIRST_STEP = (
    "`each_step` also runs at step 0, where it must change no conviction, opinion or tie. Make the "
    "start in `setup`, and what is to happen once in each step in `before_step`"
)


def checked(name: str, kind: type, value: Any) -> float:
    """Check a value against the type that was declared, and give it as a float."""
    number = float(value * 1.0)  # The product refuses text, which float would read.
    if kind is float:
        if number != number:
            require(False, name + " becomes NaN, as from the mean of nothing or from 0 / 0")
    elif kind is bool:
        if not (value == 0 or value == 1):
            advice = " gets {}, but holds True or False. To hold numbers, declare it as 0"
            require(False, name + advice, number)
    elif not (-LARGEST_WHOLE <= value <= LARGEST_WHOLE and value == int(value)):
        advice = " gets {}, but holds whole numbers up to 10**15. For others, declare it as 0.0"
        require(False, name + advice, number)
    return number


def stored(
    run: Any,
    random: Any,
    name: str,
    kind: type,
    before: float,
    value: Any,
    agent: int,
    sensitivity: float,
) -> float:
    """Give what an agent's variable, or a place of its vector, holds after a write."""
    number = checked(name, kind, value)
    if name == "conviction" or name == run.opinion:
        if run.in_rule:  # where a zealot's sensitivity holds it
            if rarely(sensitivity < 1):
                return _moved(run, random, name, kind, before, number, sensitivity)
            return _moved(run, random, name, kind, before, number, 1.0)  # which compiles to less
        if holds_a_zealot(run, agent):
            return before
        after = _moved(run, random, name, kind, before, number, 1.0)
        check_start_is_kept(run, after != before)
        return after
    if name == "threshold":
        require(0 <= number < math.inf, "a threshold becomes {}, but must be 0 or more", number)
    elif name == "sensitivity":
        require(0 <= number <= 1, "a sensitivity becomes {}, but must be from 0 to 1", number)
        if run.zealots[agent] != FREE:
            return before
    return number


def _moved(
    run: Any, random: Any, name: str, kind: type, before: float, wanted: float, sensitivity: float
) -> float:
    if name != "conviction":
        if kind is float:
            return scaled(before, wanted, sensitivity, True)
        return wanted if may_change_opinion(run, sensitivity) else before
    high = run.max_conviction
    chance = random.random() if run.scale == SPINS and 0 < sensitivity < 1 else 0.0
    low = lower_end(run.middle, run.low, high)
    after = moved(before, wanted, sensitivity, True, chance, run.scale, low, high)
    if run.scale != CLIPPED and after != after:
        refuse_conviction(run.scale, wanted)
    return after


def refuse_conviction(kind: int, wanted: float) -> None:
    """Say why a scale of this kind does not allow a write."""
    require(kind != SPINS, _NO_SPIN, wanted)
    require(kind != UNBOUNDED, _TOO_LARGE, wanted)
    require(abs(wanted) != 1, _ON_THE_THRESHOLD, wanted)
    require(False, _CUT_OFF, wanted)


def holds_a_zealot(run: Any, agent: int) -> bool:
    """Tell whether a hook's write to an agent's opinion is to be left undone."""
    return run.zealots[agent] == PLACED if run.in_setup else run.zealots[agent] != FREE


def check_start_is_kept(run: Any, is_a_change: bool) -> None:
    if run.in_each_step:
        require(run.step != 0 or not is_a_change, _BEFORE_THE_FIRST_STEP)


def may_change_opinion(run: Any, sensitivity: float) -> bool:
    """Tell whether an opinion that cannot move a part of the way is to change."""
    reason = "a sensitivity of {} cannot scale an opinion that is no float. Use 0 or 1"
    require(sensitivity == 0 or sensitivity == 1 or run.reads_sensitivity, reason, sensitivity)
    return sensitivity != 0


def stored_in_model(name: str, kind: type, value: Any) -> float:
    number = checked(name, kind, value)
    if not abs(number) < 1e100:
        require(False, name + " becomes {}, which is too large for a measure", number)
    return number


def check_length(vector: Any, values: Any) -> None:
    reason = "a vector gets {} numbers, which is not its length"
    require(len(values) == len(vector), reason, len(values))


def no_such_layer(names: tuple[str, ...]) -> str:
    return f"it names a layer that `network` does not have. Choose from {listed(names)}"


def block_to_rewire(block: int, n_layers: int, fixed_blocks: int) -> int:
    """Check where a tie is to change. If there is just one layer, the union stands for it."""
    require(block > 0 or n_layers < 2, _WHICH_LAYER)
    chosen = n_layers if block == 0 else block
    require(not fixed_blocks >> chosen & 1, _FIXED_TIES)
    return chosen


def check_tie(run: Any, is_another: bool, weight: float) -> None:
    require(is_another, "an agent is tied to itself. Test `if other != me` first")
    require(0 < abs(weight) < math.inf, "a tie gets the weight {}. To cut one, call untie", weight)
    require(run.signed or weight > 0, "a tie gets the weight {}, which needs `signed`", weight)


def only_read(of_model: bool, name: str) -> str:
    if of_model:
        return (
            f"the model's {name} can only be read. What a rule changes is declared in "
            "`model_state`, under a name of its own"
        )
    return (
        f"an agent's {name} can only be read. Set its conviction to change its opinion, and call "
        "tie and untie to change its neighbours"
    )


def no_attribute(of_model: bool, name: str, names: list[str]) -> str:
    owner, keyword = ("the model", "model_state") if of_model else ("an agent", "state")
    return (
        f"{owner} has no attribute {name!r}. {suggestion(name, names)} An attribute of your own "
        f"is declared in the decorator, as in {keyword}={{{name!r}: 0.0}}"
    )

"""What a timeline and continuous time mean for a run's turns and for its end."""

from collections.abc import Collection, Mapping
from typing import Any

from undecided_mesa.core.errors import InputError, suggestion
from undecided_mesa.core.schedulers import rate_in
from undecided_mesa.networks.sources import timelines_in
from undecided_mesa.runtime.memory import scalars_of

_WAIT_FOR_QUIET = ("still", "settled")


def end_on_a_timeline(values: Mapping[str, Any], given: Collection[str]) -> dict[str, Any]:
    """Give `until` and `max_steps`, so that a run ends with the last window and not in a lull."""
    timelines, until = timelines_in(values["network"]), values["until"]
    if timelines and until in _WAIT_FOR_QUIET and "until" in given:
        raise InputError(
            f"`until` is {until!r}, but on a timeline a quiet spell need not be the end of a run. "
            "Set it to a number of steps or to 'consensus', or leave it out."
        )
    last = min((one.n_windows for one in timelines if not one.repeats), default=None)
    if last is None:
        return {}
    most = min(last, values["max_steps"]) if "max_steps" in given else last
    if "until" not in given:
        return {"until": most, "max_steps": most}
    if isinstance(until, int) and until > last:
        raise InputError(
            f"`until` is {until:,}, but the timeline has {last:,} windows. Leave `until` out, or "
            "give the timeline repeat=True."
        )
    return {} if isinstance(until, int) else {"max_steps": most}


def why_quiet_is_no_end(values: Mapping[str, Any], given: Collection[str]) -> str | None:
    """Say what to write, if a run would take a quiet spell for its end."""
    until, rate = values["until"], rate_in(values["scheduler"])
    advice = "Set `until` to a number of steps, such as until=200."
    if until not in _WAIT_FOR_QUIET:
        return None
    if timelines_in(values["network"]):
        return f"The timeline repeats, and a quiet window is not the end of a run. {advice}"
    # The usual wait is enough at rate 1. Only the user knows how long the slowest agent needs.
    needed = {"until", "settle_steps"} if until == "still" else {"until"}
    if rate and not needed <= {*given, *values["rule"].defaults}:
        return (
            f"An agent whose `{rate}` is low may wait long, so a quiet spell is no end. {advice} "
            "Or set it to 'still', and `settle_steps` to 50 divided by the lowest rate."
        )
    return None


def check_rate(values: Mapping[str, Any]) -> None:
    rule, rate = values["rule"], rate_in(values["scheduler"])
    names = [name for name in scalars_of(rule) if name != "start"]
    if rate and rate not in names:
        declared = f"state={{{rate!r}: 1.0}}" if rule.is_agent_rule else f"an argument my_{rate}"
        raise InputError(
            f"`scheduler` takes its rate from `{rate}`, which is no number that the agents of "
            f"{rule} have. {suggestion(rate, names)} To give them one, write a rule with "
            f"{declared}."
        )

"""The shipped rules against the last release, on one core. It needs the git history."""

from pathlib import Path

from benchmarks.released import LAST_RELEASE, released_source, side_by_side
from undecided_mesa import rules


def work(folder):
    for name in rules.__all__:
        if not Path(folder, "undecided_mesa", "rules", f"{name}.py").exists():
            continue
        given = f"rule={name!r}, until=50, seed={{}}, **ONE"
        if getattr(rules, name).declared.get("is_agent_rule"):
            network = "" if name == "echo_chambers" else "network=GRAPH, "
            yield f"`{name}`", f"ensemble(runs=40, {network}{given})"
        else:
            starts = '{{"p_positive_zealots": "0:0.031:0.001"}}'
            yield f"`{name}`, a sweep", f"sweep({starts}, runs=50, {given})"
            yield f"`{name}`, an ensemble", f"ensemble(runs=400, {given})"


def rows():
    yield "Rule", "Seconds now", f"Speed-up over {LAST_RELEASE}"
    with released_source(LAST_RELEASE) as folder:
        yield from side_by_side(folder, {}, dict(work(folder)))

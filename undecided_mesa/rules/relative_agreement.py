"""Uncertain moderates and certain extremists."""

from typing import Annotated

from undecided_mesa.definition.rule import Agent, Model, agent_rule


def pick_extremists(
    model: Model,
    p_extremists: Annotated[float, 0, 1] = 0.2,
    extremist_uncertainty: Annotated[float, 0, 1e6] = 0.1,
) -> None:
    in_order = sorted(model.agents, key=lambda me: me.conviction)
    for rank in range(round(p_extremists * len(in_order) / 2)):
        in_order[rank].uncertainty = in_order[-1 - rank].uncertainty = extremist_uncertainty


def overlap_with(me: Agent, view: float, doubt: float) -> float:
    """Give the length that an agent's interval has in common with the interval view ± doubt."""
    top = min(me.conviction + me.uncertainty, view + doubt)
    bottom = max(me.conviction - me.uncertainty, view - doubt)
    return top - bottom


def sway(overlap: float, doubt: float, rate: float) -> float:
    """Give the share of the gap that a listener closes, if the overlap exceeds the doubt."""
    return rate * (overlap / doubt - 1)


def listen(me: Agent, view: float, doubt: float, rate: float) -> None:
    overlap = overlap_with(me, view, doubt)
    if overlap > doubt > 0:
        share = sway(overlap, doubt, rate)
        me.conviction += share * (view - me.conviction)
        me.uncertainty += share * me.sensitivity * (doubt - me.uncertainty)


def would_move(me: Agent, other: Agent, rate: float) -> bool:
    gap = max(abs(other.conviction - me.conviction), abs(other.uncertainty - me.uncertainty))
    overlap, doubt = overlap_with(me, other.conviction, other.uncertainty), other.uncertainty
    return overlap > doubt > 0 and me.sensitivity * sway(overlap, doubt, rate) * gap > 1e-9


def stop_if_frozen(model: Model, rate: float) -> None:
    """End the run if no tie would move anybody.

    Looking at every tie costs as much as one step for each tie of an agent, so we look that seldom.
    """
    if model.steps % (1 + max(len(me.neighbours) for me in model.agents)) == 0:
        model.running = any(
            would_move(me, other, rate) or would_move(other, me, rate)
            for me in model.agents
            for other in me.neighbours
        )


@agent_rule(
    state={"uncertainty": 0.4},
    setup=pick_extremists,
    each_step=stop_if_frozen,
    settle_steps=10**9,  # Stillness proves nothing: two stragglers may meet once in N steps.
    scheduler="random_sequential",
    start="uniform",
    max_conviction=1,
    threshold=0.5,
    n_agents=200,
    shows="clusters",
)
def relative_agreement(me: Agent, rate: Annotated[float, 0, 1] = 0.5) -> None:
    """Two agents sway each other by how far their intervals overlap, so the certain sway most.

    Deffuant, Amblard, Weisbuch and Faure (2002), Journal of Artificial Societies and Social
    Simulation 5(4), 1.

    Args:
        rate: The share of the gap that a listener closes under full agreement.
        uncertainty: Half the width of a moderate's interval at the start.
        p_extremists: The share of agents, half at each end, who start nearly certain.
        extremist_uncertainty: Half the width of their intervals.
    """
    if me.neighbours:
        other = me.random.choice(me.neighbours)
        my_view, my_doubt = me.conviction, me.uncertainty
        listen(me, other.conviction, other.uncertainty, rate)
        listen(other, my_view, my_doubt, rate)

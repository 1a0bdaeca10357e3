"""Components of one `UndecidedModel`, for our page, for a `SolaraViz` and for Jupyter.

Each redraws on Mesa's own signal, `mesa.visualization.utils.force_update()`.
"""

from collections.abc import Callable

import solara
from mesa.visualization.utils import update_counter

from undecided_mesa.app import drawings
from undecided_mesa.app.drawings import Series
from undecided_mesa.app.history import History
from undecided_mesa.app.network_picture import NetworkPicture
from undecided_mesa.app.overlay import Overlay
from undecided_mesa.core.errors import InputError
from undecided_mesa.core.validators import Choice
from undecided_mesa.model import UndecidedModel
from undecided_mesa.parameters.consistency import ignored_by
from undecided_mesa.plots import appearance
from undecided_mesa.plots.appearance import BY_CAMP, BY_CONVICTION, BY_STATE


@solara.component_vue("chart.vue")
def Chart(kind: str, label: str, moving: str) -> None: ...


@solara.component_vue("network.vue")
def _Network(
    still: str,
    ties: str,
    note: str,
    colouring: str,
    legend: str,
    moving: str,
    states: str,
    colourings: list[str],
    layers: list[str],
    layer: str,
    sides: list[int],
    event_recolour: Callable[[str], None],
    event_show_layer: Callable[[str], None],
    event_click_agent: Callable[[list[int]], None] | None,
) -> None: ...


@solara.component
def SharesChart(model: UndecidedModel, theory: bool = False) -> None:
    """Draw the shares of the three opinions over time.

    Args:
        model: The model to follow.
        theory: Also draw the shares that `theory.master_equation` gives for the model's rule
            and network.
    """
    update_counter.get()
    overlay = solara.use_memo(lambda: Overlay(model) if theory else None, [model, theory])
    theory_shares = overlay.reach(model.steps) if overlay else None
    drawing = drawings.shares_drawing(model, theory_shares)
    with solara.Div():
        Chart(kind="shares", label="Shares over time", moving=drawing)
        if overlay:
            words = overlay.words
            if theory_shares and drawings.changes_of(model):
                words += " It leaves out the changes."
            solara.Text(words, classes=["theory-words"])


@solara.component
def MeasureChart(model: UndecidedModel, measure: str) -> None:
    """Draw a measure over time.

    Args:
        model: The model to follow. The chart holds the steps at which it was redrawn.
        measure: The name of a built-in measure, such as "variance", or of the rule's model state.
    """
    update_counter.get()
    series = solara.use_memo(lambda: Series(model), [model])
    measure = Choice(tuple(series.names)).check("measure", measure)
    series.note()
    Chart(kind="series", label=f"{measure} over time", moving=series.drawing(measure))


@solara.component
def ConvictionHistogram(model: UndecidedModel) -> None:
    """Draw the convictions as they are now, with the thresholds marked.

    Args:
        model: The model to follow.
    """
    update_counter.get()
    drawing = drawings.histogram_drawing(model)
    Chart(kind="histogram", label="Histogram of convictions", moving=drawing)


@solara.component
def ConvictionHistory(model: UndecidedModel) -> None:
    """Draw the convictions over time, in a stronger colour where more agents hold them.

    Args:
        model: The model to follow. The chart holds the steps at which it was redrawn. Steps from
            before it was made are shown too if the model has `collect_agents=True`.
    """
    update_counter.get()
    history = solara.use_memo(lambda: History(model), [model])
    Chart(kind="history", label="Convictions over time", moving=history.drawing())


@solara.component
def NetworkView(model: UndecidedModel) -> None:
    """Draw the agents coloured by opinion, and their ties, or on a lattice their cells.

    Args:
        model: The model to follow, also as it rewires its ties or goes through a timeline.
    """
    ClickableNetwork(model, None)


@solara.component
def ClickableNetwork(model: UndecidedModel, click: Callable[[list[int]], None] | None) -> None:
    """`click` gets an agent's place, and the side whose zealot it is to be."""
    update_counter.get()
    picture = solara.use_memo(NetworkPicture, [])
    usual, rule = appearance.colouring_of(model), model.parameters.rule
    chosen, choose = solara.use_state(dict[str, str]())  # in place of each usual colouring
    layer, show_layer = solara.use_state("")
    layers = list(adjacency.layers) if (adjacency := model._run.ties.adjacency) else []
    colourings = [] if usual == BY_STATE or drawings.has_spins(model) else [BY_CAMP, BY_CONVICTION]
    sides = [1, -1] if rule.has_convictions else [1]
    try:
        _Network(
            **picture.of(model, chosen.get(usual, usual) if colourings else usual, layer),
            colourings=colourings,
            layers=layers,
            layer=layer if layer in layers else "",
            sides=sides if click and "positive_zealots" not in ignored_by(rule) else [],
            event_recolour=lambda colouring: choose({usual: colouring}),
            event_show_layer=show_layer,
            event_click_agent=click,
        )
    except InputError as too_large:
        solara.Text(str(too_large))


@solara.component
def OutcomeText(model: UndecidedModel) -> None:
    """Say where the run stands, or how it ended, by the measure that its rule shows if any.

    Args:
        model: The model to follow.
    """
    update_counter.get()
    solara.Text(drawings.outcome_words(model), classes=["undecided-outcome"])

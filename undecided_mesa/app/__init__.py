"""The Solara page (`solara run undecided_mesa.app`), and its charts for pages of your own."""

from typing import Any

from undecided_mesa.app.charts import ConvictionHistogram, NetworkView, OutcomeText, SharesChart

__all__ = ["ConvictionHistogram", "NetworkView", "OutcomeText", "SharesChart"]


def __getattr__(name: str) -> Any:
    # Solara asks for `routes` when it serves this package. Only then are its settings changed.
    if name != "routes":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from undecided_mesa.app.server import routes

    return routes()

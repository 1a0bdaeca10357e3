"""`undecided app`."""

from typing import Annotated

import typer


def app(
    host: Annotated[
        str, typer.Option(help="The address to listen on. 0.0.0.0 lets other machines in.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port.")] = 8765,
    open: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Watch the model in a browser, and explore its phase map."""
    from undecided_mesa.app.server import serve

    serve(host, port, open)

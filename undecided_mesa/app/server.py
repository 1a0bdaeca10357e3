"""Serving the page, with nothing sent to third parties."""

import os
import re
import socket
import sys
from pathlib import Path

import requests
import solara
import solara.server.settings as server_settings

from undecided_mesa.core.errors import InputError


def routes() -> list[solara.Route]:
    from undecided_mesa.app.page import Page

    server_settings.telemetry.mixpanel_enable = False
    server_settings.main.mode = "production"  # in development, Solara's page calls home
    server_settings.theme.show_banner = False
    server_settings.theme.title = "Undecided"
    if "SOLARA_KERNEL_CULL_TIMEOUT" not in os.environ:
        server_settings.kernel.cull_timeout = "30m"  # a lost visitor's model is kept for a day
    try:
        check_assets()
    except InputError as error:
        sys.exit(f"Error: {error}")
    return [solara.Route("/", component=Page, layout=_Bare)]


@solara.component
def _Bare(children: list[solara.Element]) -> None:
    solara.Div(children=children)


def check_assets() -> None:
    """Make sure that Solara has its scripts or can fetch them, since the page is blank without."""
    template = Path(server_settings.__file__).parent / "templates" / "solara.html.j2"
    found = re.search(r"@widgetti/solara-vuetify-app@[\d.]+", template.read_text("utf-8"))
    script = f"{found[0]}/dist/solara-vuetify-app8.min.js" if found else ""
    if not script or (server_settings.assets.proxy_cache_dir / script).exists():
        return
    try:
        requests.head(solara.settings.assets.cdn + script, timeout=5).raise_for_status()
    except requests.RequestException:
        raise InputError(
            f"The page's scripts cannot be fetched from {solara.settings.assets.cdn}. To work "
            'without the internet, install the offline extra: pip install ".[offline]" in the '
            "project's folder."
        ) from None


def serve(host: str, port: int, open_browser: bool) -> None:
    check_assets()
    try:
        socket.create_server((host, port), family=_family(host, port)).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen on `host` {host}, `port` {port}: {error.strerror}. Choose another."
        ) from None
    from solara.__main__ import run

    options = ["--host", host, "--port", str(port), "--production", "--no-check-version"]
    options += ["--open" if open_browser else "--no-open", "--theme-loader", "plain"]
    run.main(["undecided_mesa.app", *options], standalone_mode=False)


def _family(host: str, port: int) -> socket.AddressFamily:
    return socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]

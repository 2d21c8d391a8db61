"""The command `hydroarena ui`, which opens the tracked runs in MLflow."""

from contextlib import suppress
from typing import Annotated

import typer

from hydroarena.cli.options import note


def ui(
    study: Annotated[
        str | None,
        typer.Argument(metavar="[STUDY]", help="A study's name. Default: the one tracked last."),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="Default: 5000, or any free port."),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    tracking_uri: Annotated[
        str | None, typer.Option(metavar="URI", help="Default: this folder's store.")
    ] = None,
) -> None:
    """Open the table of this folder's runs in MLflow's UI."""
    import webbrowser

    with suppress(KeyboardInterrupt):
        from hydroarena.publish.tracking.address import Address
        from hydroarena.publish.tracking.viewer import show

        address = Address.of(tracking_uri)

        def ready(page: str) -> None:
            print(page, flush=True)
            if not address.is_server:
                note("MLflow's UI is running at that address. Press Ctrl-C to stop it.")
            if not no_browser:
                webbrowser.open(page)

        show(address, study, port, ready)

"""`caudate explore`."""

import socket
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from caudate.core.errors import InputError

_USUAL_PORT = 5006


def explore(
    *,
    task: Annotated[tuple[Path, ...], Parameter(show_default=False)] = (),
    port: int | None = None,
    no_browser: bool = False,
) -> None:
    """Open a page on this machine with sliders for every model.

    Args:
        task: A TOML task to offer beside the built-in ones. Can be repeated.
        port: By default 5006, or any free one if that is taken.
        no_browser: Only print the page's address.
    """
    from caudate import tasks
    from caudate.explorer import require_panel

    require_panel()
    from caudate.explorer.page import serve

    own = [tasks.load(path) for path in task]
    serve(_free_port([_USUAL_PORT, 0] if port is None else [port]), not no_browser, own)


def _free_port(candidates: list[int]) -> int:
    for port in candidates:
        try:
            with socket.create_server(("127.0.0.1", port)) as probe:
                return int(probe.getsockname()[1])
        except (OSError, OverflowError):
            continue
    raise InputError(f"port {candidates[0]} is in use or not allowed; choose another with --port")

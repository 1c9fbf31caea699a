"""The command that serves the report live."""

import webbrowser
from contextlib import suppress
from typing import Annotated

import typer

import odsql
from odsql.errors import log

from . import options as o


def watch(
    port: Annotated[int, typer.Option(help="The port on 127.0.0.1. With 0, any free one.")] = 0,
    open_: Annotated[bool, typer.Option("--open", help="Open the page in a browser.")] = False,
    stage: Annotated[int | None, typer.Option(help="Only this stage; by default all.")] = None,
    db: o.Db = None,
) -> None:
    """Serve the report live to this machine's browser, until Ctrl-C."""
    with odsql.Study(db).watch(stage=stage, port=port) as live, suppress(KeyboardInterrupt):
        print(live.url, flush=True)
        log.info("Open that address in a browser. Ctrl-C stops watching, and not the run.")
        if open_:
            webbrowser.open(live.url)
        live.wait()


COMMANDS = (watch,)

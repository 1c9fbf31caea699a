"""The command that serves the report live."""

import webbrowser
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from odsql.errors import log

from . import options as o


def watch(
    port: Annotated[int, typer.Option(help="The port on 127.0.0.1. With 0, any free one.")] = 0,
    open_: Annotated[bool, typer.Option("--open", help="Open the page in a browser.")] = False,
    stage: Annotated[int | None, typer.Option(help="Only this stage; by default all.")] = None,
    db: o.Db = None,
) -> None:
    """Serve the report live to this machine's browser, until Ctrl-C."""
    from odsql.reports.live.server import Watch

    study = Path(db).expanduser().resolve() if db else None
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        live = stack.enter_context(Watch(study, stage=stage, port=port))
        print(live.url, flush=True)
        log.info("Open that address in a browser. Ctrl-C stops watching, and not the run.")
        if open_:
            # Other users can read a browser's command line, so the token goes in a private file.
            page = Path(stack.enter_context(TemporaryDirectory())) / "watch.html"
            page.write_text(f'<meta http-equiv="refresh" content="0;url={live.url}">', "utf-8")
            webbrowser.open(page.as_uri())
        live.wait()


COMMANDS = (watch,)

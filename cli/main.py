"""The entry point: it gathers the commands, and turns errors into messages and exit statuses."""

import atexit
import gc
import os
import sys
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import odsql
from odsql.errors import InputError, OdsqlError

from . import decide, draw, evaluate, exchange, predict, prepare, query, search, watch
from .output import show_notices


def _with_bare_flags(base: type[Any]) -> type[Any]:
    """Derive a class of command whose help does not show `<bool>` beside each flag."""

    def get_params(self: Any, ctx: Any) -> list[Any]:
        parameters: list[Any] = base.get_params(self, ctx)
        for flag in (each for each in parameters if getattr(each, "is_flag", False)):
            flag.metavar = ""
        return parameters

    return type(base.__name__, (base,), {"get_params": get_params})


_Command, _Group = _with_bare_flags(TyperCommand), _with_bare_flags(TyperGroup)

app = typer.Typer(
    cls=_Group,
    help="Find the nondominated designs in few evaluations, and never pay for one twice.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)

_PANELS: dict[str, Iterable[Callable[..., None]]] = {
    "Set up": prepare.COMMANDS,
    "Search": (*search.COMMANDS, *evaluate.COMMANDS),
    "Decide": decide.COMMANDS,
    "Predict": predict.COMMANDS,
    "Look": (*draw.COMMANDS, *watch.COMMANDS, *query.COMMANDS),
    "Results from elsewhere": exchange.COMMANDS,
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(command.__name__.rstrip("_"), cls=_Command, rich_help_panel=panel)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"odsql {odsql.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks.")] = False,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    show_notices()


def main() -> None:
    # Imports make many objects and no garbage. Collecting less often saves a fifth of the start.
    gc.set_threshold(300_000)
    atexit.register(gc.freeze)  # Nor need they be searched for garbage at the end.
    # --debug works anywhere on the line, so it is taken out before the commands see it.
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    debug = len(arguments) < len(sys.argv) - 1
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace", encoding=None if stream.isatty() else "utf-8")
    try:
        app(arguments, prog_name="odsql")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if debug:
            raise
        sys.exit(_explain(error))


def _explain(error: Exception) -> int:
    if isinstance(error, OdsqlError | OSError):
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    if type(error).__name__ == "InterruptException" or "Query interrupted" in str(error):
        return 130
    if isinstance(error, UnicodeEncodeError) and sys.getfilesystemencoding() != "utf-8":
        advice = "Set the environment variable PYTHONUTF8=1."
        print(f"Error: this locale cannot spell {error.object!r}. {advice}", file=sys.stderr)
        return 1
    print(f"Error: {type(error).__name__}: {error}\n--debug shows where.", file=sys.stderr)
    return 1

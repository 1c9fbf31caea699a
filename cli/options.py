"""Arguments and options that several commands share. Nothing heavy is imported until one runs."""

import inspect
from collections.abc import Callable, Iterable
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args, get_type_hints

import typer

import odsql
from odsql.errors import InputError, log
from odsql.problem.names import NUMBER, names_design
from odsql.problem.search_options import OPTIONS, SearchOptions

if TYPE_CHECKING:
    from odsql import Study

Command = Callable[..., None]
Texts = list[str] | None


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"


_PROBLEM = "A problem file, or `hall` or `cubic`. By default odsql.toml, or the folder's only one."
ProblemArgument = Annotated[str | None, typer.Argument(metavar="[PROBLEM]", help=_PROBLEM)]
ProblemOption = Annotated[str | None, typer.Option(help=_PROBLEM)]
Db = Annotated[Path | None, typer.Option(envvar="ODSQL_DB", help="The study file.")]
FormatOption = Annotated[Format, typer.Option(case_sensitive=False, help="How rows are printed.")]
From = Annotated[
    str | None,
    typer.Option(
        "--from",
        metavar="VARIANT",
        help="Take the values left out from this design: a number, preferred or baseline.",
    ),
]
All = Annotated[bool, typer.Option("--all", help="Also show the outputs that nothing reads.")]
StageOption = Annotated[int | None, typer.Option(help="The stage; by default the last that ran.")]
SameModel = Annotated[
    bool, typer.Option("--same-model", help="Keep the results although the model's files changed.")
]
RetryFailed = Annotated[bool, typer.Option("--retry-failed", help="Try stored failures again.")]


def panel(title: str) -> Callable[..., Any]:
    """Return a function that declares options under this heading of the help."""

    def option(text: str, metavar: str | None = None, *names: str) -> Any:
        return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=title)

    return option


_search, _reading = panel("The search"), panel("Reading an ambiguous table")

Start = Annotated[
    Texts, _search("A design's number, or a value, to start from. Repeatable.", "NUMBER|NAME=VALUE")
]
_SPELLINGS = {"neighbourhood": ("--neighbourhood", "--neighborhood")}


def _reader_options(
    *,
    sheet: Annotated[str | None, _reading("A workbook's sheet, by name or position.")] = None,
    delimiter: Annotated[str | None, _reading("One character, or tab or space.")] = None,
    decimal: Annotated[str | None, _reading("The decimal mark: point or comma.")] = None,
    encoding: Annotated[str | None, _reading("The text encoding, such as cp1250.")] = None,
    header_row: Annotated[int | None, _reading("The line of the column names; 0 if none.")] = None,
    last_row: Annotated[int | None, _reading("The line on which the data end.")] = None,
    missing: Annotated[Texts, _reading("Text that means no value. Repeatable.")] = None,
) -> None:
    """Declare the options that `reads_tables` adds to a command. It is never called."""


def reads_tables(command: Command) -> Command:
    """Give a command the table reader's options. Its `**read` gets those that the user gave."""
    reader = inspect.signature(_reader_options).parameters

    @wraps(command)
    def with_options(**given: Any) -> None:
        command(**{n: value for n, value in given.items() if value is not None or n not in reader})

    *own, _ = inspect.signature(command).parameters.values()
    _sign(with_options, [*own, *reader.values()])
    return with_options


def searches(command: Command) -> Command:
    """Give a command `--start` and the options of a search, which its `**search` gets."""

    @wraps(command)
    def with_options(*, start: Texts, radius: Texts, **given: Any) -> None:
        command(start=variant(start, "--start"), radius=_radius_of(radius), **given)

    hints = {"start": Start} | {name: _search_option(name) for name in OPTIONS}
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for name, hint in hints.items()
    ]
    *own, _ = inspect.signature(command).parameters.values()
    _sign(with_options, [*own, *added])
    return with_options


def _search_option(name: str) -> Any:
    """Return an option's annotation. What is not given is None, and leaves the problem's value."""
    text, hint = OPTIONS[name].help, get_type_hints(SearchOptions)[name]
    if name == "radius":
        return Annotated[Texts, _search(text, "R|NAME=R")]
    kind = next((each for each in (bool, int, float) if each in (hint, *get_args(hint))), str)
    return Annotated[kind | None, _search(text, None, *_SPELLINGS.get(name, ()))]


def variant(given: Iterable[str] | None, option: str) -> dict[str, Any]:
    """Parse NAME=VALUE arguments, of which one may instead name a whole design."""
    named = (f"{NUMBER}={each}" if names_design(each) else each for each in given or ())
    return pairs(named, option)


def pairs(given: Iterable[str] | None, option: str) -> dict[str, Any]:
    """Parse NAME=VALUE arguments into a mapping. The values stay text."""
    values = {}
    for pair in given or ():
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise InputError(f"{option} takes NAME=VALUE, not '{pair}'.")
        if name in values:
            raise InputError(f"{option}: '{name}' is given twice.")
        values[name] = value
    return values


def _radius_of(given: list[str] | None) -> float | list[float] | dict[str, float] | None:
    """Read `--radius`: one number, a number for each variable, or NAME=NUMBER for some of them."""
    parts = [part for each in given or () for part in each.split(",")]
    try:
        if any("=" in part for part in parts):
            return {name: float(text) for name, text in pairs(parts, "--radius").items()}
        numbers = [float(part) for part in parts]
    except InputError:
        raise
    except ValueError:
        raise InputError(f"--radius takes numbers of steps, not '{','.join(parts)}'.") from None
    return numbers[0] if len(numbers) == 1 else numbers or None


def study_of(problem: str | None, db: Path | None, *, starts: bool = False) -> "Study":
    """Open the study of a command that applies the problem.

    Where there is no problem file, a study knows its own. Only a command that `starts` a search
    falls back on the hall beside another problem's study.
    """
    from odsql.problem.reader import example, find_problem
    from odsql.workspace import has_study

    if problem is None and find_problem(None).parent == example("hall"):
        if db.exists() if db else has_study() and not starts:
            return odsql.Study(db)
        log.info("There is no problem file here, so this is the built-in hall.")
    return odsql.Study(db, odsql.Problem.load(problem))


def takes_options_of(command: Command, other: Command, skip: int = 0) -> None:
    """Give a command of `**options` the parameters of `other`, but for the first `skip`."""
    _sign(command, list(inspect.signature(other).parameters.values())[skip:])


def _sign(command: Command, parameters: list[inspect.Parameter]) -> None:
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}

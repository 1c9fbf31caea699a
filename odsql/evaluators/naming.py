"""The files that a model's source names, found by reading it. Programs may open any of them."""

import ast
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path

from odsql.evaluators.digest import Home, is_for_people
from odsql.evaluators.text import open_text

SCRIPTS = {".py", ".sh", ".bat", ".cmd", ".ps1", ".jl", ".r", ".m", ".pl", ".js", ".jar", ".tcl"}

_SEARCHED = 2_000_000
"""The characters at the start of a file in which names are looked for."""
_MOST_MATCHES = 1_000
_MOST_ABSENT = 100
_COMMENT = re.compile(
    r"^[ \t]*(\*\*|\* |//|[!;]|%(?![\w~])|::|(?i:rem) ).*|(^|[ \t])#(?!include).*", re.MULTILINE
)
_REDIRECTION = re.compile(r""">\s*("[^"\n]*"|[^\s"])+""")
_VARIABLE = re.compile(r"\{\{[^{}]*\}\}|\$?\{[^{}\n]*\}|\$\([^()\n]*\)|\$\w+|%~dp0|%\w+%|%[\d.]*\w")
_QUOTED = re.compile(r""""([^"\n]{1,200})"|'([^'\n]{1,200})'""")
_WORD = re.compile(r"[\w.*/\\~+-]+")
_NUMBER = re.compile(r"[\d.+*-]*([eEdD][\d+-]*)?")
_FILE_NAME = re.compile(r"[\w/-]*[^\W\d][\w-]*\.[a-z]\w{0,4}")


class NamedFiles:
    """Gathers the files that texts name, and those that these files name in turn."""

    def __init__(self, home: Home, runs_here: bool, values: Iterable[object] = ()) -> None:
        """With `runs_here`, a name on its own is a path from the problem's folder.

        `values` are those of the inputs, which may be the parts of a name that a text leaves open.
        """
        self._values = {each for each in values if isinstance(each, str | int | float)}
        self.files: dict[str, Path] = {}
        """By label. Some are not there yet."""
        self._home, self._runs_here = home, runs_here
        self._searched: set[str] = set()
        self._absent = 0

    def add_file(self, path: Path, *, imported: bool = False) -> None:
        label = self._home.label(path)
        self.files[label] = path
        if label in self._searched or not self._home.is_users(path):
            return
        self._searched.add(label)
        try:
            with open_text(path) as file:
                text = file.read(_SEARCHED)
        except OSError:
            return
        if "\0" in text:
            return
        if path.suffix.lower() == ".py" and (tree := _parsed(text)):
            nodes = list(_running(tree, imported))
            self.add_texts(filter(None, map(_literal, nodes)), path, _imports(nodes))
        else:
            self.add_texts([_COMMENT.sub("", text)], path)

    def add_texts(
        self, texts: Iterable[str], source: Path | None = None, imports: Iterable[str] = ()
    ) -> None:
        """Add what `texts` name, and the modules in `imports`. `source` is the file they are in."""
        here = self._home.here
        is_script = source is None or source.suffix.lower() in SCRIPTS
        words = sorted({word for text in texts for word in self._words(text)})
        # Data may hold very many words, and names a file only in full.
        words = [word for word in words if is_script or "." in word]
        names = {word: re.sub(r"^(\*+/)+", "", word) for word in words}
        bases = list(dict.fromkeys([source.parent if source else here, here]))
        folders = (base / name for base in bases for name in names.values())
        bases += [each for each in folders if os.path.isdir(each)][:20]  # noqa: PTH112
        # A solver may add its ending to a job's name, and Octave finds a function by its file's.
        endings = ("", ".inp", ".m") if source and source.suffix == ".m" else ("", ".inp")
        for word, name in names.items():
            found = [path for base in bases for path in _files(base, name, endings)]
            found += [path for base in bases for path in self._filled_in(base, word)]
            if "/" in word and name.strip("./*"):
                found += self._within(here / name)
            for path in found:
                if self._counts(path):
                    self.add_file(path)
            if not found and is_script and (self._runs_here or word != name):
                self._add_absent(name)
        for module in imports:
            for path in _module_files(module, bases):
                if self._home.is_users(path):
                    self.add_file(path, imported=True)

    def add_values(self) -> None:
        """Add the files that inputs name, as a catalogue's column of meshes or of jobs does."""
        for name in (each for each in self._values if isinstance(each, str) and "*" not in each):
            for path in _files(self._home.here, name, ("", ".inp") if "." in name else (".inp",)):
                if self._counts(path):
                    self.add_file(path)

    def _filled_in(self, base: Path, word: str) -> list[Path]:
        """Return the files that a word names with the inputs' values in place of its '*'s."""
        if not ("*" in word and self._values and re.search(r"/\w|\.\w+$", word)):
            return []
        found = self._filled_in(base, word[2:]) if word.startswith("*/") else []
        if word.count("*") == 1:
            within = (each for each in self._values if isinstance(each, str) and "/" in each)
            found += [p for each in within for p in _files(base, word.replace("*", each), ("",))]
        pattern = re.compile(
            self._any_value.join(map(re.escape, word.removeprefix("./").split("*")))
        )
        with suppress(OSError, ValueError, NotImplementedError):
            fitting = (
                p for p in base.glob(word) if pattern.fullmatch(p.relative_to(base).as_posix())
            )
            found += _few(filter(Path.is_file, fitting))
        return found

    @cached_property
    def _any_value(self) -> str:
        """A pattern for up to three values in a row. A number may be padded with zeros."""
        texts = {re.escape(each) for each in self._values if isinstance(each, str) and each}
        for number in (each for each in self._values if isinstance(each, int | float)):
            whole, _, fraction = str(number).partition(".")
            fraction = rf"\.{re.escape(fraction)}0*" if fraction.strip("0") else r"(?:\.0+)?"
            texts.add(f"0*{re.escape(whole)}{fraction}")
        return f"(?:{'|'.join(sorted(texts)) or '(?!)'}){{1,3}}"

    def _words(self, text: str) -> Iterator[str]:
        """Yield what could be paths, with '*' for each part that is known only later."""
        text = text.replace(f"{self._home.here}{os.sep}", "*/").replace("%~dp0", "*/")
        text = _VARIABLE.sub("*", _REDIRECTION.sub("", text)).replace("\\", "/")
        quoted = (double or single for double, single in _QUOTED.findall(text))
        whole = [text] if len(text) < 200 and "\n" not in text else []
        for word in {*whole, *quoted, *_WORD.findall(re.sub(r"""\*["']/""", "*/", text))}:
            if len(word) < 250 and "\0" not in word and not _NUMBER.fullmatch(word):
                yield re.sub(r"\*+", "*", word)

    def _within(self, folder: Path) -> list[Path]:
        """Return the files of a folder that is named as a whole, as one that a script copies."""
        if not os.path.isdir(folder) or not self._counts(folder):  # noqa: PTH112
            return []
        return _few(path for path in folder.rglob("*") if path.is_file())

    def _add_absent(self, name: str) -> None:
        path = self._home.here / name
        if _FILE_NAME.fullmatch(name) and self._absent < _MOST_ABSENT and self._counts(path):
            self._absent += 1
            self.files[self._home.label(path)] = path

    def _counts(self, path: Path) -> bool:
        home = self._home
        return home.is_inside(path) and home.is_users(path) and not is_for_people(path.name)


def _files(base: Path, name: str, endings: tuple[str, ...]) -> list[Path]:
    if "*" not in name:
        paths = (os.path.join(base, name + ending) for ending in endings)  # noqa: PTH118
        return [Path(path) for path in paths if os.path.isfile(path)]  # noqa: PTH113
    # '*.csv' would take in every export, so a pattern must begin with a name.
    if not re.match(r"(\./)?\w", name) or not re.search(r"/|\.\w+$", name):
        return []
    with suppress(OSError, ValueError, NotImplementedError):
        return _few(path for path in base.glob(name) if path.is_file())
    return []


def _few(paths: Iterable[Path]) -> list[Path]:
    found = list(islice(paths, _MOST_MATCHES + 1))
    return found if len(found) <= _MOST_MATCHES else []


def _parsed(text: str) -> ast.AST | None:
    with suppress(SyntaxError, ValueError, RecursionError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ast.parse(text)
    return None


def _running(tree: ast.AST, imported: bool) -> Iterator[ast.AST]:
    """Yield a module's nodes, without its docstrings and, if it is imported, its main program."""
    nodes = [tree]
    while nodes:
        node = nodes.pop()
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            continue
        if imported and isinstance(node, ast.If) and _is_main_test(node.test):
            continue
        yield node
        if isinstance(node, ast.JoinedStr):
            nodes += [part for part in node.values if not isinstance(part, ast.Constant)]
        else:
            nodes += ast.iter_child_nodes(node)


def _is_main_test(test: ast.expr) -> bool:
    is_name = isinstance(test, ast.Compare) and getattr(test.left, "id", None) == "__name__"
    return is_name and ast.unparse(test) == "__name__ == '__main__'"


def _literal(node: ast.AST) -> str | None:
    if isinstance(node, ast.JoinedStr):
        return "".join(_literal(part) or "*" for part in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _imports(nodes: list[ast.AST]) -> Iterator[str]:
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = "." * node.level + (f"{node.module}." if node.module else "")
            yield from (package + alias.name for alias in node.names)


def _module_files(module: str, bases: list[Path]) -> Iterator[Path]:
    """Yield the files that importing a module runs. The first base holds the importing file."""
    name = module.lstrip(".")
    if level := len(module) - len(name):
        bases = [bases[0].joinpath(*[".."] * (level - 1))]
    elif loaded := getattr(sys.modules.get(name), "__file__", None):
        yield Path(loaded)
    for folder in bases:
        for part in name.split("."):
            paths = (folder / f"{part}.py", folder / part / "__init__.py")
            yield from filter(Path.is_file, paths)
            folder /= part

"""The files of the checker that a reviewer has to read to believe one certificate."""

import ast
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import NamedTuple

from certkit.checker import kernel
from certkit.checker.kernel import Verified
from certkit.checker.rules import RULES, limited_by

_ROOT = "certkit.checker"
# These import every rule and every kind of uncertainty, of which a certificate uses only some.
_TABLES = (f"{_ROOT}.rules", f"{_ROOT}.uncertainty.kinds")
_OF_SCENARIOS = (f"{_ROOT}.scenarios",)


class Folder(NamedTuple):
    name: str
    files: list[str]
    lines: int


def reading_list(verified: Verified) -> list[Folder]:
    """The kernel, the kind of uncertainty, the rules that are used, and all that these import. Empty without source."""
    st = verified.statement
    required = [quantity for name in st.required for quantity in limited_by(name).values()]
    rules = [theorem.rule for theorem in verified.theorems.values()]
    rules += [next(rule for rule in RULES.values() if rule.quantity is quantity) for quantity in required]
    waiting = [kernel.__name__, type(st.noise).__module__, *(rule.test.__module__ for rule in rules)]
    found = {}
    unused = () if st.scenarios else _OF_SCENARIOS
    while waiting:
        if (module := waiting.pop()) not in found and not module.startswith(unused) and (source := _source(module)):
            found[module] = source
            waiting += [] if module in _TABLES else source.imports
    folders: dict[str, list[_Source]] = {}
    for source in sorted(found.values()):
        folders.setdefault(source.folder, []).extend([source] * source.has_code)
    return [
        Folder(name, [source.name for source in sources], sum(source.lines for source in sources))
        for name, sources in folders.items()
        if sources
    ]


class _Source(NamedTuple):
    folder: str
    name: str
    lines: int
    has_code: bool
    imports: list[str]


@cache
def _source(module: str) -> _Source | None:
    """None for a name that is no module of the checker."""
    if not module.startswith(_ROOT):
        return None
    top, *parts = module.split(".")
    place: Traversable = files(top).joinpath(*parts)
    parts = [*parts, "__init__.py"] if place.is_dir() else [*parts[:-1], f"{parts[-1]}.py"]
    if not (place := files(top).joinpath(*parts)).is_file():
        return None
    text = place.read_text(encoding="utf-8")
    tree, imports = ast.parse(text), []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module:
            imports += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names if alias.name.islower())]
        elif isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
    has_code = any(not isinstance(node, ast.Expr) for node in tree.body)
    return _Source("/".join([top, *parts[:-1], ""]), parts[-1], text.count("\n"), has_code, imports)

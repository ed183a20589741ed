"""Probes that note, in one run of the tests, where each knock-out could make a difference.

Dropping a `require` changes nothing for a test in which it never raised, and `<` for `<=` nothing unless the two sides
were equal. Only the other tests need to be run again. A test that is wrongly left out can only add a survivor.
"""

import ast
import copy
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from tests.forgery.knockouts import Knockout, called, compiled

# These only note an inequality, which is tested later.
DEFERRED = ("demand", "demand_stability", "add", "stable")


class Probes:
    """A knock-out's key is its place in the list. Each probe passes on the value that it watches."""

    def __init__(self) -> None:
        self.struck: set[int] = set()
        self._left: dict[int, Any] = {}
        self._unfinished = Counter[int]()

    def take(self) -> set[int]:
        """The keys whose probes have fired since the last call, or whose watched expressions have raised."""
        found, self.struck, self._unfinished = self.struck | set(+self._unfinished), set(), Counter()
        return found

    def begin(self, key: int) -> int:
        self._unfinished[key] += 1
        return key

    def end(self, name: str, key: int, value: Any) -> Any:
        self._unfinished[key] -= 1
        return getattr(self, name)(key, value)

    def reached(self, key: int, value: Any) -> Any:
        self.struck.add(key)
        return value

    def true(self, key: int, value: Any) -> Any:
        return self.reached(key, value) if value else value

    def false(self, key: int, value: Any) -> Any:
        return value if value else self.reached(key, value)

    def not_true(self, key: int, value: Any) -> Any:
        return value if value is True else self.reached(key, value)

    def not_false(self, key: int, value: Any) -> Any:
        return value if value is False else self.reached(key, value)

    def left(self, key: int, value: Any) -> Any:
        self._left[key] = value
        return value

    def tied(self, key: int, value: Any) -> Any:
        equal = self._left[key] == value
        return self.reached(key, value) if (equal.any() if isinstance(equal, np.ndarray) else equal) else value

    def fails(self, key: int, function: Callable[..., Any]) -> Callable[..., Any]:
        def watched(*arguments: Any, **keywords: Any) -> Any:
            try:
                result = function(*arguments, **keywords)
            except Exception:
                self.struck.add(key)
                raise
            return self.reached(key, result) if result is False else result

        return watched


def places(knockout: Knockout) -> list[tuple[ast.AST, str]]:
    """The nodes to watch, each with the name of its probe."""
    old, new = knockout.old, knockout.new
    if knockout.kind == "term":
        return [(old, "reached")]
    if isinstance(old, ast.Call):
        return [(old.func, "reached" if called(old) in DEFERRED else "fails")]
    if isinstance(old, ast.BoolOp):
        [dropped] = [x for x in old.values if x is not new and x not in getattr(new, "values", [])]
        if isinstance(old.op, ast.Or):
            return [(dropped, "not_false" if dropped is old.values[-1] else "true")]
        return [(dropped, "not_true" if dropped is old.values[-1] else "false")]
    if knockout.kind == "strictness":
        assert isinstance(new, ast.Compare)
        sides, i = [old.left, *old.comparators], [a is b for a, b in zip(old.ops, new.ops)].index(False)
        return [(sides[i], "left"), (sides[i + 1], "tied")]
    return [(old, "true" if isinstance(new, ast.Constant) and new.value is False else "false")]


class Inserter(ast.NodeTransformer):
    def __init__(self, probes: dict[ast.AST, list[tuple[str, int]]]) -> None:
        self.probes = probes

    def visit(self, node: Any) -> Any:
        result: Any = self.generic_visit(node)
        for name, key in self.probes.get(node, []):
            call: Any = ast.parse(f"PROBES.end({name!r}, PROBES.begin({key}))", mode="eval").body
            call.args.append(result)
            result = call
        return result


@contextmanager
def probed(chosen: Sequence[Knockout]) -> Iterator[Probes]:
    """Within the block, the functions of these knock-outs have their probes, and otherwise do what they did."""
    probes, by_function = Probes(), defaultdict(list)
    for key, knockout in enumerate(chosen):
        vars(knockout.module)["PROBES"] = probes
        by_function[knockout.target, knockout.definition] += [(node, name, key) for node, name in places(knockout)]
    originals = {target: target.__code__ for target, _ in by_function}
    for (target, definition), watched in by_function.items():
        copies: dict[int, Any] = {}
        changed, table = copy.deepcopy(definition, copies), defaultdict(list)
        for node, name, key in watched:
            table[copies[id(node)]].append((name, key))
        target.__code__ = compiled(Inserter(table).visit(changed))
    try:
        yield probes
    finally:
        for target, code in originals.items():
            target.__code__ = code

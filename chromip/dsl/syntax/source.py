"""What the Python code around a loop says about it."""

from __future__ import annotations

import dis
import inspect
import itertools
import sys
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from types import CellType, CodeType, FrameType, FunctionType
from typing import Any, NamedTuple

PACKAGE = str(Path(__file__).parents[2])
LANGUAGE = str(Path(__file__).parents[1])
INTROSPECTION = frozenset({"isinstance", "type", "id", "hasattr", "getattr", "callable", "repr"})
ITERATOR_TOOLS = frozenset({"zip", "enumerate", "map", "filter", "iter", *dir(itertools)})
Site = tuple[CodeType, int]


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{Path(self.file).name}, line {self.line}"

    @property
    def built_in(self) -> bool:
        return self.file.startswith(PACKAGE)


def place_of_caller() -> Place:
    """The line of the declaration that is running."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(LANGUAGE):
        frame = frame.f_back
    return Place(frame.f_code.co_filename, frame.f_lineno)


class Code(NamedTuple):
    instructions: list[dis.Instruction]
    at_offset: dict[int, int]
    operations: frozenset[str]


@lru_cache(maxsize=1024)
def _read(code: CodeType) -> Code:
    instructions = [one for one in dis.get_instructions(code) if one.opname != "EXTENDED_ARG"]
    index = {one.offset: i for i, one in enumerate(instructions)}
    return Code(instructions, index, frozenset(one.opname for one in instructions))


def begins_a_for(frame: FrameType) -> bool:
    """Whether the frame asks for an iterator to loop over it, and not to hand it to `zip` or the like."""
    return dis.opname[frame.f_code.co_code[frame.f_lasti]] == "GET_ITER"


def hands_over(frame: FrameType) -> bool:
    """Whether the frame passes on all that another generator yields, with `yield from`."""
    instructions, index, _ = _read(frame.f_code)
    at = next(index[offset] for offset in range(frame.f_lasti, -1, -2) if offset in index)
    unchanged = frame.f_code.co_filename.startswith(LANGUAGE) or ITERATOR_TOOLS.isdisjoint(frame.f_code.co_names)
    return instructions[at].opname in ("SEND", "YIELD_VALUE") and unchanged


def loop_names(site: Site) -> tuple[str, ...]:
    """The names that a `for` gives its element, or the parts of it."""
    instructions, index, _ = _read(site[0])
    following = instructions[index.get(site[1], len(instructions)) + 1 :]
    count = following.pop(0).argval if following and following[0].opname == "UNPACK_SEQUENCE" else 1
    names: list[str] = []
    for one in following[:count]:
        if one.opname.startswith("STORE_"):
            names += one.argval[: one.opname.count("STORE")] if isinstance(one.argval, tuple) else [one.argval]
    return tuple(names[:count]) if len(names) >= count else ()


def inspects_objects(code: CodeType) -> bool:
    """Whether the code asks what an object is. A symbol would answer for itself, and raise no error."""
    instructions, _, operations = _read(code)
    tests_identity = "IS_OP" in operations and any(
        one.opname == "IS_OP" and before.opname != "LOAD_CONST"
        for before, one in zip(instructions, instructions[1:])  # noqa: RUF007
    )
    return not code.co_filename.startswith(PACKAGE) and (tests_identity or not INTROSPECTION.isdisjoint(code.co_names))


def negates(code: CodeType) -> bool:
    return "UNARY_INVERT" in _read(code).operations


def is_bare_comprehension(code: CodeType) -> bool:
    """Whether this is a generator expression with no list, set or dict built inside it."""
    return code.co_name == "<genexpr>" and _read(code).operations.isdisjoint(("LIST_APPEND", "SET_ADD", "MAP_ADD"))


def plain_state(frame: FrameType) -> dict[str, Any]:
    """The frame's numbers and texts, and the sizes of its collections."""
    if frame.f_code.co_name == "<genexpr>":
        return {}
    plain = int | float | str | list | dict | set | None
    return {
        name: len(value) if isinstance(value, list | dict | set) else repr(value)
        for name, value in frame.f_locals.items()
        if isinstance(value, plain)
    }


def frozen(function: Callable[..., Any], depth: int = 3) -> Callable[..., Any]:
    """The function with the values that its free names have now, which a loop around it cannot change any more."""
    if not (depth and inspect.isfunction(function) and function.__closure__):
        return function

    def copied(cell: CellType) -> CellType:
        try:
            return CellType(frozen(cell.cell_contents, depth - 1))
        except ValueError:  # a name that is yet to be assigned
            return cell

    cells = tuple(map(copied, function.__closure__))
    copy = FunctionType(function.__code__, function.__globals__, function.__name__, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy

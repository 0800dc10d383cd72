"""What frames and bytecode say about a loop. No other file reads them."""

from __future__ import annotations

import builtins
import dis
import inspect
import itertools
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from types import CellType, CodeType, FrameType, FunctionType
from typing import Any, NamedTuple

PACKAGE = str(Path(__file__).parents[2])
LANGUAGE = str(Path(__file__).parents[1])
IS_KNOWN_PYTHON = sys.implementation.name == "cpython" and (3, 11) <= sys.version_info[:2] <= (3, 14)
ITERATOR_TOOLS = frozenset({"zip", "enumerate", "map", "filter", "iter", *dir(itertools)})
NAME_LOADS, NAME_STORES = (
    ("LOAD_FAST", "LOAD_DEREF", "LOAD_GLOBAL", "LOAD_NAME"),
    ("STORE_FAST", "STORE_DEREF", "STORE_NAME"),
)
PURE_OPERATIONS = (  # by how their names begin; they calculate, call, branch or build a value
    "BINARY_", "BUILD_LIST", "BUILD_MAP", "BUILD_CONST_KEY_MAP", "BUILD_SLICE", "BUILD_TUPLE", "CALL", "CLEANUP_THROW",
    "COMPARE_OP", "CONTAINS_OP", "COPY", "END_", "FOR_ITER", "GET_ITER", "GET_YIELD_FROM_ITER", "JUMP", "KW_NAMES",
    "LIST_", "LOAD_CLOSURE", "LOAD_COMMON_CONSTANT", "LOAD_CONST", "LOAD_FAST_AND_CLEAR", "LOAD_SMALL_INT", "MAKE_",
    "NOP", "NOT_TAKEN", "POP_ITER", "POP_TOP", "PRECALL", "PUSH_NULL", "RERAISE", "RESUME", "RETURN_", "SEND",
    "SET_FUNCTION_ATTRIBUTE", "SWAP", "TO_BOOL", "UNARY_", "UNPACK_", "YIELD_VALUE",
    *(f"POP_JUMP{way}_IF_{truth}" for way in ("", "_FORWARD", "_BACKWARD") for truth in ("TRUE", "FALSE")),
)  # fmt: skip
Site = tuple[CodeType, int]


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{Path(self.file).name}, line {self.line}"

    @property
    def built_in(self) -> bool:
        return self.file.startswith(PACKAGE)


class Footprint(NamedTuple):
    """What some code needs from outside.

    Attributes:
        is_pure: it has only pure operations, and carries no value from one run to the next.
    """

    is_pure: bool
    names: frozenset[str]
    attributes: frozenset[str]


def caller() -> FrameType:
    """The frame that called or resumed the one that asks."""
    return sys._getframe(2)


def place_of_caller() -> Place:
    """The line of the declaration that is running."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(LANGUAGE):
        frame = frame.f_back
    return Place(frame.f_code.co_filename, frame.f_lineno)


def place_at(site: Site) -> Place:
    code, offset = site
    return Place(code.co_filename, next(line or 0 for _, end, line in code.co_lines() if offset < end))


def is_built_in(code: CodeType) -> bool:
    return code.co_filename.startswith(PACKAGE)


@lru_cache(maxsize=1024)
def _read(code: CodeType) -> tuple[list[dis.Instruction], list[int]]:
    instructions = [one for one in dis.get_instructions(code) if one.opname != "EXTENDED_ARG"]
    return instructions, [one.offset for one in instructions]


def _from(site: Site) -> list[dis.Instruction]:
    instructions, offsets = _read(site[0])
    return instructions[bisect_right(offsets, site[1]) - 1 :]


def _running(frame: FrameType) -> dis.Instruction:
    """Python 3.12 can point into the cache behind the instruction."""
    instructions, offsets = _read(frame.f_code)
    return instructions[bisect_right(offsets, frame.f_lasti) - 1]


def site_of(frame: FrameType) -> Site:
    return frame.f_code, _running(frame).offset if IS_KNOWN_PYTHON else frame.f_lasti


def begins_a_for(frame: FrameType) -> bool:
    """Whether the frame asks for an iterator to loop over it, and not to hand it to `zip` or the like."""
    return IS_KNOWN_PYTHON and _running(frame).opname == "GET_ITER"


def filter_at(frame: FrameType, asked_by: str | None) -> tuple[Site, bool] | None:
    """If the frame is at the `if` of a generator expression: the `for` that it filters, and the truth that passes.

    `asked_by` is the operator that gave the value, "in" too. Python also asks for truths inside a comparison of two
    tuples, always of `==`; those are filters only where all must hold.
    """
    if not IS_KNOWN_PYTHON or frame.f_code.co_name != "<genexpr>":
        return None
    steps = _from(site_of(frame))
    running, is_turned = steps[0], False
    if running.opname == "CONTAINS_OP" and asked_by == "in":
        steps, is_turned = steps[1:], bool(running.arg)
    elif asked_by == "in" or (running.opname == "COMPARE_OP" and asked_by != running.argval):
        return None
    elif running.opname in ("COMPARE_OP", "TO_BOOL"):
        steps = steps[1:]
    jump = steps[0]
    if not (jump.opname.startswith("POP_JUMP") and jump.opname.endswith(("_TRUE", "_FALSE"))):
        return None
    jumps_if = jump.opname.endswith("_TRUE") != is_turned
    for offset, passes in ((jump.argval, not jumps_if), (steps[1].offset, jumps_if)):
        landing = _landing((frame.f_code, offset))
        if landing.opname == "FOR_ITER" and (passes or running.opname != "COMPARE_OP" or asked_by != "=="):
            return (frame.f_code, landing.offset), passes
    return None


def _landing(site: Site) -> dis.Instruction:
    """The first instruction from there that does more than go on or jump."""
    instructions, offsets = _read(site[0])
    place = bisect_left(offsets, site[1])
    while (found := instructions[place]).opname.startswith(("JUMP_FORWARD", "JUMP_BACKWARD", "NOP", "NOT_TAKEN")):
        place = bisect_left(offsets, found.argval) if found.opname.startswith("JUMP") else place + 1
    return found


def builds_a_collection(frame: FrameType) -> bool:
    return frame.f_code.co_name.endswith("comp>")


def yields_past(frame: FrameType, collected: Any) -> bool:
    """Whether the frame is a generator whose items do not go unchanged to the one that is being collected."""
    if not frame.f_code.co_flags & inspect.CO_GENERATOR:
        return False
    goal = getattr(collected, "gi_frame", None)
    while frame is not goal and frame.f_back and _hands_over(frame.f_back):
        frame = frame.f_back
    return frame is not goal


def _hands_over(frame: FrameType) -> bool:
    """Whether the frame passes on all that another generator yields, with `yield from`."""
    unchanged = frame.f_code.co_filename.startswith(LANGUAGE) or ITERATOR_TOOLS.isdisjoint(frame.f_code.co_names)
    return _running(frame).opname in ("SEND", "YIELD_VALUE") and unchanged


def loop_names(site: Site) -> tuple[str, ...]:
    """The names that a `for` gives its element, or the parts of it."""
    following = _from(site)[1:]
    count = following.pop(0).argval if following and following[0].opname == "UNPACK_SEQUENCE" else 1
    names = [name for one in following[:count] for operation, name in _steps(one) if operation.startswith("STORE_")]
    return tuple(names[:count]) if len(names) >= count else ()


def _steps(instruction: dis.Instruction) -> Iterator[tuple[str, Any]]:
    """An operation with its argument; or both halves of one that joins two, such as STORE_FAST_LOAD_FAST."""
    name, argument = instruction.opname, instruction.argval
    if name.count("_FAST") < 2:
        yield name, argument
    else:
        yield name, argument[0]
        yield "LOAD_FAST" if "_LOAD_" in name else "STORE_FAST", argument[1]


def _footprint(code: CodeType, instructions: list[dis.Instruction], given: tuple[str, ...]) -> Footprint:
    is_pure, own, names, attributes = True, set(given), set[str](), set[str]()
    for operation, argument in itertools.chain.from_iterable(map(_steps, instructions)):
        if isinstance(argument, CodeType):
            inner = of_function(argument)
            is_pure &= inner.is_pure
            names |= inner.names - own
            attributes |= inner.attributes
        elif operation.startswith(PURE_OPERATIONS):
            continue
        elif operation.startswith(NAME_LOADS):
            names |= {argument} - own
        elif operation.startswith(NAME_STORES):
            is_pure &= argument not in names and argument not in code.co_freevars
            own.add(argument)
        elif operation in ("LOAD_ATTR", "LOAD_METHOD"):
            attributes.add(argument)
        else:
            is_pure = False
    return Footprint(is_pure, frozenset(names), frozenset(attributes))


@lru_cache(maxsize=1024)
def of_function(code: CodeType) -> Footprint:
    starred = bool(code.co_flags & inspect.CO_VARARGS) + bool(code.co_flags & inspect.CO_VARKEYWORDS)
    return _footprint(code, _read(code)[0], code.co_varnames[: code.co_argcount + code.co_kwonlyargcount + starred])


@lru_cache(maxsize=1024)
def of_loop(site: Site) -> Footprint:
    """Of the body of a `for`."""
    first, *rest = _from(site)
    if first.opname != "FOR_ITER":
        return Footprint(False, frozenset(), frozenset())
    return _footprint(site[0], [one for one in rest if one.offset < first.argval], ())


def scopes_of(owner: FrameType | FunctionType) -> list[Any]:
    """The mappings in which a frame or a function looks names up."""
    if isinstance(owner, FrameType):
        return [owner.f_locals, owner.f_globals, owner.f_builtins]
    cells = zip(owner.__code__.co_freevars, owner.__closure__ or ())
    return [{name: cell.cell_contents for name, cell in cells if cell != CellType()}, owner.__globals__, vars(builtins)]


def negates(function: Any) -> bool:
    return inspect.isfunction(function) and any(one.opname == "UNARY_INVERT" for one in _read(function.__code__)[0])


def parameter_count(function: Any) -> int:
    """How many arguments a plain function needs; 1 for anything else."""
    return function.__code__.co_argcount - len(function.__defaults__ or ()) if inspect.isfunction(function) else 1


def is_bare_comprehension(frame: FrameType) -> bool:
    """Whether this is a generator expression with no list, set or dict built inside it."""
    builds = any(one.opname in ("LIST_APPEND", "SET_ADD", "MAP_ADD") for one in _read(frame.f_code)[0])
    return frame.f_code.co_name == "<genexpr>" and not builds


def plain_state(frame: FrameType) -> dict[str, Any]:
    """The frame's numbers and texts, and the sizes of its collections."""
    if frame.f_code.co_name == "<genexpr>":
        return {}
    return {
        name: len(value) if isinstance(value, list | dict | set) else repr(value)
        for name, value in frame.f_locals.items()
        if isinstance(value, int | float | str | list | dict | set | None)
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

"""Which symbolic loops are open, and who collects them.

Iterating an index set opens one loop and yields once. A collector (`Sum`, `Model.require`) runs a comprehension and
takes each item together with the loops that are open at that moment.
"""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from chromip.arrays import Array
from chromip.dsl.domains import Domain
from chromip.errors import ModelError

UNCOLLECTED = (
    "A loop over {name} ended outside Sum and require. It runs once, with a symbolic index, so the builtin sum, min, "
    "max, list or a [list comprehension] would see one term. Write Sum(... for ... in {name}), with a capital S and "
    "no square brackets; for plain Python, loop over {name}.labels."
)


@dataclass(eq=False)
class Loop:
    """One `for` over an index set."""

    domain: Domain
    members: Array
    name: str
    owner: object
    conditions: list[Any] = field(default_factory=list)
    shown: Any = None  # how to print it, where that differs from its domain and conditions
    collected: bool = False


class _State(threading.local):
    def __init__(self) -> None:
        self.loops: list[Loop] = []
        self.comprehensions: list[FrameType | None] = []


_state = _State()


@contextmanager
def opened(loop: Loop, frame: FrameType) -> Iterator[None]:
    # A collector's own comprehension may yield nothing, as when a plain `if` in it is false.
    loop.collected = bool(_state.comprehensions) and _state.comprehensions[-1] is frame
    loops = _state.loops
    loops.append(loop)
    try:
        yield
    finally:
        loops.remove(loop)
    if not loop.collected:
        raise ModelError(UNCOLLECTED.format(name=loop.name))


def collect(items: Iterable[Any], enclosing: object = None) -> list[tuple[tuple[Loop, ...], Any]]:
    """Each item with the loops that made it, preceded by any loops of the model `enclosing` around the call."""
    outer = set(_state.loops)
    collected = []
    _state.comprehensions.append(getattr(items, "gi_frame", None))
    try:
        for item in items:
            loops = tuple(loop for loop in _state.loops if loop not in outer or loop.owner is enclosing)
            for loop in loops:
                loop.collected = True
            collected.append((loops, item))
    finally:
        _state.comprehensions.pop()
    return collected

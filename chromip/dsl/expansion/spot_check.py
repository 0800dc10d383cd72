"""Holding a trace against plain Python: what a loop's body gave for real labels, and what its symbol stands for."""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Iterable

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import ChromipError
from chromip.dsl.expansion.fingerprints import WORD, mixed
from chromip.dsl.expansion.frames import Frame, Joiner
from chromip.dsl.syntax.coloring import ClassOf, Coloring, Same
from chromip.dsl.syntax.expressions import Comparison, Expression, Named, Operand, as_expression
from chromip.dsl.syntax.indexed import Entry
from chromip.dsl.syntax.plain import truth
from chromip.dsl.syntax.scope import Item, Loop, Sample

MOST_ROWS = 200  # of each inner loop
LIMIT = 10**8


class _Evaluator(Joiner):
    """Gives each variable a value that looks random, so that two expressions can be compared by theirs."""

    def _join(self, frame: Frame, loop: Loop, idle: Array | None) -> Frame:
        frame = super()._join(frame, loop, idle)
        return frame.select(np.arange(min(frame.size, MOST_ROWS)))

    def value(self, node: Expression, frame: Frame) -> Array:
        match node:
            case Entry() if isinstance(node.source, Coloring):
                flat, count = self.locate(node, frame), max(len(node.source.classes), 1)
                return ((flat >= 0) & (_class_of(node.source, flat // count) == flat % count)).astype(np.int64)
            case Entry() if node.source.is_variable:
                flat = self.locate(node, frame)
                return np.where(
                    flat < 0, node.source.absent or 0, _drawn(node.source.name, flat, 2 if node.is_truth else 7)
                )
            case ClassOf():
                place = _class_of(node.coloring, self.items_of(node.coloring, node.operands[0], frame))
                return place if node.ranked or node.coloring.numbers is None else node.coloring.numbers[place]
            case Same():
                return np.equal(*(self.value(side, frame) for side in node.operands)).astype(np.int64)
            case Named() if not node.free and not node.indices:
                return _drawn(node.name, np.zeros(frame.size, np.int64), 7)
        return super().value(node, frame)

    def marks(self, items: Iterable[Item], frame: Frame, with_margins: bool) -> Array:
        """The items' values, sorted. How far apart a comparison's sides are tells more than whether it holds."""
        found = [np.zeros(0)]
        for loops, body, _ in items:
            node, inner = as_expression(body if isinstance(body, Operand) else _plain(body)), self.extend(frame, loops)
            found.append(self.value(node, inner))
            if with_margins and _compares_numbers(body):
                found.append(np.abs(np.subtract(*(self.value(side, inner) for side in node.operands))))
        return np.sort(np.concatenate(found))


def _drawn(name: str, positions: Array, count: int) -> Array:
    return (mixed(positions.astype(WORD) + WORD(zlib.crc32(str(name).encode()) << 20)) % WORD(count)).astype(np.int64)


def _class_of(coloring: Coloring, items: Array) -> Array:
    return _drawn(coloring.name, items, min(max(len(coloring.classes), 1), 3))


def _plain(body: object) -> object:
    return truth(body) if isinstance(body, bool | np.bool_) else body


def _compares_numbers(body: object) -> bool:
    return isinstance(body, Comparison) and body.has_variables


def differing_loops(samples: Iterable[Sample]) -> list[Loop]:
    """The loops whose trace does not say for some label what their body said."""
    evaluator, found = _Evaluator(LIMIT), list[Loop]()
    for loop, code, passes_filters, items in samples:
        at_code, traced = Frame(1).opened(loop, np.array([code])), loop.items
        if loop in found or not all(isinstance(one.body, Operand) for one in traced):
            continue
        try:
            holds, count = (evaluator.value(one, at_code)[0] for one in loop.conditions), len(loop.conditions)
            if passes_filters != all(itertools.islice(holds, count - loop.ifs)):
                found.append(loop)
            elif passes_filters and not all(holds):
                found += [loop] if items else []
            elif passes_filters:
                alike = [*map(_compares_numbers, (one.body for one in traced))] == [
                    _compares_numbers(one.body) for one in items
                ]
                own, plain = evaluator.marks(traced, at_code, alike), evaluator.marks(items, at_code, alike)
                if own.shape != plain.shape or not np.allclose(own, plain, rtol=1e-9, atol=1e-12):
                    found.append(loop)
        except ChromipError:  # the expansion reports it, with its place
            continue
    return found

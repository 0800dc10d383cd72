"""Exact covers: options that share no item, and together hold every required one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.search.kernel import bit, bitsets, kernel, lowest


class Covers(NamedTuple):
    """Each row of `chosen` marks the options of one cover. `complete` says that there are no others."""

    chosen: Array
    complete: bool


@kernel
def _scarcest(options: Array, alive: Array, missing: Array, count: Array) -> int:
    """The missing item that the fewest options hold; -1 if none is missing."""
    count[:] = 0
    for option in alive:
        for w in range(len(missing)):
            rest = options[option, w] & missing[w]
            while rest:
                count[64 * w + lowest(rest)] += 1
                rest &= rest - np.uint64(1)
    best = -1
    for w in range(len(missing)):
        rest = missing[w]
        while rest:
            item = 64 * w + lowest(rest)
            best = item if best < 0 or count[item] < count[best] else best
            rest &= rest - np.uint64(1)
    return best


@kernel
def _search(options: Array, missing: Array, alive: Array, work: int, chosen: Array) -> tuple[int, bool]:
    """Knuth's Algorithm X. At each depth, `alive` lists the options that fit beside those taken before."""
    depths, words = missing.shape
    size, cursor, item = np.zeros(depths, np.int64), np.zeros(depths, np.int64), np.zeros(depths, np.int64)
    count, depth, found = np.zeros(64 * words, np.int32), 0, 0
    size[0], item[0] = len(options), _scarcest(options, alive[0], missing[0], count)
    while depth >= 0 and work > 0 and found < len(chosen):
        if item[depth] < 0:
            for earlier in range(depth):
                chosen[found, alive[earlier, cursor[earlier] - 1]] = True
            found += 1
        if item[depth] < 0 or cursor[depth] == size[depth]:
            depth -= 1
            continue
        taken = alive[depth, cursor[depth]]
        cursor[depth] += 1
        if not options[taken, item[depth] >> 6] & bit(item[depth]):
            continue
        fitting = 0
        for option in alive[depth, : size[depth]]:
            shared = np.uint64(0)
            for w in range(words):
                shared |= options[option, w] & options[taken, w]
            alive[depth + 1, fitting] = option
            fitting += shared == 0
        for w in range(words):
            missing[depth + 1, w] = missing[depth, w] & ~options[taken, w]
        work -= (size[depth] + 4 * fitting + 16) * words
        depth += 1
        size[depth], cursor[depth] = fitting, 0
        item[depth] = _scarcest(options, alive[depth, :fitting], missing[depth], count)
    return found, depth < 0


def exact_covers(holds: Array, required: int, most: int, work: int) -> Covers:
    """Up to `most` covers. `holds[o, i]` says that option o has item i; the first `required` items must be had."""
    smallest = max(1, holds[:, :required].sum(axis=1).min(initial=required))
    options, depths = bitsets(holds), required // smallest + 2
    missing = np.repeat(bitsets(np.arange(holds.shape[1])[None] < required), depths, axis=0)
    alive, chosen = np.zeros((depths, len(holds)), np.int32), np.zeros((most, len(holds)), np.bool_)
    alive[0] = np.arange(len(holds))
    found, complete = _search(options, missing, alive, work, chosen)
    return Covers(chosen[:found], complete)

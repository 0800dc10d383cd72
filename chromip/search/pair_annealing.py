"""Annealing on tables of pair costs. A move costs only its item's neighbors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, stable_order
from chromip.core.tables import Table
from chromip.search.kernel import accepts, below, inner_kernel, lean_kernel, uniform

FORBIDDEN = -1.0  # in a pattern


class PairCosts(NamedTuple):
    """Each table is a scale times a pattern, which many share. It is stored once for each of its two items.

    Attributes:
        first: where each item's options start in `own`, which has their costs; infinite if forbidden.
        start: where each item's ties start in `other`, `pattern` and `scale`.
        pattern: where the tie's pattern starts in `cells`. It has a row for each option of the tie's own item.
    """

    first: Array
    own: Array
    start: Array
    other: Array
    pattern: Array
    scale: Array
    cells: Array

    @classmethod
    def of(cls, tables: list[Table], size: Array) -> PairCosts:
        first = np.r_[0, np.cumsum(size)]
        own, ties, known, cells, filled = np.zeros(first[-1]), [], dict[bytes, int](), [np.zeros(0)], 0
        for scope, costs in tables:
            if len(scope) == 1:
                own[first[scope[0]] : first[scope[0] + 1]] += costs
            elif scope and costs.min() < costs.max():
                is_allowed, excess = np.isfinite(costs), costs - costs.min()
                scale = excess[is_allowed].max() or 1.0
                pattern = np.where(is_allowed, excess / scale, FORBIDDEN)
                for ends, rows in ((scope, pattern), (scope[::-1], pattern.T)):
                    if (key := rows.tobytes()) not in known:
                        known[key], filled = filled, filled + rows.size
                        cells.append(rows.ravel())
                    ties.append((*ends, known[key], scale))
        item, other, place, scales = np.array(ties).reshape(-1, 4).T
        order = stable_order(item.astype(np.int64))
        start = np.searchsorted(item[order], np.arange(len(size) + 1))
        other, place = (one[order].astype(np.int64) for one in (other, place))
        return cls(first, own, start, other, place, scales[order], np.concatenate(cells))

    def region(self, seed: int, size: int, rng: np.random.Generator) -> Array:
        """Items around one, each drawn by how much ties it to the earlier ones."""
        inside, pull = [seed], np.zeros(len(self.start) - 1)
        for _ in range(size - 1):
            ties = slice(self.start[inside[-1]], self.start[inside[-1] + 1])
            pull[self.other[ties]] += np.sqrt(self.scale[ties])
            pull[inside] = 0
            if not pull.any():
                break
            inside.append(int((pull * rng.uniform(0.3, 1, len(pull))).argmax()))
        return np.array(inside)

    def rules_alone(self) -> PairCosts:
        return self._replace(own=np.where(np.isinf(self.own), np.inf, 0.0), scale=np.zeros_like(self.scale))


class Walk(NamedTuple):
    """Attributes:
    price: what each option would cost, as the other items stand.
    totals: the present cost, and that of `best`.
    chain: room for the items of a Kempe chain, and `wanted` for their new options.
    """

    option: Array
    best: Array
    price: Array
    totals: Array
    chain: Array
    wanted: Array
    random: Array

    @classmethod
    def at(cls, costs: PairCosts, option: Array, penalty: float, random: Array) -> Walk:
        """Costs are counted from the first point's."""
        walk = cls(option.copy(), option.copy(), costs.own.copy(), np.zeros(2), option * 0, option * 0 - 1, random)
        _price_all(costs, walk, penalty)
        return walk


@inner_kernel
def _charge(costs: PairCosts, price: Array, item: int, option: int, sign: float, penalty: float) -> None:
    for tie in range(costs.start[item], costs.start[item + 1]):
        first = costs.first[costs.other[tie]]
        size, scale = costs.first[costs.other[tie] + 1] - first, sign * costs.scale[tie]
        row = costs.cells[costs.pattern[tie] + option * size :]
        theirs = price[first:]
        for other in range(size):
            theirs[other] += sign * penalty if row[other] < 0 else scale * row[other]


@lean_kernel
def _price_all(costs: PairCosts, walk: Walk, penalty: float) -> None:
    for item in range(len(walk.option)):
        _charge(costs, walk.price, item, walk.option[item], 1.0, penalty)


@inner_kernel
def _move(costs: PairCosts, walk: Walk, item: int, option: int, penalty: float) -> int:
    """Returns the work that it took."""
    first = costs.first[item]
    walk.totals[0] += walk.price[first + option] - walk.price[first + walk.option[item]]
    _charge(costs, walk.price, item, walk.option[item], -1.0, penalty)
    _charge(costs, walk.price, item, option, 1.0, penalty)
    walk.option[item] = option
    return (costs.start[item + 1] - costs.start[item]) * (costs.first[item + 1] - first) // 2


@inner_kernel
def _chain(costs: PairCosts, walk: Walk, item: int, option: int, penalty: float) -> tuple[int, float, int]:
    """Gather the items that must trade two options, for one to move. Returns their count, the rise, and the work."""
    both, size = option + walk.option[item], costs.first[item + 1] - costs.first[item]
    walk.chain[0], walk.wanted[item] = item, option
    count, done, rise, work = 1, 0, 0.0, 0
    while done < count:
        item = walk.chain[done]
        old, new = walk.option[item], walk.wanted[item]
        rise += walk.price[costs.first[item] + new] - walk.price[costs.first[item] + old]
        work += costs.start[item + 1] - costs.start[item]
        for tie in range(costs.start[item], costs.start[item + 1]):
            other = costs.other[tie]
            theirs = walk.option[other]
            if (theirs != old and theirs != new) or costs.first[other + 1] - costs.first[other] != size:
                continue
            cells = costs.cells[costs.pattern[tie] :]
            if walk.wanted[other] < 0 and cells[new * size + theirs] < 0:
                walk.chain[count], walk.wanted[other] = other, both - theirs
                count += 1
        done += 1
    for place in range(count):  # the prices took each tie inside the chain for two moves apart
        item = walk.chain[place]
        old, new = walk.option[item], walk.wanted[item]
        for tie in range(costs.start[item], costs.start[item + 1]):
            other = costs.other[tie]
            if other > item and walk.wanted[other] >= 0:
                for mine, sign in ((new, 1.0), (old, -1.0)):
                    for theirs, other_sign in ((walk.wanted[other], sign), (walk.option[other], -sign)):
                        cell = costs.cells[costs.pattern[tie] + mine * size + theirs]
                        rise += other_sign * (penalty if cell < 0 else costs.scale[tie] * cell)
    return count, rise, 2 * work


@lean_kernel
def return_to_best(costs: PairCosts, walk: Walk, penalty: float) -> None:
    for item in range(len(walk.option)):
        if walk.option[item] != walk.best[item]:
            _move(costs, walk, item, walk.best[item], penalty)
    walk.totals[0] = walk.totals[1]


@lean_kernel
def anneal(
    costs: PairCosts, walk: Walk, items: Array, temperature: float, penalty: float, chains: float, work: int
) -> None:
    """Metropolis steps of some items at one temperature.

    Of the moves that break a rule, the share `chains` become Kempe chains.
    """
    while work > 0:
        item = items[below(walk.random, len(items))]
        first = costs.first[item]
        option = below(walk.random, costs.first[item + 1] - first)
        rise = walk.price[first + option] - walk.price[first + walk.option[item]]
        work -= 5
        if option == walk.option[item]:
            continue
        if penalty / 2 < rise < math.inf and chains > 0 and uniform(walk.random) < chains:
            count, rise, spent = _chain(costs, walk, item, option, penalty)
            is_taken = accepts(walk.random, rise, temperature)
            work -= spent
            for place in range(count):
                member = walk.chain[place]
                if is_taken:
                    work -= _move(costs, walk, member, walk.wanted[member], penalty)
                walk.wanted[member] = -1
        elif accepts(walk.random, rise, temperature):
            work -= _move(costs, walk, item, option, penalty)
        if walk.totals[0] < walk.totals[1] - 1e-7:
            walk.totals[1] = walk.totals[0]
            for item in range(len(walk.option)):
                walk.best[item] = walk.option[item]

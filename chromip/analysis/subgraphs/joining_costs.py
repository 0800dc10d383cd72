"""Fact: what it costs at least to join the required vertices, groups and prizes, and which arcs are too dear."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.analysis.subgraphs.groups import groups
from chromip.analysis.subgraphs.subgraphs import Subgraphs, subgraphs
from chromip.core.arrays import Floats, Ints, Mask, mask
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.graph_constraints import Connected
from chromip.search.ascent import Ascent, distances, dual_ascent

ROOTS_TRIED, MOST_WORK_ON_ROOTS = 10, 200_000  # the latter in links times roots
ROUNDING = 1e-9  # relative


class Joining(NamedTuple):
    """Attributes:
    rest: the least that all columns cost, each at its better bound.
    price: for each copy, what each arc adds to that. The arcs are the links, and then the links turned round.
    toll: for each copy, what each vertex adds; its arcs in have that in their price.
    prize: for each copy, what each vertex adds by being left out.
    """

    subgraphs: Subgraphs
    arcs: Ints
    price: Floats
    toll: Floats
    prize: Floats
    groups: list[Ints]
    rest: float


class Network(NamedTuple):
    """One copy as the task of reaching terminals, after Duin and Volgenant.

    A vertex with a prize has a terminal of its own. That is reached from the vertex for nothing, or from a bypass for
    the prize. A group has a terminal too, which each member reaches for nothing. A required vertex serves as the root
    and the bypass. Otherwise a new root leads to each of the `entries`, for a `fee` that outweighs all else; and each
    of those leads on to a new bypass. The entries are the smallest group, or else the vertices with a prize.

    After the copy's own arcs come those that collect a prize, those that forgo it, those from the `members` of the
    groups, those from the root, and those to the bypass.
    """

    size: int
    arcs: Ints
    price: Floats
    root: int
    terminals: Ints
    prized: Ints
    members: Ints
    entries: Ints
    fee: float


class CopyBound(NamedTuple):
    """`without_prizes` is what a copy adds to the rest if it has no vertex to start from."""

    network: Network
    ascent: Ascent
    without_prizes: float

    @property
    def added(self) -> float:
        """Claim: the copy adds at least this to the rest.

        Why: with a vertex to start from, it gives an arborescence of the network at what it adds plus the fee, and the
        ascent bounds that. Without one, it forgoes all prizes.
        """
        return min(self.ascent.bound - self.network.fee, self.without_prizes)


class JoiningBound(NamedTuple):
    """A bound on the cost, and each copy's share; None for a copy with nothing to join."""

    bound: float
    copies: list[CopyBound | None]


def joining(flat: Flat, structure: Connected) -> Joining | Obstacle:
    """For an expansion with all classes.

    Claim: a solution costs at least `rest` plus, for each copy, the prices of any arborescence among its chosen links
    and the prizes of the vertices that it lacks.

    Why: every column costs at least what its better bound gives. A chosen link or vertex that can be 0 and has a
    positive cost adds that; so does a missing vertex that can be 1 and has a negative one. An arborescence has each
    link at most once, and enters each vertex at most once.
    """
    found, cost = subgraphs(flat, structure, or_induced=True), flat.objective.cost
    if isinstance(found, Obstacle):
        return found
    lower = flat.lower.copy()
    lower[found.vertices[found.required]] = 1
    priced = np.flatnonzero(cost)
    rest = float(cost[priced] @ np.where(cost > 0, lower, flat.upper)[priced])
    added = np.where(lower == 0, np.maximum(cost, 0), 0)
    prize = np.where((lower == 0) & (flat.upper == 1), np.maximum(-cost, 0), 0)[found.vertices]
    wanted = groups(flat, found)
    if not ((found.required | (prize > 0)).sum(axis=1) + len(wanted) > 1).any():
        return Obstacle(f"the lack of required vertices and of prizes in {structure.name!r}")
    arcs = np.r_[structure.ends, structure.ends[:, ::-1]]
    toll = added[found.vertices]
    price = toll[:, arcs[:, 1]] + (0 if structure.links is None else np.tile(added[found.links], 2))
    return Joining(found, arcs, price, toll, prize, wanted, rest) if np.isfinite(rest) and price.any() else OBJECTIVE


def _networks(own: Joining, copy: int, most: int) -> Iterator[Network]:
    """With each of some required vertices as the root; or with a new one."""
    required, prized = np.flatnonzero(own.subgraphs.required[copy]), np.flatnonzero(own.prize[copy])
    n, none = own.prize.shape[1], np.zeros(0, np.int64)
    size, members = n + len(prized) + len(own.groups) + 2, np.concatenate([none, *own.groups])
    of_prizes, of_groups = np.split(np.arange(n, size - 2), [len(prized)])
    of_members = np.repeat(of_groups, [len(one) for one in own.groups])

    def network(root: int, bypass: int, entries: Ints, fee: float) -> Network:
        """The arcs come in the order that `Network` states, on which the cuts of an oriented model rely."""
        kinds = [  # tails, heads and prices
            (*own.arcs.T, own.price[copy]),
            (prized, of_prizes, 0.0),
            (bypass, of_prizes, own.prize[copy, prized]),
            (members, of_members, 0.0),
            (root, entries, fee + own.toll[copy, entries]),
            (entries, bypass, 0.0),
        ]
        tails, heads, price = map(np.concatenate, zip(*(np.broadcast_arrays(*one) for one in kinds)))
        terminals = np.r_[required, of_prizes, of_groups]
        return Network(size, np.c_[tails, heads], price, root, terminals, prized, members, entries, fee)

    for root in required[:most].tolist():
        yield network(root, root, none, 0.0)
    entries = own.groups[0] if own.groups else prized
    if len(entries) and not len(required):
        longest_way = np.sort(own.price[copy])[-n:].sum() if own.groups else 0.0
        yield network(size - 2, size - 1, entries, float(own.prize[copy].sum() + longest_way))


def joining_bound(own: Joining) -> JoiningBound:
    """Claim: no solution is cheaper than the bound.

    Why: each copy's links hold an arborescence from any required vertex, or from any chosen entry. With the arcs that
    collect or forgo each prize, and one from a chosen member of each group, that reaches all terminals of its
    `Network`, at what the copy adds plus the fee. See `dual_ascent`. A copy without a root forgoes all prizes.
    """
    copies: list[CopyBound | None] = []
    tries = int(np.clip(MOST_WORK_ON_ROOTS // max(own.price.size, 1), 1, ROOTS_TRIED))
    for copy in range(len(own.price)):
        is_rooted = own.subgraphs.required[copy].any() or own.groups
        without_prizes = np.inf if is_rooted else float(own.prize[copy].sum())
        bounds = [CopyBound(one, dual_ascent(*one[:5]), without_prizes) for one in _networks(own, copy, tries)]
        copies.append(max(bounds, key=lambda one: one.added, default=None))
    total, sizes = sum(one.added for one in copies if one), sum(one.ascent.bound for one in copies if one)
    return JoiningBound(own.rest + total - ROUNDING * (abs(own.rest) + sizes), copies)


def has_a_root(found: JoiningBound, own: CopyBound, dearest: float) -> bool:
    """Claim: each solution that costs at most `dearest` has a required vertex in this copy, or an entry."""
    return own.without_prizes == np.inf or found.bound - own.added + own.without_prizes > dearest


def needless_arcs(found: JoiningBound, own: CopyBound, dearest: float, idle: Mask) -> Mask:
    """For a copy that `has_a_root`.

    Claim: a solution that costs at most `dearest`, and has no idle leaf, uses none of these of its own arcs.

    Why: on top of the bound it would pay the reduced costs of the arc and of a path from the root to it. It would also
    pay for a path onward to a leaf, which is a terminal or a vertex that is neither idle nor has a prize.
    """
    (size, arcs, _, root, terminals, prized, *_), reduced = own.network, own.ascent.reduced
    may_be_a_leaf = mask(size, np.r_[terminals, np.setdiff1d(np.flatnonzero(~idle), prized)])
    may_be_a_leaf[root] = False
    paid = distances(size, arcs, reduced, np.array([root]))[arcs[:, 0]] + reduced
    if may_be_a_leaf.any():
        paid += distances(size, arcs[:, ::-1], reduced, np.flatnonzero(may_be_a_leaf))[arcs[:, 1]]
    return found.bound + paid * (1 - ROUNDING) > dearest

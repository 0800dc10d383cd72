"""Fact: what it costs at least to join the required vertices, and which arcs no better answer needs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.analysis.subgraphs.subgraphs import Subgraphs, subgraphs
from chromip.core.arrays import Array
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.graph_constraints import Connected
from chromip.search.ascent import Ascent, distances, dual_ascent

ROOTS_TRIED, MOST_WORK_ON_ROOTS = 10, 200_000  # the latter in links times roots
ROUNDING = 1e-9  # relative


class Joining(NamedTuple):
    """Attributes:
    rest: the least that all columns cost, each at its better bound.
    price: for each copy, what each arc adds to that. The arcs are the links, and then the links turned round.
    """

    subgraphs: Subgraphs
    arcs: Array
    price: Array
    rest: float


class JoiningBound(NamedTuple):
    """A bound on the cost, with each copy's root and ascent; None for a copy without required vertices."""

    bound: float
    roots: list[int | None]
    ascents: list[Ascent | None]


def joining(flat: Flat, structure: Connected) -> Joining | Obstacle:
    """For an expansion with all classes.

    Claim: a solution costs at least `rest` plus, for each copy, the prices of any arborescence among its chosen links.

    Why: every column costs at least what its better bound gives. A chosen link or vertex that can be 0 and has a
    positive cost adds that. An arborescence has each link at most once, and enters each vertex at most once.
    """
    found, cost = subgraphs(flat, structure), flat.objective.cost
    if isinstance(found, Obstacle):
        return found
    if not (found.required.sum(axis=1) > 1).any():
        return Obstacle(f"the lack of required vertices in {structure.name!r}")
    lower = flat.lower.copy()
    lower[found.vertices[found.required]] = 1
    priced = np.flatnonzero(cost)
    rest = float(cost[priced] @ np.where(cost > 0, lower, flat.upper)[priced])
    added = np.where(lower == 0, np.maximum(cost, 0), 0)
    arcs = np.r_[structure.ends, structure.ends[:, ::-1]]
    price = np.tile(added[found.links], 2) + added[found.vertices[:, arcs[:, 1]]]
    return Joining(found, arcs, price, rest) if np.isfinite(rest) and price.any() else OBJECTIVE


def joining_bound(own: Joining) -> JoiningBound:
    """Claim: no solution is cheaper than the bound.

    Why: each copy's links hold an arborescence from any required vertex to all others. See `dual_ascent`.
    """
    n, found = own.subgraphs.required.shape[1], JoiningBound(own.rest, [], [])
    tries = int(np.clip(MOST_WORK_ON_ROOTS // max(own.price.size, 1), 1, ROOTS_TRIED))
    for required, price in zip(own.subgraphs.required, own.price):
        terminals = np.flatnonzero(required)
        ascents = {root: dual_ascent(n, own.arcs, price, root, terminals) for root in terminals[:tries].tolist()}
        best = max(ascents, key=lambda root: ascents[root].bound, default=None)
        found.roots.append(best)
        found.ascents.append(None if best is None else ascents[best])
    total = sum(one.bound for one in found.ascents if one)
    return found._replace(bound=own.rest + total - ROUNDING * (abs(own.rest) + total))


def needless_arcs(own: Joining, found: JoiningBound, dearest: float, pruned: bool) -> Array:
    """Claim: a solution that costs at most `dearest` has none of these arcs in its arborescences from the roots.

    Why: on top of the bound it would pay the reduced costs of the arc and of a path from the root to it. If all leaves
    are required vertices, it would also pay for a path onward to one of them.
    """
    n, needless = own.subgraphs.required.shape[1], np.zeros(own.price.shape, np.bool_)
    for copy, (root, ascent) in enumerate(zip(found.roots, found.ascents)):
        if ascent is None:
            continue
        paid = distances(n, own.arcs, ascent.reduced, np.array([root]))[own.arcs[:, 0]] + ascent.reduced
        leaves = np.setdiff1d(np.flatnonzero(own.subgraphs.required[copy]), [root])
        if pruned and len(leaves):
            paid += distances(n, own.arcs[:, ::-1], ascent.reduced, leaves)[own.arcs[:, 1]]
        needless[copy] = found.bound + paid * (1 - ROUNDING) > dearest
    return needless

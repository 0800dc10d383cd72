"""Resequence: routes that share out the vertices are one ring, which passes a depot at the start of each.

Move, exchange or reverse stretches of it. Loads and times follow along the arcs. Where the graph lacks an arc, the rows
on degrees count that as broken, until a move closes the gap.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from chromip.analysis.subgraphs.routes import NO_COLUMN, NO_VERTEX, Routes, routes
from chromip.analysis.subgraphs.running import Running, rows_that_carry, running
from chromip.analysis.subgraphs.subgraphs import implied_bounds, plain_columns
from chromip.core.arrays import Array, Ints, distinct, inverse
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.graph_constraints import Connected, Path, RoundTrip, Structure
from chromip.methods.general.local.moves.base import Move, Setting, goes_on, impose, judge
from chromip.methods.general.local.moves.stops import (
    NO_COPY,
    NOWHERE,
    Stops,
    keep_trial,
    make_trial,
    price_trial,
    stops_of,
    varies_by_tail,
)
from chromip.methods.general.local.network import OBJECTIVE, Network
from chromip.methods.general.local.state import BROKEN, WORK, State, begin, commit
from chromip.search.kernel import allowance, below, inner_kernel, lean_kernel, uniform

MOST_VERTICES = 3000  # the arcs stand in a square table
DENSE = 0.3  # of all pairs; with fewer arcs, a route that may leave vertices out is better grown than rearranged
TAUTNESS = 0.3  # what a step to a near vertex costs the search, where the objective says nothing of lengths


class Resequence(Move):
    name, share = "resequence", 12

    def __init__(self, flat: Flat, found: Routes, numbers: list[Running], keeps: list[Structure]) -> None:
        self.found, self.stops, self.keeps = found, stops_of(flat, found, numbers), keeps
        self.anchor = self._anchor(numbers)
        self.overdraws = np.setdiff1d(self.stops.numbers.columns, NO_COLUMN)
        self.keeps_rows = flat.judge.rows.take(rows_that_carry(flat, found, self.overdraws))
        self.resting = _resting(flat, found, keeps)
        self.tautness = 0.0 if varies_by_tail(found, flat.objective.cost[found.columns[0]]) else TAUTNESS

    def _anchor(self, numbers: list[Running]) -> int:
        """The stop that stays first: at a depot, or where the running numbers start anew, or one that must be made."""
        stops, starts_anew = self.stops, np.ones(len(self.stops.near), np.bool_)
        for one in numbers:
            starts_anew[self.found.ends[one.carries[: len(self.found.ends)], 1]] = False
        return int(np.lexsort((stops.is_required[stops.site], starts_anew[stops.site], stops.opens != NO_COPY))[-1])

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        flat, model, decisions = setting.flat, setting.facts.model, setting.decisions
        for found in routes(flat) if 2 < model.graph.n <= MOST_VERTICES else ():
            decided = np.setdiff1d(found.columns, decisions.dependents.columns)
            if not setting.can_reserve_in_groups(decided) or not _suits(found):
                continue
            keeps = [one for one in flat.statement.structures if _is_met_by_routes(flat, one, found)]
            numbers = [*running(flat, decisions, found, model.vertices.domain)]
            if keeps or numbers:
                move = cls(flat, found, numbers, keeps)
                others = np.r_[found.each.mark.ravel(), found.together.mark, move.overdraws, move.resting[0]]
                move.reserved = np.r_[decided, np.setdiff1d(others, np.append(decisions.dependents.columns, NO_COLUMN))]
                yield move

    def build(self, net: Network, state: State) -> None:
        """Each stop that must be made follows the nearest before it."""
        stops, arcs = self.stops, self.stops.arcs
        is_waiting, ring = stops.is_required[stops.site], [self.anchor]
        is_waiting[ring] = False
        while is_waiting.any():
            onward = arcs.between[stops.site[ring[-1]], stops.site]
            length = np.where(onward == NOWHERE, np.finfo(float).max, arcs.length[onward])
            ring.append(int(np.where(is_waiting, length, np.inf).argmin()))
            is_waiting[ring[-1]] = False
        impose(net, state, *self.resting)
        stops.entering[:] = NOWHERE
        self._arrange(ring)
        _build(net, state, stops)

    def _arrange(self, ring: list[int]) -> None:
        stops = self.stops
        stops.order[:] = stops.trial[:] = np.r_[ring, len(stops.site), np.setdiff1d(np.arange(len(stops.site)), ring)]
        stops.place[:] = inverse(stops.order)

    def _walks_at(self, point: Array) -> Iterator[list[int]]:
        """For each copy, the vertices of one closed walk along its chosen arcs. A sink counts as its source."""
        import networkx as nx

        found, stops = self.found, self.stops
        is_on_edges = len(distinct(found.columns)) < found.columns.size
        for columns, source, sink in zip(found.columns, found.source, found.sink):
            ends = found.ends[point[columns] > 0.5]
            ends = np.where(ends == sink, source, ends)
            graph = nx.MultiGraph(ends[: len(ends) // 2].tolist()) if is_on_edges else nx.MultiDiGraph(ends.tolist())
            first = int(stops.site[self.anchor] if source == NO_VERTEX else source)
            if not len(graph):
                yield [] if source == NO_VERTEX else [first]
            elif nx.is_eulerian(graph):
                yield [v for v, *_ in nx.eulerian_circuit(graph, first if first in graph else None)]
            else:
                yield []

    def _ring_at(self, point: Array) -> list[int] | None:
        """The stops of all those walks, with the idle stops of a depot before its first."""
        stops, ring = self.stops, list[int]()
        for copy, walk in enumerate(self._walks_at(point)):
            if not walk:
                return None
            left = {
                v: [s for s in range(*stops.first_stop[v : v + 2]) if stops.opens[s] in (NO_COPY, copy)] for v in walk
            }
            passes = Counter(walk)
            for v in walk:
                if len(left[v]) < passes[v]:
                    return None
                taken, passes[v] = len(left[v]) - passes[v] + 1, passes[v] - 1
                ring, left[v] = ring + left[v][:taken], left[v][taken:]
        return ring if len(set(ring)) == len(ring) else None

    def can_follow(self, point: Array) -> bool:
        return self._ring_at(point) is not None

    def follow(self, point: Array) -> None:
        self._arrange(self._ring_at(point) or [])
        _take_as_made(self.stops)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.stops, self.tautness, heat, work)


def _suits(found: Routes) -> bool:
    n = len(found.together.most)
    is_one_round_trip = found.source[0] == NO_VERTEX
    return is_one_round_trip or len(found.ends) > DENSE * n * (n - 1) or 2 * found.together.is_required.sum() > n


def _is_met_by_routes(flat: Flat, structure: Structure, found: Routes) -> bool:
    links = plain_columns(flat, structure, structure.links) if type(structure) in (Connected, Path, RoundTrip) else None
    return links is not None and np.array_equal(links, found.columns[:, : links.shape[1]])


def _resting(flat: Flat, found: Routes, keeps: list[Structure]) -> tuple[Ints, Ints]:
    """Columns and their values while no vertex is visited: the marks, and the fixed binaries of graph constraints."""
    lower, upper = implied_bounds(flat) or (flat.lower, flat.upper)
    is_own = np.zeros(flat.width, np.bool_)
    for one in keeps:
        if isinstance(one, Path):
            is_own[flat.layout.span(one.start)] = is_own[flat.layout.span(one.end)] = True
        elif one.vertices is not None:
            is_own[flat.layout.alias(one.vertices).indices] = True
    is_one = is_own & (lower == 1)
    for visits in (found.each, found.together):
        is_one[visits.mark[visits.is_negated & (visits.mark != NO_COLUMN)]] = True
    columns = np.flatnonzero(is_one | (is_own & (upper == 0)))
    return columns, is_one[columns].astype(np.int64)


@lean_kernel
def _build(net: Network, state: State, stops: Stops) -> None:
    begin(state)
    price_trial(stops)
    make_trial(net, state, stops)
    commit(net, state)
    keep_trial(stops)


@lean_kernel
def _take_as_made(stops: Stops) -> None:
    price_trial(stops)
    keep_trial(stops)


@inner_kernel
def _reverse(order: Ints, first: int, last: int) -> None:
    """The stretch from `first` up to `last`."""
    for i in range((last - first) // 2):
        order[first + i], order[last - 1 - i] = order[last - 1 - i], order[first + i]


@inner_kernel
def _exchange(order: Ints, one: int, one_end: int, other: int, other_end: int) -> None:
    """Two stretches trade places. The first ends before the other starts, and either may be empty."""
    _reverse(order, one, one_end)
    _reverse(order, one_end, other)
    _reverse(order, other, other_end)
    _reverse(order, one, other_end)


@inner_kernel
def _stretch_end(state: State, stops: Stops, first: int, limit: int) -> int:
    """Mostly after a few stops; or after many, or at the end of the route."""
    parting, kind = stops.place[len(stops.site)], below(state.random, 4)
    if first > parting:  # those that are left out have no order
        return first + 1
    limit = min(limit, parting)
    if kind == 0:
        return min(limit, first + int((limit - first + 1) ** uniform(state.random)))
    if kind < 3:
        return min(limit, first + 1 + below(state.random, 3))
    while first < limit and stops.opens[stops.order[first]] == NO_COPY:
        first += 1
    return first


@inner_kernel
def _propose(state: State, stops: Stops) -> None:
    """Change the trial so that some stop is followed by a near one; or so that it is left out."""
    parting, trial = stops.place[len(stops.site)], stops.trial
    here = below(state.random, max(parting, 1)) + 1 if parting else 0
    v = stops.site[trial[here - 1]] if parting else below(state.random, len(stops.near))
    w = stops.near[v, int(stops.near.shape[1] ** uniform(state.random)) - below(state.random, 2)]
    there = stops.place[stops.first_stop[w] + below(state.random, stops.first_stop[w + 1] - stops.first_stop[w])]
    kind = below(state.random, 8)
    if kind == 0 and 0 < here <= parting and not stops.is_required[v]:
        _exchange(trial, here - 1, here, parting + 1, parting + 1)
    elif there == 0:  # the first stop stays, so what ends here moves to the ring's end
        _exchange(trial, 1 + below(state.random, max(here - 1, 1)) if here > 1 else here, here, parting, parting)
    elif kind < 2 and there < parting:
        _reverse(trial, min(here, there + 1), max(here, there + 1))
    elif there >= here:
        own_end = _stretch_end(state, stops, here, there) if kind < 6 else here
        _exchange(trial, here, own_end, there, _stretch_end(state, stops, there, len(trial)))
    else:
        own_end = _stretch_end(state, stops, here, len(trial)) if kind < 6 else here
        _exchange(trial, there, _stretch_end(state, stops, there, here - 1), here, own_end)


@lean_kernel
def _walk(net: Network, state: State, stops: Stops, tautness: float, heat: float, work: int) -> None:
    while goes_on(net, state, work):
        for at in range(len(stops.order)):
            stops.trial[at] = stops.order[at]
        _propose(state, stops)
        rise, stretch = price_trial(stops)
        allowed = allowance(state.random, heat) - tautness * stretch
        state.counter[WORK] += len(stops.order) // 3
        weighs = 0.5 * net.forms.weight[OBJECTIVE] * net.forms.scale[OBJECTIVE]
        if rise < np.inf and (state.counter[BROKEN] or weighs * rise <= allowed):
            begin(state)
            if judge(net, state, make_trial(net, state, stops), allowed):
                keep_trial(stops)

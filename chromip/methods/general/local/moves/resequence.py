"""Resequence: arcs that give each vertex a successor form one ring, which passes a depot once for each route.

Move, exchange or reverse stretches of it. Loads and times follow along the arcs. Where the graph lacks an arc, the rows
on degrees count that as broken, until a move closes the gap.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.subgraphs.subgraphs import plain_columns
from chromip.analysis.subgraphs.successors import Successors, successors
from chromip.core.arrays import Array, Ints, inverse
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.graph_constraints import RoundTrip
from chromip.methods.general.local.moves.base import Move, Setting, goes_on, judge
from chromip.methods.general.local.moves.stops import NOWHERE, Stops, keep_trial, make_trial, price_trial, stops_of
from chromip.methods.general.local.network import OBJECTIVE, Network
from chromip.methods.general.local.state import BROKEN, State, begin, commit
from chromip.search.kernel import allowance, below, inner_kernel, lean_kernel, uniform

MOST_VERTICES = 3000  # the arcs stand in a square table


class Resequence(Move):
    name, share = "resequence", 12

    def __init__(self, flat: Flat, found: Successors) -> None:
        self.found, self.stops = found, stops_of(flat, found)
        starts_anew = np.ones(len(found.visits), np.bool_)
        for one in found.running:
            starts_anew[found.ends[one.carries, 1]] = False
        self.anchor = int(np.lexsort((found.is_required, starts_anew, found.visits))[-1])

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        flat = setting.flat
        structures = [one for one in flat.statement.structures if isinstance(one, RoundTrip)]
        trips = [(one, plain_columns(flat, one, one.links)) for one in structures]
        for found in successors(flat, setting.decisions) if setting.facts.model.graph.n <= MOST_VERTICES else ():
            own = [one for one, links in trips if links is not None and np.array_equal(links[0], found.arcs)]
            decided = np.setdiff1d(found.arcs, setting.decisions.dependents.columns)
            if (own or found.running) and len(found.visits) > 2 and setting.can_reserve_in_groups(decided):
                move = cls(flat, found)
                others = np.intersect1d(np.r_[found.visited, move.stops.labels.ravel()], setting.decisions.scalars)
                move.keeps, move.reserved = own, np.r_[decided, others]
                yield move

    def build(self, net: Network, state: State) -> None:
        """Each stop that must be made follows the nearest before it."""
        stops = self.stops
        is_waiting, ring = stops.is_required[stops.site], [int(stops.first_stop[self.anchor])]
        is_waiting[ring] = False
        while is_waiting.any():
            arcs = stops.arc[stops.site[ring[-1]], stops.site]
            price = np.where(arcs == NOWHERE, np.finfo(float).max, stops.price[arcs])
            ring.append(int(np.where(is_waiting, price, np.inf).argmin()))
            is_waiting[ring[-1]] = False
        stops.entering[:] = NOWHERE
        self._arrange(ring)
        _build(net, state, stops)

    def _arrange(self, ring: list[int]) -> None:
        stops = self.stops
        stops.order[:] = stops.trial[:] = np.r_[ring, len(stops.site), np.setdiff1d(np.arange(len(stops.site)), ring)]
        stops.place[:] = inverse(stops.order)

    def _ring_at(self, point: Array) -> list[int] | None:
        """The stops of one closed walk along all chosen arcs, with the idle stops of a depot beside its first."""
        import networkx as nx

        stops = self.stops
        chosen = nx.MultiDiGraph(self.found.ends[point[self.found.arcs] > 0.5].tolist())
        if not len(chosen) or not nx.is_eulerian(chosen):
            return None
        ring, passed = list[int](), np.zeros(len(self.found.visits), np.int64)
        for v, *_ in nx.eulerian_circuit(chosen, self.anchor if self.anchor in chosen else None):
            own = range(stops.first_stop[v], stops.first_stop[v + 1])
            if (idle := len(own) - chosen.out_degree(v)) < 0:
                return None
            ring += own[passed[v] + idle : passed[v] + idle + 1] if passed[v] else own[: idle + 1]
            passed[v] += 1
        return ring

    def can_follow(self, point: Array) -> bool:
        return self._ring_at(point) is not None

    def follow(self, point: Array) -> None:
        stops = self.stops
        self._arrange(ring := self._ring_at(point) or [])
        stops.entering[:] = NOWHERE
        stops.entering[ring] = stops.arc[np.roll(stops.site[ring], 1), stops.site[ring]]

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.stops, heat, work)


@lean_kernel
def _build(net: Network, state: State, stops: Stops) -> None:
    begin(state)
    price_trial(state, stops)
    make_trial(net, state, stops)
    commit(net, state)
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
def _is_a_depot(stops: Stops, v: int) -> bool:
    return stops.first_stop[v + 1] - stops.first_stop[v] > 1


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
    while first < limit and not _is_a_depot(stops, stops.site[stops.order[first]]):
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
def _walk(net: Network, state: State, stops: Stops, heat: float, work: int) -> None:
    while goes_on(net, state, work):
        for at in range(len(stops.order)):
            stops.trial[at] = stops.order[at]
        _propose(state, stops)
        rise, allowed = price_trial(state, stops), allowance(state.random, heat)
        weighs = 0.5 * net.forms.weight[OBJECTIVE] * net.forms.scale[OBJECTIVE]
        if rise < np.inf and (state.counter[BROKEN] or weighs * rise <= allowed):
            begin(state)
            if judge(net, state, make_trial(net, state, stops), allowed):
                keep_trial(stops)

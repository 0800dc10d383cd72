"""Where edges cost nothing under a switch that is on, such as their label, the switches are what a tree decides.

Turn some off, and join the pieces again by the switches that join most for their cost (Chang and Leu's greedy).
"""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, stable_order
from chromip.dsl.expansion.definitions import Greatest
from chromip.methods.general.local.following import switch
from chromip.methods.general.local.moves.base import Setting, decide, goes_on
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import WORK, State, begin
from chromip.search.connectivity import find
from chromip.search.kernel import below, inner_kernel, lean_kernel, uniform
from chromip.search.records import Record

MOST_TURNED_OFF = 3
NOISE = 0.3


class Switches(Record):
    """Switch `s` has the edges `edge[start[s] : start[s + 1]]`. The last has those without one, and is always on."""

    start: Array
    edge: Array
    column: Array
    cost: Array
    is_on: Array
    leader: Array
    trial_leader: Array
    is_chosen: Array


def switches_of(setting: Setting, n: int, columns: Array) -> Switches | None:
    """If most of these edges are a term of a binary that costs something once any of its terms is 1."""
    flat, owner = setting.flat, np.full(setting.flat.width, setting.flat.width)
    for one in (*flat.definitions, *setting.decisions.dependents.definitions):
        if isinstance(one, Greatest) and one.sign > 0:
            place, read = one.sources
            is_priced = flat.objective.cost[one.columns[place]] > 0
            owner[read[is_priced]] = one.columns[place[is_priced]]
    own, number = np.unique(np.append(owner[columns], flat.width), return_inverse=True)
    has_one = owner[columns] < flat.width
    if has_one.mean() < 1 / 2 or len(own) < 3 or (flat.lower[columns] == flat.upper[columns]).any():
        return None
    edge = stable_order(number[:-1])
    start = np.searchsorted(number[edge], np.arange(len(own) + 1))
    leaders = np.zeros((2, n), np.int64)
    marks = np.zeros(len(own), np.bool_), np.zeros(len(columns), np.bool_)
    return Switches(start, edge, own[:-1], flat.objective.cost[own[:-1]], marks[0], leaders[0], leaders[1], marks[1])


@inner_kernel
def _join(switches: Switches, ends: Array, edge: int) -> None:
    a, b = find(switches.leader, ends[edge, 0]), find(switches.leader, ends[edge, 1])
    if a != b:
        switches.leader[a], switches.is_chosen[edge] = b, True


@inner_kernel
def _would_join(switches: Switches, ends: Array, s: int) -> int:
    own, leader, count = switches.edge[switches.start[s] : switches.start[s + 1]], switches.trial_leader, 0
    for edge in own:
        for v in ends[edge]:
            root = find(switches.leader, v)
            leader[root] = root
    for edge in own:
        a, b = (find(leader, find(switches.leader, ends[edge, 0])), find(leader, find(switches.leader, ends[edge, 1])))
        leader[a], count = b, count + (a != b)
    return count


@inner_kernel
def _best_switch(state: State, switches: Switches, ends: Array, noise: float) -> int:
    """The one that joins most for its cost, or -1 if none joins anything."""
    best, most = -1, 0.0
    for s in range(len(switches.cost)):
        if not switches.is_on[s]:
            worth = _would_join(switches, ends, s) / switches.cost[s] * (1 + noise * uniform(state.random))
            if worth > most:
                best, most = s, worth
    state.counter[WORK] += 2 * len(ends)
    return best


@inner_kernel
def _turn_some_off(state: State, switches: Switches) -> None:
    count = len(switches.cost)
    for s in range(count):
        switches.is_on[s] = state.column[switches.column[s]] > 0.5
    for _ in range(1 + below(state.random, MOST_TURNED_OFF)):
        chosen, seen = 0, 0
        for s in range(count):
            seen += switches.is_on[s]
            if switches.is_on[s] and below(state.random, seen) == 0:
                chosen = s
        switches.is_on[chosen] = False
    switches.is_on[count] = True
    if below(state.random, 2):
        switches.is_on[below(state.random, count)] = True


@lean_kernel
def reswitch(
    net: Network, state: State, switches: Switches, ends: Array, columns: Array, heat: float, work: int
) -> None:
    while goes_on(net, state, work):
        _turn_some_off(state, switches)
        for v in range(len(switches.leader)):
            switches.leader[v] = v
        switches.is_chosen[:] = False
        for least_value in (1.0, 0.0):  # the tree's own edges first, since other rows and costs may like them
            for s in range(len(switches.is_on)):
                for edge in switches.edge[switches.start[s] : switches.start[s + switches.is_on[s]]]:
                    if state.column[columns[edge]] >= least_value:
                        _join(switches, ends, edge)
        noise = NOISE * uniform(state.random)
        s = _best_switch(state, switches, ends, noise)
        while s >= 0:
            switches.is_on[s] = True
            for edge in switches.edge[switches.start[s] : switches.start[s + 1]]:
                _join(switches, ends, edge)
            s = _best_switch(state, switches, ends, noise)
        begin(state)
        change = 0.0
        for edge in range(len(columns)):
            if switches.is_chosen[edge] != (state.column[columns[edge]] > 0.5):
                change += switch(net, state, columns[edge], switches.is_chosen[edge])
        decide(net, state, change, heat)

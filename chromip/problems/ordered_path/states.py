"""The order of colors as phases, and the graph of (vertex, phase) states that paths run through."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from chromip.core.arrays import Array, distinct, matches, sparse
from chromip.core.errors import InputError
from chromip.core.graph import Adjacency, Graph, adjacency_of
from chromip.search.kernel import kernel


@dataclass(frozen=True, eq=False)
class Order:
    """A phase is a place in the pattern, or a color of the transitions. A color can fill several places.

    Attributes:
        color: each phase's color, as a position in the palette; -1 if no edge has it.
        follows: `follows[p, q]` says that phase q may come after p.
        cyclic: the phases form one plain cycle.
    """

    color: Array
    follows: Array
    cyclic: bool


def _spelled(value: Any, known: Mapping[Any, int]) -> Any:
    """A flag or a JSON key cannot tell the number 1 from the name "1"; take whichever the graph has."""
    try:
        return value if value in known else next((one for one in known if str(one) == str(value)), value)
    except TypeError:
        raise InputError(f"{value!r} cannot name a color or a vertex.") from None


def prepare(
    graph: Graph, pattern: Sequence[Any] | None, transitions: Mapping[Any, Any] | None, source: Any
) -> dict[str, Any]:
    code, notes = {color: c for c, color in enumerate(graph.palette or ())}, []
    if pattern is not None and transitions is not None:
        raise InputError("Give either pattern or transitions, not both.")
    if source is not None and (source := _spelled(source, graph.position)) not in graph.position:
        raise InputError(f"The source {source!r} is no vertex of the graph.")
    if transitions is not None:
        several = list | tuple | set | frozenset | range
        transitions = {
            _spelled(color, code): [_spelled(one, code) for one in (after if isinstance(after, several) else [after])]
            for color, after in transitions.items()
        }
        named = list(dict.fromkeys([*transitions, *(color for after in transitions.values() for color in after)]))
        phases = list(dict.fromkeys([*named, *code]))  # a color that is not named can still be a path of one edge
        follows = np.array([[q in transitions.get(p, ()) for q in phases] for p in phases], np.bool_)
    else:
        if pattern is None:
            if not all(isinstance(color, Integral) or (isinstance(color, float) and color % 1 == 0) for color in code):
                example = ",".join(map(str, list(code)[:6]))
                raise InputError(f"These colors have no natural order. Give one with pattern= (--pattern {example}).")
            pattern, notes = list(code), ["No pattern was given, so the colors cycle in ascending order."]
        elif code and not pattern:
            raise InputError("The pattern needs at least one color.")
        named = phases = pattern = [_spelled(color, code) for color in pattern]
        follows = np.roll(np.eye(len(phases), dtype=np.bool_), 1, axis=1)
    if strays := [color for color in dict.fromkeys(named) if color not in code and code]:
        notes.append(f"No edge has the color {', '.join(map(repr, strays))}; the graph's colors are {list(code)[:12]}.")
    colors = np.array([code.get(color, -1) for color in phases], np.int64)
    order = Order(colors, follows.reshape(len(phases), len(phases)), cyclic=transitions is None)
    return {"order": order, "pattern": pattern, "transitions": transitions, "source": source, "notes": notes}


@kernel
def _longest_walks(forward: Adjacency, waiting: Array, length: Array, queue: Array) -> None:
    """The longest walk into each state that no cycle leads to; for the others `waiting` stays positive."""
    size = 0
    for s in range(len(waiting)):
        if not waiting[s]:
            queue[size] = s
            size += 1
    while size:
        size -= 1
        s = queue[size]
        for t in forward.head[forward.start[s] : forward.start[s + 1]]:
            length[t] = max(length[t], length[s] + 1)
            waiting[t] -= 1
            if not waiting[t]:
                queue[size] = t
                size += 1


@dataclass(frozen=True, eq=False)
class States:
    """The arcs that a path can take: each edge, in each direction and each phase of its color."""

    graph: Graph
    order: Order
    source: int | None
    tail: Array
    head: Array
    phase: Array
    edge: Array

    @classmethod
    def of(cls, graph: Graph, order: Order, source: Any) -> States:
        edge, phase = matches([order.color], [graph.edge_color]).pairs()
        tail, head = graph.edges[edge].T
        if not graph.directed:
            tail, head, phase, edge = np.r_[tail, head], np.r_[head, tail], np.r_[phase, phase], np.r_[edge, edge]
        return cls(graph, order, None if source is None else graph.position[source], tail, head, phase, edge)

    def _only(self, kept: Array) -> States:
        return States(
            self.graph, self.order, self.source, *(one[kept] for one in (self.tail, self.head, self.phase, self.edge))
        )

    def backward(self) -> States:
        """The same arcs, each turned around, for growing a path from its last vertex."""
        order = replace(self.order, follows=self.order.follows.T)
        return replace(self, order=order, source=None, tail=self.head, head=self.tail)

    @cached_property
    def entered(self) -> tuple[Array, Array]:
        """The state that each arc enters, and each state's vertex and phase as one number."""
        keys, state = np.unique(self.head * len(self.order.color) + self.phase, return_inverse=True)
        return state, keys

    @cached_property
    def moves(self) -> tuple[Array, Array]:
        """All pairs of a state and an arc that may leave it."""
        vertex, phase = np.divmod(self.entered[1], max(len(self.order.color), 1))
        before, after = np.nonzero(self.order.follows)
        states, rule = matches([before], [phase]).pairs()
        which, arcs = matches([self.tail, self.phase], [vertex[states], after[rule]]).pairs()
        return states[which], arcs

    @cached_property
    def first_arcs(self) -> Array:
        return np.arange(len(self.tail)) if self.source is None else np.flatnonzero(self.tail == self.source)

    def walks_through(self) -> Array:
        """For each arc, the edges of a longest walk that uses it; n or more where cycles allow any length."""
        (state, keys), (origins, arcs), n = self.entered, self.moves, self.graph.n
        links, lengths = np.column_stack([origins, state[arcs]]), []
        for pairs in (links, links[:, ::-1]):
            waiting, (length, queue) = np.bincount(pairs[:, 1], minlength=len(keys)), np.zeros((2, len(keys)), np.int64)
            _longest_walks(adjacency_of(len(keys), pairs, directed=True), waiting, length, queue)
            lengths.append(np.where(waiting > 0, n, length))
        before = np.zeros(len(state), np.int64)
        np.maximum.at(before, arcs, lengths[0][origins] + 1)
        return before + 1 + lengths[1][state]

    def pruned(self, at_least: int) -> States:
        """Without the arcs that the source does not reach, or that lie on no walk of `at_least` edges."""
        states = self
        if self.source is not None:
            from scipy.sparse import csgraph

            states = self._only(self.head != self.source)
            (state, keys), (origins, arcs), first = states.entered, states.moves, states.first_arcs
            ends = np.r_[origins, np.full(len(first), len(keys))], state[np.r_[arcs, first]]
            network = sparse((np.ones(len(ends[0])), ends), shape=(len(keys) + 1,) * 2)
            reached = csgraph.breadth_first_order(network, len(keys), return_predecessors=False)
            states = states._only(distinct(np.r_[arcs[np.isin(origins, reached)], first]))
        return states._only(states.walks_through() >= at_least)

    def bound(self) -> int:
        """No path has more edges than the longest walk, or than the vertices that it can enter."""
        entered = len(distinct(self.head)) - (len(self.head) > 0 and np.isin(self.tail, self.head).all())
        return int(min(self.walks_through().max(initial=0), entered))

    def answer(self, arcs: Array) -> Array:
        """A path as its first vertex and then its edges, from its arcs in order."""
        first = self.tail[arcs[:1]] if len(arcs) else [self.source or 0][: self.graph.n]
        return np.r_[first, self.edge[arcs]].astype(np.int64)

    def in_order(self, arcs: Array) -> Array:
        """The path that these arcs hold, apart from any cycles beside it."""
        leaving = dict(zip(self.tail[arcs].tolist(), arcs.tolist()))
        v, path = next(iter(leaving.keys() - set(self.head[arcs].tolist())), None), []
        while v in leaving:
            path.append(leaving.pop(v))
            v = int(self.head[path[-1]])
        return np.array(path, np.int64)

    def arcs_of(self, answer: Array) -> Array | None:
        """Arcs that spell an answer, or None if pruning removed one."""
        spellings: dict[int, list[int]] = {-1: []}
        for tail, edge in zip(vertices_of(self.graph, answer), answer[1:]):
            options = np.flatnonzero((self.edge == edge) & (self.tail == tail))
            spellings = {
                int(self.phase[arc]): [*arcs, int(arc)]
                for arc in options
                for last, arcs in spellings.items()
                if last < 0 or self.order.follows[last, self.phase[arc]]
            }
        return next((np.array(arcs, np.int64) for arcs in spellings.values()), None)


def vertices_of(graph: Graph, answer: Array) -> list[int]:
    vertices = answer[:1].tolist()
    for u, v in graph.edges[answer[1:]].tolist():
        vertices.append(u + v - vertices[-1])
    return vertices


class Network(NamedTuple):
    """The states with their moves (`edge` is the arc taken), and after them one start state for each first vertex."""

    moves: Adjacency
    vertex: Array
    first_start: int


def network_of(states: States) -> Network:
    (state, keys), (origins, arcs), first = states.entered, states.moves, states.first_arcs
    starts, which = np.unique(states.tail[first], return_inverse=True)
    origins, arcs = np.r_[origins, len(keys) + which], np.r_[arcs, first]
    moves = adjacency_of(len(keys) + len(starts), np.column_stack([origins, state[arcs]]), directed=True)
    vertex = np.r_[keys // max(len(states.order.color), 1), starts]
    return Network(Adjacency(moves.start, moves.head, arcs[moves.edge]), vertex, len(keys))

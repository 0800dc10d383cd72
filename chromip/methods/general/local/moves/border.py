"""Border: a vertex joins a neighbor's class. Now and then another crosses a border too, which keeps sizes level."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.core.arrays import Array
from chromip.dsl.syntax.graph_constraints import Connected
from chromip.methods.general.local.following import ON, switch
from chromip.methods.general.local.moves.base import NO_CLASS, Move, Setting, class_of, decide, goes_on
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import WORK, State, begin
from chromip.search.kernel import below, lean_kernel

TRIES = 30  # for an edge that leads into the class which has just lost a vertex


class Border(Move):
    name = "border"

    def __init__(self, choices: Array, edges: Array) -> None:
        self.choices, self.arcs = choices, np.r_[edges, edges[:, ::-1]]

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        choices = regions_in(setting)
        if choices is not None:
            yield cls(choices, setting.facts.model.graph.edges)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.choices, self.arcs, heat, work)


def regions_in(setting: Setting) -> Array | None:
    """The vertices' choices, if the model asks for some induced graphs to be connected and no move has taken them."""
    induced = any(isinstance(one, Connected) and one.links is None for one in setting.flat.statement.structures)
    choices = setting.vertex_choices if induced and setting.facts.model.graph.m else None
    return None if choices is None or setting.is_reserved[choices].any() else choices


@lean_kernel
def _walk(net: Network, state: State, choices: Array, arcs: Array, heat: float, work: int) -> None:
    while goes_on(net, state, work):
        u, v = arcs[below(state.random, len(arcs))]
        left, joined = class_of(net, state, choices, u), class_of(net, state, choices, v)
        if joined in (NO_CLASS, left):
            continue
        begin(state)
        change = switch(net, state, choices[u, joined], ON)
        for _ in range(TRIES if left != NO_CLASS and below(state.random, 2) else 0):
            a, b = arcs[below(state.random, len(arcs))]
            state.counter[WORK] += 1
            if a != u and class_of(net, state, choices, b) == left and class_of(net, state, choices, a) != left:
                change += switch(net, state, choices[a, left], ON)
                break
        decide(net, state, change, heat)

"""What the rainbow models share that number their trees or cycles by a root, which is the part's first vertex."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from chromip.core.arrays import inverse
from chromip.dsl import Model, Sum


def one_edge_a_color(m: Model, holds: Callable[..., Any], present: Callable[..., Any], C: Any) -> None:
    """A vertex that is `present` in a part has at most one edge of each color that the part `holds`."""
    A = m.arcs
    near = m.set("near", ((a[0], m.color[a[2]]) for a in A))

    def at(v: Any, color: Any, c: Any) -> Any:
        return Sum(holds(a[2], c) for a in A.where(lambda a: (a[0] == v) & (m.color[a[2]] == color)))

    m.require("one edge a color at a vertex", (at(v, color, c) <= present(v, c) for v, color in near for c in C))


def rooted_parts(m: Model, y: Any, room: Callable[[Any], Any], largest: int) -> Any:
    """y[v, c] puts vertices into parts, which are connected by the arcs that have `room`. Returns the roots."""
    V, A, C = m.vertices, m.arcs, y.sets[1]
    place = m.data("place", inverse(np.argsort(-m.graph.degree, kind="stable")), V)
    root, flow = m.binary("root", V, C), m.continuous("flow", A)

    def begun(v: Any, c: Any) -> Any:
        return Sum(root[u, c] for u in V.where(lambda u: place[u] <= place[v]))

    def gain(v: Any) -> Any:
        return Sum(flow[a] for a in m.arcs_into(v)) - Sum(flow[a] for a in m.arcs_out_of(v))

    m.require("one root", (Sum(root[v, c] for v in V) <= 1 for c in C))
    m.require("a root is in its part", (root[v, c] <= y[v, c] for v in V for c in C))
    m.require("flow needs an arc", (flow[a] <= (largest - 1) * room(a) for a in A))
    m.require("roots feed the others", (gain(v) >= Sum(y[v, c] - largest * root[v, c] for c in C) for v in V))
    m.break_symmetry("the root comes first", (y[v, c] <= begun(v, c) for v in V for c in C))
    m.break_symmetry(
        "parts in order of root", (begun(v, c) <= begun(v, c - 1) - root[v, c - 1] for v in V for c in C[1:])
    )
    return root

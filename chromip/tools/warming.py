"""Compiling the kernels ahead of their first use."""

from __future__ import annotations

import random
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from chromip import api
from chromip.core.calling import name_of
from chromip.core.errors import ChromipError
from chromip.dsl import AllDifferent, Max, Model, Sum
from chromip.engine import Problem
from chromip.engine.parameters import REQUIRED
from chromip.engine.task import NO_MODEL
from chromip.methods import with_derived_methods
from chromip.search.compiling import on_compile
from chromip.tools.testing import random_graph

SECONDS, MOST_TRIES = 0.5, 12


def _regions(m: Model) -> None:
    part = m.coloring("part", m.vertices)
    m.require("small", (Sum(part[v] == k for v in m.vertices) <= 3 for k in part.classes))
    m.connected("whole", vertices=lambda v, k: part[v] == k, each=part.classes)
    m.minimize(Sum(part[u] != part[v] for u, v in m.edges))


def _net(m: Model) -> None:
    wire, used = m.binary("wire", m.edges), m.binary("used", m.vertices)
    m.require("ends", (used[v] == 1 for v in m.vertices[:6]))
    m.connected("whole", wire, used)
    m.minimize(Sum(wire[e] for e in m.edges))


def _round_trip(m: Model) -> None:
    step, visited = m.binary("step", m.edges), m.binary("visited", m.vertices)
    m.require("through", (Sum(step[e] for e in m.incident(v)) == 2 * visited[v] for v in m.vertices))
    m.connected("whole", step, visited)
    m.maximize(Sum(visited[v] for v in m.vertices))


def _fragments(m: Model) -> None:
    piece = m.coloring("piece", m.vertices, partial=True)
    m.require("few out", Sum(~piece.colored(v) for v in m.vertices) <= 3)
    m.require("joined", ((piece.colored(u) & piece.colored(v)).implies(piece[u] == piece[v]) for u, v in m.edges))
    m.minimize(Sum(piece[u] == piece[v] for u, v in m.pairs))


def _trees(m: Model) -> None:
    part, kept = m.coloring("part", m.vertices), m.binary("kept", m.edges)
    m.require("within", (kept[u, v] <= (part[u] == part[v]) for u, v in m.edges))
    m.require("small", (Sum(part[v] == k for v in m.vertices) <= 3 for k in part.classes))
    m.acyclic("trees", kept)
    m.maximize(Sum(kept[e] for e in m.edges))


def _route(m: Model) -> None:
    step = m.binary("step", m.arcs)
    m.path("route", step)
    m.maximize(Sum(step[a] for a in m.arcs))


def _timetable(m: Model) -> None:
    slot = m.coloring("slot", m.vertices, 8)
    m.require("apart", (slot[u] != slot[v] for u, v in m.edges[:30]))
    m.minimize(Sum(abs(slot[u] - slot[v]) <= 2 for u, v in m.edges))


def _lineup(m: Model) -> None:
    place = m.integer("place", m.vertices, upper=len(m.vertices) - 1)
    m.require("in a row", AllDifferent(place[v] for v in m.vertices))
    m.minimize(Max((abs(place[u] - place[v]) for u, v in m.edges), default=0))


# They reach the derived methods that no built-in problem does.
DECLARED = (_regions, _net, _round_trip, _fragments, _trees, _route, _timetable, _lineup)


def _ways(problem: Problem) -> Iterator[dict[str, Any]]:
    inner = with_derived_methods(problem).solved_as
    yield {}
    yield {"reduce": False, "formulation": NO_MODEL}
    for name in (*map(name_of, inner.other_searches), *inner.derived_searches):
        yield {"searches": (name,), "reduce": False, "formulation": NO_MODEL}
    for name in (*inner.formulations, *inner.derived_routes):
        yield {"formulation": name, "heuristics": False}


def warm(problem: Problem) -> None:
    """Solve a few graphs in each way, again for as long as that takes its time from compiling."""
    rng = random.Random(0)
    required = {one.name: 3 for one in problem.parameters if one.default is REQUIRED}
    graphs = [random_graph(rng, vertices, problem.colors) for vertices in (12, 70)]
    for graph in graphs:
        for way in _ways(problem):
            for _ in range(MOST_TRIES):
                stages: list[None] = []
                with on_compile(lambda: stages.append(None)), suppress(ChromipError), warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    api.solve_here(problem, graph, SECONDS, required, **way)
                if not stages:
                    break

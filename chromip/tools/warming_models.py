"""Declarations that reach the derived methods and moves which no built-in problem does."""

from __future__ import annotations

from chromip.dsl import All, AllDifferent, Max, Model, Sum


def regions(m: Model) -> None:
    part = m.coloring("part", m.vertices)
    m.require("small", (Sum(part[v] == k for v in m.vertices) <= 3 for k in part.classes))
    m.connected("whole", vertices=lambda v, k: part[v] == k, each=part.classes)
    m.minimize(Sum(part[u] != part[v] for u, v in m.edges))


def net(m: Model) -> None:
    wire, used = m.binary("wire", m.edges), m.binary("used", m.vertices)
    m.require("ends", (used[v] == 1 for v in m.vertices[:6]))
    m.connected("whole", wire, used)
    m.minimize(Sum(wire[e] for e in m.edges))


def round_trip(m: Model) -> None:
    step, visited = m.binary("step", m.edges), m.binary("visited", m.vertices)
    m.require("through", (Sum(step[e] for e in m.incident(v)) == 2 * visited[v] for v in m.vertices))
    m.connected("whole", step, visited)
    m.maximize(Sum(visited[v] for v in m.vertices))


def fragments(m: Model) -> None:
    piece = m.coloring("piece", m.vertices, partial=True)
    m.require("few out", Sum(~piece.colored(v) for v in m.vertices) <= 3)
    m.require("joined", ((piece.colored(u) & piece.colored(v)).implies(piece[u] == piece[v]) for u, v in m.edges))
    m.minimize(Sum(piece[u] == piece[v] for u, v in m.pairs))


def trees(m: Model) -> None:
    part, kept = m.coloring("part", m.vertices), m.binary("kept", m.edges)
    m.require("within", (kept[u, v] <= (part[u] == part[v]) for u, v in m.edges))
    m.require("small", (Sum(part[v] == k for v in m.vertices) <= 3 for k in part.classes))
    m.acyclic("trees", kept)
    m.maximize(Sum(kept[e] for e in m.edges))


def route(m: Model) -> None:
    step = m.binary("step", m.arcs)
    m.path("route", step)
    m.maximize(Sum(step[a] for a in m.arcs))


def snake(m: Model) -> None:
    kept = m.binary("kept", m.vertices)
    m.connected("whole", vertices=kept)
    m.acyclic("no cycle", vertices=kept)
    m.maximize(Sum(kept[v] for v in m.vertices))


def timetable(m: Model) -> None:
    slot = m.coloring("slot", m.vertices, 8)
    m.require("apart", (slot[u] != slot[v] for u, v in m.edges[:30]))
    m.minimize(Sum(abs(slot[u] - slot[v]) <= 2 for u, v in m.edges))


def rooms(m: Model) -> None:
    slot, room = m.coloring("slot", m.vertices, 8), m.coloring("room", m.vertices, len(m.vertices))
    m.require("apart", AllDifferent((slot[v], room[v]) for v in m.vertices))
    m.minimize(Sum((slot[u] == slot[v]) + (room[u] != room[v]) for u, v in m.edges))


def harmony(m: Model) -> None:
    team = m.coloring("team", m.vertices, 3, preset={0: 0, 1: 1, 2: 2})
    m.maximize(Sum(All(team[u] == team[v] for u in m.neighbors(v)) for v in m.vertices))


def lineup(m: Model) -> None:
    place = m.integer("place", m.vertices, upper=len(m.vertices) - 1)
    m.require("in a row", AllDifferent(place[v] for v in m.vertices))
    m.minimize(Max((abs(place[u] - place[v]) for u, v in m.edges), default=0))


def requests(m: Model) -> None:
    R, A = m.range("R", 3), m.arcs
    step = m.binary("step", A, R)
    m.path("routes", step, source=[0, 1, 2], target=[3, 4, 5], each=R)
    m.minimize(Max(Sum(step[a, r] for r in R) for a in A))


def supply(m: Model) -> None:
    used, load = m.binary("used", m.arcs), m.integer("load", m.arcs, upper=len(m.vertices))
    m.require("one parent", (Sum(used[a] for a in m.arcs_into(v)) == (v != 0) for v in m.vertices))
    m.require(
        "served",
        (Sum(load[a] for a in m.arcs_into(v)) - Sum(load[a] for a in m.arcs_out_of(v)) == 1 for v in m.vertices[1:]),
    )
    m.require("carried", (load[a] <= len(m.vertices) * used[a] for a in m.arcs))
    m.minimize(Sum(m.data("length", lambda a: 1 + a[0] % 5, m.arcs)[a] * used[a] for a in m.arcs))


def sites(m: Model) -> None:
    V = m.vertices
    far = m.data("far", lambda u, v: abs(u - v), V, V)
    is_open, serves = m.binary("open", V), m.binary("serves", V, V)
    m.require("few", Sum(is_open[u] for u in V) <= 3)
    m.require("served", (Sum(serves[u, v] for u in V) == 1 for v in V))
    m.require("by an open one", (serves[u, v] <= is_open[u] for u in V for v in V))
    m.minimize(Sum(far[u, v] * serves[u, v] for u in V for v in V))


def circuit(m: Model) -> None:
    step = m.binary("step", m.arcs)
    m.cycle("round", step)
    m.minimize(Sum(m.data("length", lambda a: 1 + a[0] * a[1] % 5, m.arcs)[a] * step[a] for a in m.arcs))


def order(m: Model) -> None:
    kept = m.binary("kept", m.arcs)
    m.acyclic("no cycle", kept)
    m.maximize(Sum(kept[a] for a in m.arcs))


DECLARED = [regions, net, round_trip, circuit, fragments, trees, route, timetable, lineup, requests, supply, sites]
DECLARED += [order, snake, rooms, harmony]

"""Variants that chromip has never seen, as bare declarations, against models written by hand for CP-SAT.

    python benchmarks/variants.py -o runs/variants.jsonl

A case is won if the declaration has an answer within 2 s, and ends with an answer and a bound no worse than CP-SAT's.
"""

import argparse
import json
import random
import re
from pathlib import Path

import networkx as nx
import variants_by_hand
from run import shuffled

import chromip
from chromip import All, Any, Max, Sum


def proper(m, classes=None, **options):
    color = m.coloring("color", m.vertices, classes, **options)
    m.require("ends differ", (color[u] != color[v] for u, v in m.edges))
    return color


def b_coloring(m):
    V, color = m.vertices, proper(m, int(m.graph.degree.max()) + 1)
    K, leads = color.classes, m.binary("leads", m.vertices, color.classes)
    used = m.binary("used", K)
    m.require("used", ((color[v] == k) <= used[k] for v in V for k in K))
    m.require("a leader", (used[k] <= Sum(leads[v, k] for v in V) for k in K))
    m.require("of its class", (leads[v, k] <= (color[v] == k) for v in V for k in K))
    m.require(
        "sees all",
        (
            leads[v, k] + used[j] <= 1 + Sum(color[u] == j for u in m.neighbors(v))
            for v in V
            for k in K
            for j in K.where(lambda j: j != k)
        ),
    )
    m.maximize(Sum(used[k] for k in K))


def grundy(m):
    V, color = m.vertices, proper(m, int(m.graph.degree.max()) + 1)
    K = color.classes
    m.require(
        "sees all below", ((color[v] > k).implies(Any(color[u] == k for u in m.neighbors(v))) for v in V for k in K)
    )
    m.maximize(color.count)


def happy_vertices(m):
    color = m.coloring("color", m.vertices, m.colors, preset=m.color)
    m.maximize(Sum(All(color[u] == color[v] for u in m.neighbors(v)) for v in m.vertices))


def convex_recoloring(m):
    new = m.coloring("new", m.vertices, m.colors, partial=True)
    m.connected("convex", vertices=lambda v, c: new[v] == c, each=new.classes)
    m.maximize(Sum(new[v] == m.color[v] for v in m.vertices))


def districts(m):
    V, people = m.vertices, m.vertex_data("weight")
    part = m.coloring("part", V, classes=6)
    m.connected("in one piece", vertices=lambda v, d: part[v] == d, each=part.classes)
    m.minimize(Max(Sum(people[v] * (part[v] == d) for v in V) for d in part.classes))


def timetable(m):
    """Fewest slots, with 12 rooms of which 3 are large."""
    V, slot, size = m.vertices, proper(m), m.vertex_data("weight")
    m.require("rooms", (Sum(slot[v] == t for v in V) <= 12 for t in slot.classes))
    m.require("large rooms", (Sum(slot[v] == t for v in V.where(lambda v: size[v] > 75)) <= 3 for t in slot.classes))
    m.minimize(slot.count)


def defective(m):
    color = m.coloring("color", m.vertices)
    m.require("one alike", (Sum(color[u] == color[v] for u in m.neighbors(v)) <= 1 for v in m.vertices))
    m.minimize(color.count)


def labeling(m):
    """L(2,1)."""
    f = m.integer("f", m.vertices, upper=2 * m.graph.n)
    m.require("near", (abs(f[u] - f[v]) >= 2 for u, v in m.edges))
    m.require("within reach", (f[u] != f[v] for u, v in m.within(2)))
    m.minimize(Max(f[v] for v in m.vertices))


def selective(m):
    """One vertex of each cluster of three gets a color."""
    color, cluster = proper(m, partial=True), m.vertex_data("cluster")
    clusters = m.range("C", (m.graph.n + 2) // 3)
    m.require(
        "one each", (Sum(color.colored(v) for v in m.vertices.where(lambda v: cluster[v] == c)) == 1 for c in clusters)
    )
    m.minimize(color.count)


def roman_domination(m):
    V, troops = m.vertices, m.integer("troops", m.vertices, upper=2)
    m.require("defended", ((troops[v] >= 1) | Any(troops[u] == 2 for u in m.neighbors(v)) for v in V))
    m.minimize(Sum(troops[v] for v in V))


def bin_packing(m):
    V, K, size = m.vertices, m.range("K", m.graph.n), m.vertex_data("size")
    x, used = m.binary("x", V, K), m.binary("used", K)
    m.require("one bin", (Sum(x[v, k] for k in K) == 1 for v in V))
    m.require("room", (Sum(size[v] * x[v, k] for v in V) <= 150 * used[k] for k in K))
    m.require("conflicts", (x[u, k] + x[v, k] <= 1 for u, v in m.edges for k in K))
    m.minimize(Sum(used[k] for k in K))


def random_graph(degree):
    return lambda n, rng: nx.gnm_random_graph(n, degree * n // 2, rng)


def map_like(n, rng):
    from scipy.spatial import Delaunay

    triangles = Delaunay([(rng.random(), rng.random()) for _ in range(n)]).simplices.tolist()
    return nx.Graph((a, b) for triangle in triangles for a, b in zip(triangle, triangle[1:] + triangle[:1]))


VARIANTS = {
    b_coloring: random_graph(6),
    grundy: random_graph(6),
    happy_vertices: random_graph(4),
    convex_recoloring: map_like,
    districts: map_like,
    timetable: lambda n, rng: nx.gnp_random_graph(n, 0.25, rng),
    defective: random_graph(30),
    labeling: random_graph(8),
    selective: lambda n, rng: nx.gnp_random_graph(n, 0.5, rng),
    roman_domination: random_graph(6),
    bin_packing: lambda n, rng: nx.gnp_random_graph(n, 0.3, rng),
}


def instance(variant, n, seed):
    rng = random.Random(seed)
    graph = VARIANTS[variant](n, rng)
    for v, data in graph.nodes(data=True):
        data.update(weight=rng.randint(1, 100), size=rng.randint(20, 100), cluster=v // 3)
        data.update({"color": rng.randrange(8)} if variant is not happy_vertices or v % 8 == 0 else {})
    return shuffled(graph, seed)


def compared(variant, graph, seconds):
    result = chromip.solve(variant, graph, time_limit=seconds, threads=2)
    first = next((at for at, objective, _ in result.stats["history"] if objective is not None), None)
    sign, objective, bound = variants_by_hand.solve(variant.__name__, graph, seconds)
    won = first is not None and first <= 2 and (objective is None or sign * result.objective <= sign * objective)
    won = won and (bound is None or (result.bound is not None and sign * result.bound >= sign * bound))
    ours = {"first": first, "objective": result.objective, "bound": result.bound, "seconds": result.seconds}
    return ours | {
        "by_hand": [objective, bound],
        "won": won,
        "by": [result.stats["answer_by"], result.stats["bound_by"]],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 500])
    parser.add_argument("--match", default="")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    arguments, rows = parser.parse_args(), []
    for variant in (one for one in VARIANTS if re.search(arguments.match, one.__name__)):
        for n in arguments.sizes:
            case = {"variant": variant.__name__, "n": n}
            rows.append(case | compared(variant, instance(variant, n, arguments.seed), arguments.time_limit))
            print(*rows[-1].values(), sep="  ", flush=True)
            arguments.output.write_text("".join(json.dumps(row) + "\n" for row in rows))
    print(f"won {sum(row['won'] for row in rows)} of {len(rows)}")


if __name__ == "__main__":
    main()

"""Measure plain declarations on graphs that are made of parts, and on any graph file.

    python benchmarks/parts.py --parts 40 --time-limit 10
    python benchmarks/parts.py --graph PowerGrid.gml --time-limit 60

Each part is a random graph of 14 vertices and 45 edges. They lie apart, are joined by bridges, or share cut vertices.
"""

import argparse
import random
import re
import warnings

import networkx as nx
import psutil

import chromip
from chromip import Any, Max, Sum

PART, EDGES, COLORS = 14, 45, 6


def fewest_conflicts(m):
    color = m.coloring("color", m.vertices, classes=3)
    m.minimize(Sum(color[u] == color[v] for u, v in m.edges))


def defective(m):
    """Each vertex may have one neighbor of its own color."""
    color = m.coloring("color", m.vertices)
    m.require("one defect", (Sum(color[u] == color[v] for u in m.neighbors(v)) <= 1 for v in m.vertices))
    m.minimize(color.count)


def least_defect(m):
    color = m.coloring("color", m.vertices, classes=2)
    m.minimize(Max(Sum(color[u] == color[v] for u in m.neighbors(v)) for v in m.vertices))


def numbered(m):
    color = m.coloring("color", m.vertices, classes=range(1, 9))
    m.require("differ", (color[u] != color[v] for u, v in m.edges))
    m.minimize(Sum(color[v] for v in m.vertices))


@chromip.takes(colors="vertices")
def colorful(m):
    part = m.coloring("part", m.vertices)
    m.require("colorful", (Sum(part[v] == k for v in m.of_color(c)) <= 1 for c in m.colors for k in part.classes))
    m.connected("whole", vertices=lambda v, k: part[v] == k, each=part.classes)
    m.minimize(Sum(part[u] != part[v] for u, v in m.edges))


def bipartite_subset(m):
    side = m.coloring("side", m.vertices, classes=2, partial=True)
    m.require("differ", (side[u] != side[v] for u, v in m.edges))
    m.maximize(Sum(side.colored(v) for v in m.vertices))


def dominating_set(m):
    chosen = m.binary("chosen", m.vertices)
    m.require("dominated", (chosen[v] | Any(chosen[u] for u in m.neighbors(v)) for v in m.vertices))
    m.minimize(Sum(chosen[v] for v in m.vertices))


def induced_forest(m):
    kept = m.binary("kept", m.vertices)
    m.acyclic("no cycle", vertices=kept)
    m.maximize(Sum(kept[v] for v in m.vertices))


def connected_dominating_set(m):
    """Infeasible on parts that lie apart."""
    dominating_set(m)
    m.connected("whole", vertices=m["chosen"])


VARIANTS = [fewest_conflicts, defective, least_defect, numbered, colorful]
VARIANTS += [bipartite_subset, dominating_set, induced_forest, connected_dominating_set]


def in_parts(count: int, joint: str, seed: int) -> nx.Graph:
    rng, graph = random.Random(seed), nx.Graph()
    for index in range(count):
        names = [f"{index}.{v}" for v in range(PART)]
        earlier = rng.choice(list(graph)) if graph else None
        if earlier and joint == "cut":
            names[0] = earlier
        graph.update(nx.relabel_nodes(nx.gnm_random_graph(PART, EDGES, rng), dict(enumerate(names))))
        if earlier and joint == "bridge":
            graph.add_edge(earlier, names[0])
    return graph


def shuffled(graph: nx.Graph, seed: int) -> nx.Graph:
    rng, other = random.Random(seed), nx.Graph()
    other.add_nodes_from((v, {"color": rng.randrange(COLORS)}) for v in rng.sample(list(graph), len(graph)))
    other.add_edges_from(rng.sample(list(graph.edges), graph.number_of_edges()))
    return other


def measure(variant, name: str, graph: nx.Graph, arguments: argparse.Namespace) -> None:
    me, peak = psutil.Process(), [0]

    def weigh(_: object) -> None:
        peak.append(sum(getattr(one.memory_info(), "rss", 0) for one in (me, *me.children())))

    options = {"time_limit": arguments.time_limit, "formulation": arguments.formulation, "threads": 2}
    result = chromip.solve(variant, shuffled(graph, arguments.seed), progress=weigh, **options)
    figures = result.status, result.objective, result.bound, f"{result.seconds:.1f} s", f"{max(peak) / 1e6:.0f} MB"
    print(variant.__name__, name, *figures, result.stats["bound_by"], sep="  ", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--parts", type=int, default=40)
    parser.add_argument("--graph", help="a file to solve in place of the generated graphs")
    parser.add_argument("--match", default="", help="only runs whose variant and joint match this regular expression")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--formulation", default="auto")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", chromip.ChromipWarning)
    if arguments.graph:
        graphs = {"file": nx.Graph(chromip.read(arguments.graph))}
    else:
        graphs = {joint: in_parts(arguments.parts, joint, arguments.seed) for joint in ("apart", "bridge", "cut")}
    for variant in VARIANTS:
        for name, graph in graphs.items():
            if re.search(arguments.match, f"{variant.__name__} {name}"):
                measure(variant, name, graph, arguments)


if __name__ == "__main__":
    main()

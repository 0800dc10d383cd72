"""Problems from the literature with one of each shape of decision, declared as a stranger would, on random graphs.

    python benchmarks/shapes.py --match tree --time-limit 10

The methods were developed on these. `--as-written` gives each model to CP-SAT alone, with nothing derived.
"""

import argparse
import itertools
import math
import random
import re
import warnings

import networkx as nx
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

import chromip
from chromip import AllDifferent, Any, Max, Sum


def orienteering(m, budget: int):
    length, prize = m.edge_data("weight"), m.vertex_data("prize")
    tour, visited = m.binary("tour", m.edges), m.binary("visited", m.vertices)
    m.cycle("round trip", tour, visited)
    m.require("from the depot", visited[0] == 1)
    m.require("in time", Sum(length[e] * tour[e] for e in m.edges) <= budget)
    m.maximize(Sum(prize[v] * visited[v] for v in m.vertices))


def longest_cycle(m):
    tour, visited = m.binary("tour", m.edges), m.binary("visited", m.vertices)
    m.cycle("cycle", tour, visited)
    m.maximize(Sum(visited[v] for v in m.vertices))


def disjoint_paths(m, requests):
    R, V, A = m.range("R", len(requests)), m.vertices, m.arcs
    supply = m.data("supply", lambda v, r: (v == requests[r][0]) - (v == requests[r][1]), V, R)
    flow, served = m.binary("flow", A, R), m.binary("served", R)

    def outflow(v, r):
        return Sum(flow[a, r] for a in m.arcs_out_of(v)) - Sum(flow[a, r] for a in m.arcs_into(v))

    m.require("conserved", (outflow(v, r) == supply[v, r] * served[r] for v in V for r in R))
    m.require("disjoint", (Sum(flow[a, r] for a in A.where(lambda a: a[2] == e) for r in R) <= 1 for e in m.edges))
    m.maximize(Sum(served[r] for r in R))


def congestion(m, requests):
    R, A = m.range("R", len(requests)), m.arcs
    route = m.binary("route", A, R)
    m.path("routes", route, source=[s for s, _ in requests], target=[t for _, t in requests], each=R)
    m.minimize(Max(Sum(route[a, r] for r in R) for a in A))


def wavelengths(m, requests):
    R, V, A = m.range("R", len(requests)), m.vertices, m.arcs
    supply = m.data("supply", lambda v, r: (v == requests[r][0]) - (v == requests[r][1]), V, R)
    flow, wave = m.binary("flow", A, R), m.coloring("wave", R)

    def outflow(v, r):
        return Sum(flow[a, r] for a in m.arcs_out_of(v)) - Sum(flow[a, r] for a in m.arcs_into(v))

    m.require("conserved", (outflow(v, r) == supply[v, r] for v in V for r in R))
    m.require("clash", (Sum(flow[a, r] * (wave[r] == k) for r in R) <= 1 for a in A for k in wave.classes))
    m.minimize(wave.count)


@chromip.takes(directed=True)
def kidney_exchange(m):
    gives, takes_part = m.binary("gives", m.arcs), m.binary("takes part", m.vertices)
    m.cycles("exchange", gives, takes_part, longest=3)
    m.maximize(Sum(takes_part[v] for v in m.vertices))


def capacitated_tree(m, capacity: int):
    """Gavish's flow model."""
    V, A, length = m.vertices, m.arcs, m.edge_data("weight")
    used, load = m.binary("used", A), m.integer("load", A, upper=capacity)
    m.require("one parent", (Sum(used[a] for a in m.arcs_into(v)) == (v != 0) for v in V))
    others = V.where(lambda v: v != 0)
    m.require(
        "served", (Sum(load[a] for a in m.arcs_into(v)) - Sum(load[a] for a in m.arcs_out_of(v)) == 1 for v in others)
    )
    m.require("carried", (load[a] <= capacity * used[a] for a in A))
    m.minimize(Sum(length[a[2]] * used[a] for a in A))


def shallow_tree(m):
    tree, length = m.binary("tree", m.edges), m.edge_data("weight")
    m.tree("network", tree, root=0, depth=4)
    m.minimize(Sum(length[e] * tree[e] for e in m.edges))


def hop_tree(m):
    """The same, with a depth for each vertex."""
    V, A, length = m.vertices, m.arcs, m.edge_data("weight")
    used, depth = m.binary("used", A), m.integer("depth", V, upper=4)
    m.arborescence("tree", used, root=0)
    m.require("deeper", ((used[a] == 1).implies(depth[a[1]] >= depth[a[0]] + 1) for a in A))
    m.minimize(Sum(length[a[2]] * used[a] for a in A))


def narrow_tree(m):
    tree, length = m.binary("tree", m.edges), m.edge_data("weight")
    m.tree("network", tree, diameter=5)
    m.minimize(Sum(length[e] * tree[e] for e in m.edges))


def medians(m, p: int):
    V = m.vertices
    far = m.data("far", weighted_distances(m), V, V)
    is_open, serves = m.binary("open", V), m.binary("serves", V, V)
    m.require("so many", Sum(is_open[u] for u in V) == p)
    m.require("served", (Sum(serves[u, v] for u in V) == 1 for v in V))
    m.require("by an open one", (serves[u, v] <= is_open[u] for u in V for v in V))
    m.minimize(Sum(far[u, v] * serves[u, v] for u in V for v in V))


def centers(m, p: int):
    V = m.vertices
    far = m.data("far", weighted_distances(m), V, V)
    is_open, serves = m.binary("open", V), m.binary("serves", V, V)
    m.require("so many", Sum(is_open[u] for u in V) <= p)
    m.require("served", (Sum(serves[u, v] for u in V) == 1 for v in V))
    m.require("by an open one", (serves[u, v] <= is_open[u] for u in V for v in V))
    m.minimize(Max(Sum(far[u, v] * serves[u, v] for u in V) for v in V))


def weighted_distances(m):
    lengths = coo_array((m.graph.edge_data["weight"].astype(float), tuple(m.graph.edges.T)), shape=(m.graph.n,) * 2)
    return shortest_path(lengths.tocsr(), directed=False)


def multicut(m, requests):
    part, cost = m.coloring("part", m.vertices), m.edge_data("weight")
    m.require("apart", (part[s] != part[t] for s, t in requests))
    m.minimize(Sum(cost[u, v] * (part[u] != part[v]) for u, v in m.edges))


@chromip.takes(directed=True)
def feedback_arcs(m):
    kept = m.binary("kept", m.arcs)
    m.acyclic("no cycle", kept)
    m.minimize(Sum(1 - kept[a] for a in m.arcs))


def induced_forest(m):
    kept = m.binary("kept", m.vertices)
    m.acyclic("no cycle", vertices=kept)
    m.maximize(Sum(kept[v] for v in m.vertices))


def induced_path(m):
    kept = m.binary("kept", m.vertices)
    m.connected("one piece", vertices=kept)
    m.acyclic("no cycle", vertices=kept)
    m.require("thin", ((kept[v] == 1).implies(Sum(kept[u] for u in m.neighbors(v)) <= 2) for v in m.vertices))
    m.maximize(Sum(kept[v] for v in m.vertices))


def heaviest_subgraph(m):
    kept, prize = m.binary("kept", m.vertices), m.vertex_data("prize")
    m.connected("one piece", vertices=kept)
    m.maximize(Sum((prize[v] - 75) * kept[v] for v in m.vertices))


def linear_arrangement(m):
    place = m.integer("place", m.vertices, upper=len(m.vertices) - 1)
    m.require("a permutation", AllDifferent(place[v] for v in m.vertices))
    m.minimize(Sum(abs(place[u] - place[v]) for u, v in m.edges))


def bisection(m):
    left = m.binary("left", m.vertices)
    m.require("half", Sum(left[v] for v in m.vertices) == len(m.vertices) // 2)
    m.minimize(Sum(left[u] != left[v] for u, v in m.edges))


def roster(m, workers: int):
    """Jobs that overlap need different workers, whose loads should be even."""
    worker, hours = m.coloring("worker", m.vertices, classes=workers), m.vertex_data("prize")
    m.require("free", (worker[u] != worker[v] for u, v in m.edges))
    m.minimize(Sum(Sum((hours[v] // 10) * (worker[v] == k) for v in m.vertices) ** 2 for k in worker.classes))


def label_cut(m):
    """The fewest colors whose edges part two vertices."""
    side = m.binary("side", m.vertices)
    m.require("parted", [side[0] == 0, side[1] == 1])
    m.minimize(Sum(Any(side[e[0]] != side[e[1]] for e in m.of_color(c)) for c in m.colors))


def with_data(graph, rng):
    """A copy in random order, with a weight for each edge that has none, and a prize for each vertex."""
    mixed = type(graph)()
    mixed.add_nodes_from((v, {"prize": rng.randint(1, 100)}) for v in rng.sample(list(graph), len(graph)))
    edges = rng.sample(list(graph.edges(data=True)), graph.number_of_edges())
    mixed.add_edges_from((u, v, {"weight": rng.randint(1, 100)} | data) for u, v, data in edges)
    return mixed


def sparse(n, edges, directed=False):
    """It is connected, and has no other pattern."""
    rng = random.Random(n)
    graph = nx.gnm_random_graph(n, edges - n + 1, rng, directed)
    graph.add_edges_from((rng.randrange(v), v) for v in range(1, n))
    return with_data(graph, rng)


def cities(n):
    rng = random.Random(n)
    place, graph = [(rng.randrange(100), rng.randrange(100)) for _ in range(n)], nx.Graph()
    for u, v in itertools.combinations(range(n), 2):
        graph.add_edge(u, v, weight=round(math.dist(place[u], place[v])))
    return with_data(graph, rng)


def grid(side):
    return with_data(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)), random.Random(side))


def labeled(n, edges, colors):
    graph, rng = sparse(n, edges), random.Random(colors)
    nx.set_edge_attributes(graph, {e: rng.randrange(colors) for e in graph.edges}, "color")
    return graph


def pairs(n, count):
    rng = random.Random(count)
    return {"requests": [tuple(rng.sample(range(n), 2)) for _ in range(count)]}


def fewest_conflicts(m):
    color = m.coloring("color", m.vertices, 3)
    m.minimize(Sum(color[u] == color[v] for u, v in m.edges))


def nearby(n):
    return nx.random_geometric_graph(n, math.sqrt(2.5 / n), seed=n)


CASES = [  # a declaration, and a small and a large instance
    (orienteering, lambda: (cities(50), {"budget": 280}), lambda: (cities(200), {"budget": 550})),
    (longest_cycle, lambda: (sparse(60, 90), {}), lambda: (sparse(400, 700), {})),
    (disjoint_paths, lambda: (grid(7), pairs(49, 20)), lambda: (grid(15), pairs(225, 56))),
    (congestion, lambda: (sparse(20, 35), pairs(20, 60)), lambda: (sparse(80, 160), pairs(80, 300))),
    (wavelengths, lambda: (sparse(14, 21), pairs(14, 40)), lambda: (sparse(20, 39), pairs(20, 250))),
    (kidney_exchange, lambda: (sparse(30, 130, True), {}), lambda: (sparse(150, 1500, True), {})),
    (capacitated_tree, lambda: (cities(21), {"capacity": 5}), lambda: (cities(81), {"capacity": 10})),
    (shallow_tree, lambda: (sparse(25, 120), {}), lambda: (sparse(100, 1500), {})),
    (hop_tree, lambda: (cities(21), {}), lambda: (cities(61), {})),
    (narrow_tree, lambda: (sparse(20, 60), {}), lambda: (cities(50), {})),
    (medians, lambda: (sparse(100, 200), {"p": 10}), lambda: (sparse(400, 3200), {"p": 10})),
    (centers, lambda: (sparse(100, 200), {"p": 10}), lambda: (sparse(400, 3200), {"p": 10})),
    (multicut, lambda: (grid(7), pairs(49, 8)), lambda: (sparse(300, 700), pairs(300, 40))),
    (feedback_arcs, lambda: (sparse(40, 160, True), {}), lambda: (sparse(300, 1200, True), {})),
    (induced_forest, lambda: (sparse(50, 150), {}), lambda: (sparse(500, 1500), {})),
    (induced_path, lambda: (sparse(50, 100), {}), lambda: (sparse(300, 700), {})),
    (heaviest_subgraph, lambda: (grid(10), {}), lambda: (sparse(2000, 3500), {})),
    (linear_arrangement, lambda: (sparse(12, 24), {}), lambda: (grid(20), {})),
    (bisection, lambda: (sparse(50, 125), {}), lambda: (grid(40), {})),
    (roster, lambda: (sparse(30, 100), {"workers": 5}), lambda: (sparse(200, 3000), {"workers": 14})),
    (label_cut, lambda: (labeled(50, 400, 25), {}), lambda: (labeled(300, 6000, 100), {})),
    (fewest_conflicts, lambda: (nearby(50), {}), lambda: (nearby(1000), {})),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--match", default="", help="only cases that match this, such as 'tree large'")
    parser.add_argument("--as-written", action="store_true")
    parser.add_argument("--show-methods", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", chromip.ChromipWarning)
    options = {"solver": "cpsat", "reduce": False, "heuristics": False} if arguments.as_written else {}
    for declared, *instances in CASES:
        for size, instance in zip(("small", "large"), instances):
            if re.search(arguments.match, name := f"{declared.__name__} {size}"):
                graph, given = instance()
                result = chromip.solve(declared, graph, time_limit=arguments.time_limit, threads=2, **options, **given)
                sources = f"{result.stats['answer_by']}; {result.stats['bound_by']}"
                print(f"{name}: {result.objective} ({result.bound}), {result.seconds:.1f} s; {sources}", flush=True)
                for method, own in result.stats["methods"].items() if arguments.show_methods else ():
                    print(f"    {method}: {own}")


if __name__ == "__main__":
    main()

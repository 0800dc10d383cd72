"""Six problems whose first results were recorded before any tuning, declared plainly and written for CP-SAT.

python benchmarks/unseen.py --time-limit 10
"""

import argparse
import itertools
import random
from functools import partial

import networkx as nx
from plain_cpsat import classes, solved_with
from run import shuffled

import chromip
from chromip import AllDifferent, Sum

HOPS, LONGEST_EXCHANGE = 4, 3


def linear_arrangement(m):
    place = m.integer("place", m.vertices, upper=len(m.vertices) - 1)
    m.require("a permutation", AllDifferent(place[v] for v in m.vertices))
    m.minimize(Sum(abs(place[u] - place[v]) for u, v in m.edges))


def linear_arrangement_by_hand(m, graph):
    place = {v: m.new_int_var(0, len(graph) - 1, "") for v in graph}
    length = {e: m.new_int_var(1, len(graph) - 1, "") for e in graph.edges}
    m.add_all_different(place.values())
    for u, v in graph.edges:
        m.add_abs_equality(length[u, v], place[u] - place[v])
    m.minimize(sum(length.values()))


def bisection(m):
    left = m.binary("left", m.vertices)
    m.require("half", Sum(left[v] for v in m.vertices) == len(m.vertices) // 2)
    m.minimize(Sum(left[u] != left[v] for u, v in m.edges))


def bisection_by_hand(m, graph):
    left, cut = {v: m.new_bool_var("") for v in graph}, {e: m.new_bool_var("") for e in graph.edges}
    m.add(sum(left.values()) == len(graph) // 2)
    for u, v in graph.edges:
        m.add(left[u] == left[v]).only_enforce_if(~cut[u, v])
    m.minimize(sum(cut.values()))


def target_set(m):
    """The fewest seeds, if a vertex follows once half of its neighbors have gone before it."""
    seed, time = m.binary("seed", m.vertices), m.integer("time", m.vertices, upper=len(m.vertices))

    def follows(v):
        return 2 * Sum(time[u] < time[v] for u in m.neighbors(v)) >= m.degree[v]

    m.require("reached", ((seed[v] == 1) | follows(v) for v in m.vertices))
    m.minimize(Sum(seed[v] for v in m.vertices))


def target_set_by_hand(m, graph):
    seed, time = {v: m.new_bool_var("") for v in graph}, {v: m.new_int_var(0, len(graph), "") for v in graph}
    for v in graph:
        before = {u: m.new_bool_var("") for u in graph[v]}
        for u in graph[v]:
            m.add(time[u] < time[v]).only_enforce_if(before[u])
        m.add(2 * sum(before.values()) >= graph.degree[v]).only_enforce_if(~seed[v])
    m.minimize(sum(seed.values()))


def shallow_tree(m):
    tree, length = m.binary("tree", m.edges), m.edge_data("weight")
    m.tree("network", tree, root="v0", depth=HOPS)
    m.minimize(Sum(length[e] * tree[e] for e in m.edges))


def shallow_tree_by_hand(m, graph):
    depth = {v: m.new_int_var(0, HOPS, "") for v in graph}
    arc = {(u, v): m.new_bool_var("") for u, v in graph.to_directed().edges if v != "v0"}
    for (u, v), chosen in arc.items():
        m.add(depth[v] >= depth[u] + 1).only_enforce_if(chosen)
    for v in graph:
        if v != "v0":
            m.add_exactly_one(arc[u, v] for u in graph[v])
    m.minimize(sum(graph.edges[ends]["weight"] * chosen for ends, chosen in arc.items()))


@chromip.takes(directed=True)
def kidney_exchange(m):
    gives, takes_part = m.binary("gives", m.arcs), m.binary("takes part", m.vertices)
    m.cycles("exchange", gives, takes_part, longest=LONGEST_EXCHANGE)
    m.maximize(Sum(takes_part[v] for v in m.vertices))


def kidney_exchange_by_hand(m, graph):
    chosen = {tuple(cycle): m.new_bool_var("") for cycle in nx.simple_cycles(graph, LONGEST_EXCHANGE)}
    for v in graph:
        m.add_at_most_one(x for cycle, x in chosen.items() if v in cycle)
    m.maximize(sum(len(cycle) * x for cycle, x in chosen.items()))


def grundy_coloring(m):
    """The most colors that the greedy algorithm can be made to use."""
    color = m.coloring("color", m.vertices, classes=int(m.graph.matrix().sum(axis=1).max()) + 1)
    V, K = m.vertices, color.classes

    def sees(v, k):
        return Sum(color[u] == k for u in m.neighbors(v))

    m.require("differ", (color[u] != color[v] for u, v in m.edges))
    m.require("greedy", ((color[v] > k) <= sees(v, k) for v in V for k in K))
    m.maximize(color.count)


def grundy_coloring_by_hand(m, graph):
    x, K = classes(m, graph, max(degree for _, degree in graph.degree) + 1)
    used = [m.new_bool_var("") for _ in K]
    for k in K:
        m.add_bool_or(x[v, k] for v in graph).only_enforce_if(used[k])
        for u, v in graph.edges:
            m.add_at_most_one(x[u, k], x[v, k])
    for v, (low, high) in itertools.product(graph, itertools.combinations(K, 2)):
        m.add_bool_or(x[u, low] for u in graph[v]).only_enforce_if(x[v, high])
    m.maximize(sum(used))


def random_graph(n, edges, directed=False):
    rng = random.Random(n)
    graph = nx.gnm_random_graph(n, edges, rng, directed)
    nx.set_edge_attributes(graph, {e: rng.randint(1, 100) for e in graph.edges}, "weight")
    return shuffled(graph, 0)


def of_sizes(*sizes):
    return [partial(random_graph, *size) for size in sizes]


CASES = [  # a declaration, its model by hand, and a small and a large graph
    (linear_arrangement, linear_arrangement_by_hand, of_sizes((12, 24), (150, 450))),
    (bisection, bisection_by_hand, of_sizes((50, 125), (1000, 3000))),
    (target_set, target_set_by_hand, of_sizes((25, 60), (300, 900))),
    (shallow_tree, shallow_tree_by_hand, of_sizes((25, 120), (100, 1500))),
    (kidney_exchange, kidney_exchange_by_hand, of_sizes((30, 130, True), (150, 1500, True))),
    (grundy_coloring, grundy_coloring_by_hand, of_sizes((20, 50), (100, 750))),
]


def side_by_side(cases, description: str) -> None:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--match", default="", help="only problems whose names hold this")
    arguments = parser.parse_args()
    for declared, by_hand, graphs in cases:
        for graph in (make() for make in graphs if arguments.match in declared.__name__):
            ours = vars(chromip.solve(declared, graph, time_limit=arguments.time_limit, threads=2))
            theirs = solved_with(by_hand, graph, {}, arguments.time_limit)
            told = "{status} {objective}, bound {bound}, {seconds:.1f} s"
            print(declared.__name__, len(graph), told.format(**ours), "| CP-SAT:", told.format(**theirs), flush=True)


if __name__ == "__main__":
    side_by_side(CASES, __doc__)

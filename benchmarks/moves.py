"""Moves a second of the local search, beside an annealer that is written by hand for each of two problems.

    python benchmarks/moves.py

Both move one random vertex to one random class, on a random graph of 2,000 vertices and mean degree 10.
"""

import math
import time

import networkx as nx
import numba
import numpy as np

from chromip import Sum
from chromip.analysis.facts import Facts
from chromip.analysis.lean import lean
from chromip.api.building import declared
from chromip.dsl import Target
from chromip.methods.general.local.moves.shift import Shift
from chromip.methods.general.local.search import LocalSearch
from chromip.methods.general.local.state import STEP
from chromip.methods.general.palette import LEAST

VERTICES, EDGES, HEAT, SECONDS = 2000, 10_000, 0.2, 1.0


def conflicts(m, classes: int):
    color = m.coloring("color", m.vertices, classes)
    m.minimize(Sum(color[u] == color[v] for u, v in m.edges))


def interference(m, classes: int):
    channel = m.coloring("channel", m.vertices, classes)
    m.minimize(Sum(abs(channel[u] - channel[v]) <= classes // 8 for u, v in m.edges))


@numba.njit
def anneal_by_hand(start, neighbor, color, classes, reach, moves):
    for _ in range(moves):
        v, new, rise = np.random.randint(len(color)), np.random.randint(classes), 0
        for u in neighbor[start[v] : start[v + 1]]:
            rise += (abs(color[u] - new) <= reach) - (abs(color[u] - color[v]) <= reach)
        if rise <= 0 or np.random.random() < math.exp(-rise / HEAT):
            color[v] = new


def rate(run_some):
    """`run_some` returns how many moves it tried."""
    run_some()
    began, moves = time.perf_counter(), 0
    while time.perf_counter() - began < SECONDS:
        moves += run_some()
    return moves / (time.perf_counter() - began)


def by_hand(graph, classes, reach):
    matrix, color = nx.to_scipy_sparse_array(graph, format="csr"), np.zeros(len(graph), np.int64)
    return rate(lambda: anneal_by_hand(matrix.indptr, matrix.indices, color, classes, reach, 100_000) or 100_000)


def derived(graph, declaration, classes):
    """The columns that the search holds, and its moves a second."""
    model = declared(declaration, graph, "auto", Target(), classes=classes)
    facts = Facts(lean(model).of(model))
    flat = facts.flat(LEAST)
    search = LocalSearch(facts, flat, facts.decisions_in(flat), np.random.default_rng(0))
    list(search.first())
    next(search.anneal(1, None, HEAT))  # which sets the goal and the weights

    def run_some():
        before = search.state.counter[STEP]
        Shift().walk(search.net, search.state, HEAT, 1_000_000)
        return search.state.counter[STEP] - before

    return flat.width, rate(run_some)


def main():
    graph = nx.gnm_random_graph(VERTICES, EDGES, seed=1)
    print("problem       classes  columns  chromip  by hand  (millions a second)")
    for declaration in (conflicts, interference):
        for classes in (8, 200, 5000, 100_000):
            width, own = derived(graph, declaration, classes)
            other = by_hand(graph, classes, 0 if declaration is conflicts else classes // 8)
            print(f"{declaration.__name__:<13} {classes:>7,} {width:>8,} {own / 1e6:>8.1f} {other / 1e6:>8.1f}")


if __name__ == "__main__":
    main()

"""Time a graph of many hard parts: on one core, on two, and on two local Dask workers with one core each.

python benchmarks/cluster.py
"""

import random

import networkx as nx
from distributed import LocalCluster
from parts import fewest_conflicts, shuffled

import chromip

PARTS = 12


def in_parts(count: int, vertices: int, density: float) -> nx.Graph:
    rng = random.Random(0)
    return shuffled(nx.disjoint_union_all(nx.gnp_random_graph(vertices, density, rng) for _ in range(count)), 0)


def main() -> None:
    cases = [("sum-coloring", 40, 0.5), (fewest_conflicts, 25, 0.45)]
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        ways = {"one core": {"threads": 1}, "two cores": {"threads": 2}}
        ways["two workers"] = {"threads": 1, "scheduler": cluster.scheduler_address}
        for problem, *shape in cases:
            for name, options in ways.items():
                chromip.solve(problem, in_parts(2, *shape), time_limit=20, **options)  # so that imports do not count
                result = chromip.solve(problem, in_parts(PARTS, *shape), time_limit=40, **options)
                print(f"{result}, on {name}: {result.seconds:.1f} s", flush=True)


if __name__ == "__main__":
    main()

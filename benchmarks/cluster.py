"""Time a graph of many hard parts: on one core, on two, and on two local Dask workers with one core each.

python benchmarks/cluster.py
"""

import random

import networkx as nx
from distributed import LocalCluster
from parts import shuffled

import chromip

PARTS, VERTICES, DENSITY = 10, 52, 0.5


def in_parts(count: int, vertices: int) -> nx.Graph:
    rng = random.Random(0)
    return shuffled(nx.disjoint_union_all(nx.gnp_random_graph(vertices, DENSITY, rng) for _ in range(count)), 0)


def main() -> None:
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        ways = {"one core": {"threads": 1}, "two cores": {"threads": 2}}
        ways["two workers"] = {"threads": 1, "scheduler": cluster.scheduler_address}
        for name, options in ways.items():
            chromip.solve("sum-coloring", in_parts(2, VERTICES), **options)  # so that imports do not count
            result = chromip.solve("sum-coloring", in_parts(PARTS, VERTICES), time_limit=60, **options)
            print(f"{result}, on {name}: {result.seconds:.1f} s", flush=True)


if __name__ == "__main__":
    main()

"""Time small jobs and large generated graphs: python benchmarks/scale.py DATA [PART...]"""

import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from chromip.testing import random_graph
from run import shuffled
from scipy import sparse

import chromip
from chromip import Sum, generate
from chromip.problems import MODULES

# Vertices, edges, colors, and the mean of the thesis's GRASP in its Table 4.2, for the rows that can be read there.
FORESTS = [
    (100, 1585, 6, 15.0), (100, 1585, 11, 9.0), (100, 1585, 21, 5.0), (200, 2190, 6, 44.0), (200, 2190, 12, 21.8),
    (200, 2190, 23, 13.2), (200, 4180, 7, 25.2), (200, 4180, 13, 15.0), (200, 4180, 25, 8.0), (200, 6170, 7, 25.0),
    (200, 6170, 13, 15.0), (200, 6170, 26, 8.0), (300, 4785, 7, 51.0), (300, 4785, 13, 25.2), (300, 9270, 7, 38.0),
    (300, 9270, 14, 20.0), (300, 9270, 27, 11.0), (300, 13755, 7, 38.0), (300, 13755, 14, 20.0), (300, 13755, 28, 11.0),
    (400, 8380, 7, 75.2), (400, 8380, 14, 27.0), (400, 8380, 27, 15.6), (400, 16360, 7, 50.0), (400, 16360, 14, 24.4),
    (400, 16360, 28, 14.0), (400, 24340, 8, 45.0), (400, 24340, 15, 25.0), (400, 24340, 30, 19.4),
]  # fmt: skip


def command(*words: object, repeats: int = 1, **environment: str) -> None:
    times = []
    for _ in range(repeats):
        began = time.monotonic()
        with subprocess.Popen(
            [sys.executable, "-m", "chromip", *map(str, words)],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | environment,
        ) as process:
            lines = process.stdout.read().splitlines()
            peak = os.wait4(process.pid, 0)[2].ru_maxrss / 1e6
        times.append(time.monotonic() - began)
    print(
        *words,
        f"-> {statistics.median(times):.2f} s, {peak:.2f} GB:",
        *(" ".join(line.split()[:2]) for line in lines[:3]),
        flush=True,
    )


def small(data: Path) -> None:
    command("--help", repeats=5)
    command("solve", "coloring", data / "dimacs/anna.col", repeats=5)
    graphs, began = [generate.gnp(30, 0.1 + 0.1 * (seed % 9), seed) for seed in range(1000)], time.monotonic()
    proved = sum(chromip.solve("coloring", graph).status == "optimal" for graph in graphs)
    print(f"1,000 graphs of 30 vertices: {proved} proved in {time.monotonic() - began:.1f} s")


def first_runs(_: Path) -> None:
    """Each problem under a short limit, with nothing compiled yet."""
    for name in MODULES:
        graph = random_graph(random.Random(0), 70, colors := chromip.problem(name).colors)
        for v, data in () if colors else graph.nodes(data=True):  # presets and lists that can be met
            del data["color"]
            data["allowed"].append(6 + v)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "graph.json")
            path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
            flags = ["--k", 3] * (name in ("fewest-conflicts", "max-k-colorable"))
            command("solve", name, path, "--time-limit", 2, *flags, NUMBA_CACHE_DIR=folder)


def write_sparse(path: Path, m: int) -> None:
    """A random tree and random edges, m in all, on 2m/3 vertices. Names and lines are shuffled."""
    n, rng = m * 2 // 3, np.random.default_rng(0)
    children = np.arange(1, n)
    edges = np.r_[np.column_stack([children, rng.integers(children)]), rng.integers(n, size=(m - n + 1, 2))]
    pd.DataFrame(rng.permutation(n)[rng.permutation(edges)], columns=["source", "target"]).to_csv(path, index=False)


def large(data: Path) -> None:
    for name in ("ca-GrQc.txt", "CA-CondMat.txt"):
        command("solve", "coloring", data / "large" / name, repeats=3)
    with tempfile.TemporaryDirectory() as folder:
        for edges in (10**6, 10**7):
            write_sparse(path := Path(folder, f"sparse-{edges}.csv"), edges)
            command("solve", "coloring", path)


def hard(data: Path) -> None:
    for name in ("flat1000_50_0", "wap02a", "wap07a", "DSJC500.9", "DSJC1000.5"):
        result = chromip.solve("coloring", shuffled(chromip.read(data / "large" / f"{name}.col"), 0), time_limit=60)
        print(f"{name}: {result} in {result.seconds:.1f} s, bound by {result.stats['bound_by']}", flush=True)


def limits(_: Path) -> None:
    """How far past its limit a solve ends, on a million edges."""
    rng, n = np.random.default_rng(0), 50_000
    ends = rng.integers(n, size=10**6)
    table = pd.DataFrame({"source": ends, "target": (ends + rng.integers(1, n, size=len(ends))) % n})
    with tempfile.TemporaryDirectory() as folder:
        table.assign(color=rng.integers(20, size=len(ends))).to_csv(path := Path(folder, "graph.csv"), index=False)
        command("solve", "coloring", path, "--time-limit", 0)
        for problem in ("coloring", "sum-coloring", "branch-vertices", "rainbow-cycles", "rainbow-forest",
                        "weighted-coloring", "equitable-coloring", "bandwidth-coloring"):  # fmt: skip
            command("solve", problem, path, "--time-limit", 5)


def cycles(_: Path) -> None:
    result = chromip.solve("rainbow-cycles", generate.edge_colored(100_000, 500_000, 30), time_limit=10)
    singles = sum(len(cycle) == 1 for cycle in result.solution["cycles"])
    print(f"100,000 vertices: {result} in {result.seconds:.1f} s, {singles} single", flush=True)


def colorful(_: Path, sizes: tuple[int, ...] = (10**5, 10**6)) -> None:
    for n in sizes:
        graph = generate.vertex_colored(n, n * 3 // 2, 6, sizes=(5, 30))
        for problem in ("orthogonal-partition", "colorful-closure", "colorful-components")[: 3 if n == sizes[0] else 1]:
            result = chromip.solve(problem, graph)
            print(f"{n:,} vertices: {result} in {result.seconds:.1f} s, {result.stats['models']} models", flush=True)


def many_colors(_: Path) -> None:
    graph = generate.vertex_colored(4000, 8000, 9, sizes=(5, 30))
    for problem in ("orthogonal-partition", "colorful-closure", "colorful-components"):
        result = chromip.solve(problem, graph, time_limit=60)
        print(f"4,000 vertices, 9 colors: {result} in {result.seconds:.1f} s", flush=True)


def forests(_: Path) -> None:
    for n, m, colors, published in FORESTS:
        result = chromip.solve("rainbow-forest", generate.edge_colored(n, m, colors), time_limit=60)
        print(n, m, colors, f"GRASP {published}:", result, f"{result.seconds:.1f} s", flush=True)


def bin_packing(m):
    V, K, size = m.vertices, m.range("K", m.graph.n), m.vertex_data("size")
    x, used = m.binary("x", V, K), m.binary("used", K)
    m.require("one bin", (Sum(x[v, k] for k in K) == 1 for v in V))
    m.require("room", (Sum(size[v] * x[v, k] for v in V) <= 150 * used[k] for k in K))
    m.require("conflicts", (x[u, k] + x[v, k] <= 1 for u, v in m.edges for k in K))
    m.minimize(Sum(used[k] for k in K))


def declared(_: Path) -> None:
    for n, seconds in ((120, 10), (250, 60)):
        for density in (0.1, 0.5):
            graph, rng = generate.gnp(n, density), np.random.default_rng(0)
            nx.set_node_attributes(graph, dict(zip(graph, rng.integers(20, 101, n).tolist())), "size")
            result = chromip.solve(bin_packing, graph, time_limit=seconds)
            print(f"{n} items, density {density}: {result} in {result.seconds:.1f} s", flush=True)
    banded = sparse.diags([1.0] * 7, range(-3, 4), shape=(10_000, 10_000))
    for name, hessian in (("banded", banded), ("grid", nx.laplacian_matrix(nx.grid_2d_graph(100, 100)))):
        result = chromip.solve("star-coloring", hessian, time_limit=10)
        print(f"{name} Hessian: {result} in {result.seconds:.1f} s", flush=True)


def threads(_: Path) -> None:
    def right(n: int) -> bool:
        return chromip.solve("coloring", nx.cycle_graph(n), reduce=False, heuristics=False).objective == 2 + n % 2

    with ThreadPoolExecutor(8) as pool:
        began, count = time.monotonic(), sum(pool.map(right, list(range(4, 24)) * 8))
    print(f"8 threads: {count} of 160 right in {time.monotonic() - began:.1f} s")


if __name__ == "__main__":
    parts = [small, first_runs, large, hard, limits, cycles, colorful, many_colors, forests, declared, threads]
    for part in [globals()[name] for name in sys.argv[2:]] or parts:
        part(Path(sys.argv[1]))

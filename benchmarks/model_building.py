"""Time the assignment model for 50,000 edges and 20 colors in chromip, hand-written linopy and Pyomo.

Each is timed from the graph to the constraint matrix, best of three (Pyomo once).
It also measures the memory of a hub's neighbor sum.
"""

import timeit
import tracemalloc

import linopy
import networkx as nx
import numpy as np
import pandas as pd
import xarray as xr

import chromip
from chromip import Sum, generate

COLORS = 20


def assignment(m):
    V, E, K = m.vertices, m.edges, m.range("K", COLORS)
    x, w = m.binary("x", V, K), m.binary("w", K)
    m.minimize(Sum(w[k] for k in K))
    m.require("one color each", (Sum(x[v, k] for k in K) == 1 for v in V))
    m.require("neighbors differ", (x[u, k] + x[v, k] <= w[k] for u, v in E for k in K))
    m.require("use low colors first", (w[k] <= w[k - 1] for k in K[1:]))


def in_chromip(graph):
    return chromip.build(assignment, graph).to_linopy().matrices.A.nnz


def in_linopy(graph):
    with linopy.options as options:
        options["semantics"] = "v1"
        model = linopy.Model(sparse=True)
        V, K = pd.Index(list(graph), name="v"), pd.RangeIndex(COLORS, name="k")
        x, w = model.add_variables(coords=[V, K], binary=True), model.add_variables(coords=[K], binary=True)
        tail, head = (
            x.sel(v=xr.DataArray(ends, dims="e")).to_linexpr().drop_vars("v") for ends in np.array(graph.edges).T
        )
        model.add_objective(w.sum())
        model.add_constraints(x.sum("k") == 1)
        model.add_constraints(tail + head - w <= 0)
        model.add_constraints(w.isel(k=slice(1, None)) - w.shift(k=1).isel(k=slice(1, None)) <= 0)
        return model.matrices.A.nnz


def in_pyomo(graph):
    import pyomo.environ as pyomo
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

    model, K = pyomo.ConcreteModel(), range(COLORS)
    x = model.x = pyomo.Var(list(graph), K, domain=pyomo.Binary)
    w = model.w = pyomo.Var(K, domain=pyomo.Binary)
    model.colors = pyomo.Objective(expr=sum(w[k] for k in K))
    model.one = pyomo.Constraint(list(graph), rule=lambda _, v: sum(x[v, k] for k in K) == 1)
    model.differ = pyomo.Constraint(list(graph.edges), K, rule=lambda _, u, v, k: x[u, k] + x[v, k] <= w[k])
    model.low = pyomo.Constraint(K[1:], rule=lambda _, k: w[k] <= w[k - 1])
    return LinearStandardFormCompiler().write(model, mixed_form=True).A.nnz


def neighbor_sum(m):
    x = m.binary("x", m.vertices)
    m.require("dominated", (Sum(x[u] for u in m.neighbors(v)) >= 1 for v in m.vertices))


def main():
    graph = generate.sparse_connected(5000, 50_000)
    for build, repeats in ((in_chromip, 3), (in_linopy, 3), (in_pyomo, 1)):
        nonzeros = []
        seconds = min(timeit.repeat(lambda: nonzeros.append(build(graph)), number=1, repeat=repeats))
        print(f"{build.__name__}: {seconds:.2f} s, {nonzeros[0]:,} nonzeros")
    star = nx.star_graph(10_000)
    tracemalloc.start()
    chromip.build(neighbor_sum, star).compile()
    print(f"neighbor sum with a hub of degree 10,000: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")


if __name__ == "__main__":
    main()

"""The peers for vertex coloring, each in a process of its own that is ended at the time limit."""

import multiprocessing
import time

import networkx as nx


def gcol_exact(graph: nx.Graph, seconds: float, threads: int) -> tuple[str, int | None, int | None]:
    """GCol's backtracking, which has no time limit and gives nothing until it ends."""
    import gcol

    colors = max(gcol.node_coloring(graph, opt_alg=1).values()) + 1
    return "optimal", colors, colors


def plain_cpsat(graph: nx.Graph, seconds: float, threads: int) -> tuple[str, int | None, int | None]:
    """The textbook assignment model, with as many colors as a greedy coloring takes, low colors first."""
    from ortools.sat.python import cp_model

    began, colors = time.monotonic(), range(max(nx.greedy_color(graph).values()) + 1)
    model = cp_model.CpModel()
    x, used = {(v, c): model.new_bool_var("") for v in graph for c in colors}, [model.new_bool_var("") for _ in colors]
    for v in graph:
        model.add_exactly_one(x[v, c] for c in colors)
    for c in colors:
        model.add(used[c] <= used[max(c - 1, 0)])
        for v in graph:
            model.add_implication(x[v, c], used[c])
        for u, v in graph.edges:
            model.add_bool_or(~x[u, c], ~x[v, c])
    model.minimize(sum(used))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(seconds - (time.monotonic() - began), 0.01)
    solver.parameters.num_workers = threads
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return "unknown", None, None
    return solver.status_name(status).lower(), round(solver.objective_value), round(solver.best_objective_bound)


def run_peer(name: str, graph: nx.Graph, seconds: float, threads: int) -> dict:
    import gcol  # noqa: F401  (imported here so that no run pays for it)
    from ortools.sat.python import cp_model  # noqa: F401

    began = time.monotonic()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            outcome = pool.apply_async(
                {"gcol": gcol_exact, "plain-cpsat": plain_cpsat}[name], (graph, seconds, threads)
            ).get(seconds)
        except (multiprocessing.TimeoutError, RecursionError):
            outcome = "unknown", None, None
    return dict(zip(["status", "objective", "bound"], outcome)) | {"seconds": round(time.monotonic() - began, 2)}

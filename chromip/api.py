"""What users call."""

from __future__ import annotations

import math
import os
import runpy
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

from chromip import problems
from chromip.budget import Budget
from chromip.calling import name_of
from chromip.dsl import Model, Target
from chromip.dsl.declarations import MAX_NONZEROS
from chromip.edge_list import EdgeList, paused_collector
from chromip.engine import Board, Problem, pipeline
from chromip.engine.conflict import find_conflict
from chromip.engine.derived.race import run_derived
from chromip.engine.enumeration import enumerate_solutions
from chromip.engine.exchange import offer_solution
from chromip.engine.relaxation import bare_board
from chromip.engine.relaxation import relax as solve_relaxation
from chromip.engine.supervision import in_worker
from chromip.engine.task import Settings, Task
from chromip.engine.ties import held_at, with_ties_broken
from chromip.errors import ChromipWarning, InputError, InvalidAnswer, UnsupportedError
from chromip.graph import Graph
from chromip.io import as_edge_list
from chromip.result import FORMAT_VERSION, Progress, Result, Solutions, Status, plain

ProblemLike = str | os.PathLike[str] | Problem | Callable[..., None]
ROWS_SECONDS = 10  # for the rows of a conflict that a witness already explains


def problem(which: ProblemLike) -> Problem:
    """The `Problem` that a name, a formulation or a Python file stands for. `file.py:name` picks one of several."""
    if isinstance(which, Problem):
        return which
    if callable(which):
        return Problem(name_of(which), which)
    if not isinstance(which, str | os.PathLike):
        raise InputError(f"The problem must be a name such as 'coloring', a Problem or a function, not {which!r}.")
    stem, is_file, name = os.fspath(which).rpartition(".py")
    return (
        _problem_in(Path(stem + ".py"), name[1:]) if is_file and name[:1] in ":" else problems.problem(os.fspath(which))
    )


def _problem_in(path: Path, name: str) -> Problem:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Give a built-in problem's name, or the path of a Python file.")
    namespace = runpy.run_path(str(path), run_name="chromip_variant")
    own = {
        key: value
        for key, value in namespace.items()
        if isinstance(value, Problem) and not (value.name in problems.MODULES and value is problem(value.name))
    }
    own = own or {key: value for key, value in namespace.items() if _declares_a_model(value) and key[0] != "_"}
    chosen = [namespace[name]] if name in namespace else [] if name else list(own.values())
    if len(chosen) != 1:
        found = (
            f"Choose among {', '.join(own)} with {path}:NAME" if own else "Define one, as in `def my_variant(m): ...`"
        )
        raise InputError(f"{path} must give one Problem, or one function of a model `m`. {found}.")
    return problem(chosen[0])


def _declares_a_model(value: Any) -> bool:
    code = getattr(value, "__code__", None)
    if code is None or value.__module__ != "chromip_variant" or not code.co_argcount:
        return False
    return code.co_varnames[0] in ("m", "model") or value.__annotations__.get(code.co_varnames[0]) in (Model, "Model")


def reading_for(chosen: Problem, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """How a run with these parameters wants a matrix, repeated edges and loops to be read."""
    jacobian = chosen.arguments(parameters).get("jacobian", False)
    return {"jacobian": jacobian, "parallel": chosen.parallel_edges, "loops": chosen.loops}


def _instance(chosen: Problem, source: EdgeList, color: str) -> Graph:
    graph = Graph.from_edge_list(source, chosen.directed, chosen.parallel_edges, chosen.loops)
    if chosen.colors:
        return graph.colored(chosen.colors, color, chosen.partly_colored)
    for place, data in (("vertices", graph.vertex_data), ("edges", graph.edge_data)):
        if color != "color" and color in data:
            graph = graph.with_data(place, color=data[color])  # type: ignore[arg-type]
    return graph


def _unused(graph: Graph) -> list[str]:
    """A label that stands in for the color is not missed, though it no longer equals the colors' codes."""
    return [name for name in graph.unused() if not (name == "label" and "color" in graph.asked)]


def _derive(board: Board) -> None:
    run_derived(problems.relaxation, board)


def _task(
    which: ProblemLike, source: Any, color: str, parameters: Mapping[str, Any], settings: Settings, **reading: Any
) -> tuple[Task, Graph, EdgeList]:
    chosen = problem(which)
    given = as_edge_list(source, **reading_for(chosen, parameters), **reading)
    with paused_collector():
        graph = _instance(chosen, given, color)
    return pipeline.prepared(chosen, graph, parameters, settings, _derive), graph, given


def solve(
    problem: ProblemLike,
    graph: Any,
    solver: str = "auto",
    formulation: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    reduce: bool = True,
    heuristics: bool = True,
    *,
    color: str = "color",
    start: Mapping[str, Any] | Result | None = None,
    relax: bool = False,
    explain: bool = False,
    certificate: str | os.PathLike[str] | None = None,
    searches: Iterable[str] | None = None,
    solver_options: Mapping[str, Any] | None = None,
    max_nonzeros: int = MAX_NONZEROS,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    **parameters: Any,
) -> Result:
    """Solve a problem on a graph.

    Args:
        problem: a name, a `Problem`, or a function that declares a model.
        graph: a networkx graph, a path, a scipy matrix, a pandas edge table or a list of pairs. It is not modified.
        solver: `highs`, `scip`, `cpsat`, `sat`, `gurobi`, `cplex`, or another that linopy finds.
        formulation: one of the problem's; "none" for the searches alone.
        time_limit: seconds for the whole call.
        threads: the cores to use; all by default. With one, a seed repeats its result.
        seed: for all random choices.
        reduce: shrink the graph first.
        heuristics: run searches for answers and bounds.
        color: the attribute that holds the colors.
        start: an answer to begin from, as a `solution` or an earlier result.
        relax: solve only the formulation's LP relaxation, on the whole graph. Its value is the result's `bound`.
        explain: if the problem is infeasible, fill the result's `conflict`; for a coloring, also its `witness`.
        certificate: for a coloring, a file in which to store a proof of the bound, for `verify`.
        searches: run only the searches of these names.
        solver_options: passed to the named solver.
        max_nonzeros: the size past which a model is refused.
        scheduler: the address of a Dask scheduler, whose workers get the pieces.
        progress: called with a `Progress` several times a second.
        **parameters: the problem's own.

    Examples:
        >>> import chromip, networkx as nx
        >>> chromip.solve("coloring", nx.petersen_graph())
        Result(coloring: optimal, objective=3, bound=3)
    """
    named = None if searches is None else (searches,) if isinstance(searches, str) else tuple(searches)
    shortcuts = reduce and not relax, heuristics and not relax
    options = dict(solver_options or {})
    settings = Settings(
        solver, formulation, time_limit, threads, seed, *shortcuts, named, options, max_nonzeros, scheduler
    )
    budget = Budget(time_limit)
    task, instance, given = _task(problem, graph, color, parameters, settings)
    if certificate is not None or explain:
        from chromip import certificates
    if certificate is not None:
        if relax:
            raise InputError("A relaxation has no certificate. Leave out one of the two.")
        certificate = certificates.destination(
            task.problem, certificate, [graph] * isinstance(graph, str | os.PathLike)
        )
    with budget.cancelled_by_ctrl_c():
        if relax:
            inner, split = pipeline.transformed(task, instance)
            result = replace(solve_relaxation(inner, split.pieces[0], budget), problem=task.problem.name)
        else:
            result = pipeline.run(
                task, instance, budget, start.solution if isinstance(start, Result) else start, progress
            )
            if "tie_break" in result.stats:
                result = with_ties_broken(result, task, instance, budget)
        witnessed = explain and not relax and certificates.applies_to(task.problem)
        if certificate or witnessed:
            colored = pipeline.transformed(task, instance)[1].pieces[0]
            result = certificates.with_proof(result, colored, budget, certificate, witnessed)
        if explain and result.status == Status.INFEASIBLE:
            inner, split = pipeline.transformed(task, instance)
            conflict = find_conflict(inner, split.pieces[0], budget.slice(ROWS_SECONDS) if witnessed else budget)
            notes = result.notes + ["No conflict was found in the time left."] * (conflict is None and not witnessed)
            result = replace(result, conflict=conflict, notes=notes, seconds=round(budget.elapsed, 3))
    return replace(result, stats=result.stats | {"color": color, "unused": _unused(instance)}, given=given)


def solve_here(chosen: Problem, graph: Any, seconds: float, parameters: Mapping[str, Any], **settings: Any) -> None:
    """Run the methods in turn in this process, where what they compile can be seen."""
    task, instance, _ = _task(chosen, graph, "color", parameters, Settings(threads=1, in_process=True, **settings))
    pipeline.run(task, instance, Budget(seconds))


def solutions(
    problem: ProblemLike,
    graph: Any,
    limit: int | None = None,
    *,
    optimal: bool = True,
    solver: str = "auto",
    formulation: str = "auto",
    time_limit: float | None = None,
    color: str = "color",
    **options: Any,
) -> Solutions:
    """List a problem's solutions, each once up to renaming of interchangeable classes.

    Args:
        problem: as for `solve`.
        graph: as for `solve`.
        limit: the most to list; by default all.
        optimal: list only optimal ones; else any, the best first.
        solver: as for `solve`.
        formulation: the one whose solutions are listed.
        time_limit: seconds for the whole call.
        color: as for `solve`.
        **options: the problem's parameters, and other arguments of `solve`.
    """
    if limit is not None and not (isinstance(limit, Integral) and limit > 0):
        raise InputError(f"The limit must be a whole number, at least 1; not {limit!r}.")
    budget = Budget(time_limit)
    best = solve(problem, graph, solver, formulation, time_limit, color=color, **options)
    if best.status != Status.OPTIMAL and (optimal or best.solution is None):
        return Solutions([best] * (best.solution is not None), complete=best.status == Status.INFEASIBLE)
    settings = Settings(
        solver, formulation, None, options.get("threads"), max_nonzeros=options.get("max_nonzeros", MAX_NONZEROS)
    )
    task, instance, _ = _task(problem, best.given, color, best.parameters, settings)
    if task.problem.through:
        raise UnsupportedError(f"{task.problem.name} has no model of its own to list from. Declare it with m.coloring.")
    optima = [best.objective, *([best.stats["tie_break"]["objective"]] if "tie_break" in best.stats else [])] * optimal
    board = Board(replace(held_at(task, *optima), values={**task.values, "reduce": False}), instance, budget)
    with budget.cancelled_by_ctrl_c():
        told = in_worker("the listing", partial(enumerate_solutions, board, limit), budget)
    found: dict[Any, Result] = {}
    for place, witness in enumerate(filter(None, told)):
        own = {name: value for name, value in witness.solution.items() if name in (best.solution or {})}
        value = best.objective if optimal else witness.objective
        status = best.status if value == best.objective else Status.FEASIBLE
        found.setdefault(
            repr(plain(own)) if task.problem.check else place,
            replace(best, status=status, objective=value, solution=own),
        )
    return Solutions(found.values(), complete=told[-1:] == [None])


def build(
    problem: ProblemLike,
    graph: Any,
    formulation: str = "auto",
    *,
    compact: bool = True,
    color: str = "color",
    max_nonzeros: int = MAX_NONZEROS,
    **parameters: Any,
) -> Model:
    """Declare a formulation on the whole graph, to print it or to take `model.to_linopy()`.

    With `compact`, lazy families are written out, or an `UnsupportedError` says why they cannot be.
    """
    model = declared(problem, graph, formulation, Target(compact, max_nonzeros=max_nonzeros), color=color, **parameters)
    model.flat  # noqa: B018 (expanding is what finds most mistakes)
    return model


def declared(
    problem: ProblemLike, graph: Any, formulation: str, target: Target, /, color: str = "color", **parameters: Any
) -> Model:
    settings = Settings(formulation=formulation, reduce=False, heuristics=False)
    task, instance, _ = _task(problem, graph, color, parameters, settings)
    inner, split = pipeline.transformed(task, instance)
    known = bare_board(inner, split.pieces[0], Budget()).known()
    return inner.declare(split.pieces[0], formulation, target, known)


def verify(
    graph: Any,
    result: Result | Mapping[str, Any],
    problem: ProblemLike | None = None,
    *,
    certificate: str | os.PathLike[str] | None = None,
    **reading: Any,
) -> float:
    """Check a result's answer against a graph without a solver, and return its objective.

    Raises `InvalidAnswer` if the answer breaks a rule or its stated objective is wrong. The bound is checked only by a
    `certificate` that `solve` stored; if the result has no answer, the certified bound is returned. A certificate that
    the result declares incomplete gives a warning. Options of `read` apply to a graph that is given as a path.
    """
    objective, bound = verified(graph, result, problem, certificate, reading)
    return bound if objective is None else objective


def verified(graph: Any, result: Any, problem: ProblemLike | None, certificate: Any, reading: Any) -> tuple[Any, Any]:
    """The answer's objective and the certified bound; None for one that is not there."""
    stored = vars(result) if isinstance(result, Result) else result
    if not isinstance(stored, Mapping) or not {"problem", "solution", "objective"} <= stored.keys():
        raise InputError("This is not a chromip result: it needs the fields problem, objective and solution.")
    if stored.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"The result has format version {stored['format_version']!r}. Upgrade chromip to read it.")
    if stored["solution"] is None and certificate is None:
        raise InvalidAnswer(f"The result holds no answer; its status is {stored.get('status')}.")
    if problem is None and stored["problem"] not in problems.MODULES:  # a stored file must never name code to run
        raise InputError(f"{stored['problem']!r} is not a built-in problem. Pass it as problem= (--problem FILE.py).")
    color = (stored.get("stats") or {}).get("color", "color")
    task, instance, _ = _task(
        problem or stored["problem"], graph, color, stored.get("parameters") or {}, Settings(), **reading
    )
    objective = None if stored["solution"] is None else _checked_answer(stored, task, instance)
    return objective, None if certificate is None else _checked_bound(stored, task, instance, Path(certificate))


def _checked_bound(stored: Mapping[str, Any], task: Task, instance: Graph, certificate: Path) -> int:
    from chromip import certificates

    certificates.ensure_applies_to(task.problem)
    bound = certificates.certified_bound(pipeline.transformed(task, instance)[1].pieces[0], certificate)
    infeasible, k = stored.get("status") == Status.INFEASIBLE, task.values.get("k")
    claimed = (math.inf if k is None else k + 1) if infeasible else stored.get("bound")
    if isinstance(claimed, int | float) and bound < claimed:
        shortfall = f"The certificate proves the bound {bound}, but the result states {claimed}."
        stated = (stored.get("stats") or {}).get("certificate")
        if not isinstance(stated, Mapping) or stated.get("complete") is not False or stated.get("bound") != bound:
            raise InvalidAnswer(shortfall)
        warnings.warn(shortfall, ChromipWarning, stacklevel=4)
    return bound


def _checked_answer(stored: Mapping[str, Any], task: Task, instance: Graph) -> float:
    board = bare_board(task, instance, Budget())
    offer_solution(board, stored["solution"])
    claimed, bound = stored["objective"], stored.get("bound")
    slack = 0 if isinstance(board.cost, int) else 1e-12 * abs(board.cost)
    if not isinstance(claimed, int | float) or abs(claimed - board.objective) > slack:
        raise InvalidAnswer(f"The result states the objective {claimed}, but its answer has {board.objective}.")
    if board.cost > board.ceiling:
        raise InvalidAnswer(
            f"The answer's objective, {board.objective}, misses the target {board.sign * board.ceiling}."
        )
    gap = board.cost - board.sign * bound if isinstance(bound, int | float) else float("inf")
    if gap < -slack or (stored.get("status") == Status.OPTIMAL and gap > slack):
        raise InvalidAnswer(
            f"The bound {bound} does not fit the status {stored.get('status')} and objective {claimed}."
        )
    return board.objective

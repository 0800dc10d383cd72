"""Solving a problem on a graph."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from chromip.api.lookup import ProblemLike, entry_point
from chromip.api.plans import Plan, as_plan
from chromip.api.repairing import repaired, usable_start, with_fixed
from chromip.api.tasks import joined_parameters, task_for
from chromip.api.transformed_plans import Transformed
from chromip.core.budget import Budget, Event
from chromip.core.errors import InputError
from chromip.core.graph import Graph
from chromip.dsl.declarations import MAX_NONZEROS
from chromip.engine import Problem, pipeline
from chromip.engine.conflict import find_conflict
from chromip.engine.relaxation import relax as solve_relaxation
from chromip.engine.tally import LOG
from chromip.engine.task import Settings, Task
from chromip.methods.ties import solve_goals
from chromip.results.result import Progress, Result, Status

ROWS_SECONDS = 20  # for the rows of a conflict that a witness already explains; a slow host needs half to start


@entry_point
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
    start: Plan | None = None,
    fix: Plan | None = None,
    gap: float | None = None,
    cancel: Event | None = None,
    relax: bool = False,
    explain: bool = False,
    certificate: str | os.PathLike[str] | None = None,
    searches: Iterable[str] | None = None,
    solver_options: Mapping[str, Any] | None = None,
    max_nonzeros: int = MAX_NONZEROS,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    parameters: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Result:
    """Solve a problem on a graph.

    Args:
        problem: a name, a `Problem`, or a function that declares a model.
        graph: a networkx graph, or a path or object that `read` takes. It is not modified.
        solver: `highs`, `scip`, `cpsat`, `sat`, `gurobi`, `cplex`, or another that linopy finds.
        formulation: one of the problem's; "none" for the searches alone.
        time_limit: seconds for the whole call.
        threads: the cores to use; all by default. With one, a seed repeats its result.
        seed: for all random choices.
        reduce: shrink the graph first.
        heuristics: run searches for answers and bounds.
        color: the attribute that holds the colors.
        start: a plan to begin from: a `solution`, a result, a table or its file. It may be partial, or break rules.
        fix: a plan, or a part of one, that the answer must keep.
        gap: stop once the bound is within this share of the objective.
        cancel: anything with `is_set()`, such as a `threading.Event`. Setting it acts as Ctrl-C does.
        relax: solve only the formulation's LP relaxation, on the whole graph. The result has its `bound` and `point`.
        explain: if the problem is infeasible, fill the result's `conflict`; for a coloring, also its `witness`.
        certificate: for a coloring, a file in which to store a proof of the bound, for `verify`.
        searches: run only the searches of these names.
        solver_options: passed to the named solver.
        max_nonzeros: the size past which a model is refused.
        scheduler: the address of a Dask scheduler, whose workers get the pieces.
        progress: called with a `Progress` several times a second.
        parameters: the problem's own, whatever their names.
        **keywords: the problem's parameters, and the options of `read`.

    Examples:
        >>> import chromip, networkx as nx
        >>> chromip.solve("coloring", nx.petersen_graph())
        Result(coloring: optimal, objective=3, bound=3)
    """
    if isinstance(searches, str):
        searches = [searches]
    settings = Settings(
        solver=solver,
        formulation=formulation,
        time_limit=time_limit,
        threads=threads,
        seed=seed,
        reduce=reduce and not relax,
        heuristics=heuristics and not relax,
        searches=None if searches is None else tuple(searches),
        solver_options=dict(solver_options or {}),
        max_nonzeros=max_nonzeros,
        scheduler=scheduler,
        gap=gap,
    )
    extras = Extras(color, start, relax, explain, certificate, progress, fix, cancel)
    if isinstance(start, Repair):
        extras = extras._replace(start=start.plan, repairs=True)
    return solve_with(problem, graph, joined_parameters(problem, parameters, keywords), settings, extras)


@entry_point
def repair(problem: ProblemLike, graph: Any, plan: Plan, **options: Any) -> Result:
    """Make a plan valid with the fewest changes, and among such answers take the best.

    Args:
        problem: as for `solve`.
        graph: as for `solve`. Vertices may have come or gone since the plan was made.
        plan: as for `start`. What it does not say is no change.
        **options: as for `solve`.

    Returns:
        A result with `changes`. Its objective and bound are the problem's own, among the answers with so few changes.
    """
    if "start" in options or options.get("relax"):
        raise InputError("A repair starts from its plan, and has no relaxation. Leave out start= and relax=.")
    return solve(problem, graph, start=Repair(plan), **options)


class Repair(NamedTuple):
    """As a start, it asks for the fewest changes to its plan."""

    plan: Plan


class Extras(NamedTuple):
    """The arguments of `solve` that concern the call, and not its methods."""

    color: str = "color"
    start: Plan | None = None
    relax: bool = False
    explain: bool = False
    certificate: str | os.PathLike[str] | None = None
    progress: Callable[[Progress], None] | None = None
    fix: Plan | None = None
    cancel: Event | None = None
    repairs: bool = False  # the start, with as few changes as can be


def solve_with(
    problem: ProblemLike, graph: Any, parameters: Mapping[str, Any], settings: Settings, extras: Extras
) -> Result:
    """The steps of `solve`."""
    if extras.cancel is not None and not callable(getattr(extras.cancel, "is_set", None)):
        raise InputError(f"cancel= takes something with is_set(), such as a threading.Event; not {extras.cancel!r}.")
    budget = Budget(settings.time_limit, event=extras.cancel)
    task, instance, given = task_for(problem, graph, extras.color, parameters, settings)
    certificate = _certificate_file(task, graph, extras)
    LOG.info("solving %s on %d vertices and %d edges", task.problem.name, instance.n, instance.m)
    with budget.cancelled_by_ctrl_c():
        if task.problem.through and (extras.fix is not None or extras.repairs):
            result = _run_transformed(Transformed(task, instance), budget, extras)
        else:
            result = _run(task, instance, budget, certificate, extras)
    LOG.info("%s: %s (%s) after %.2f s", result.problem, result.status, result.stop, result.seconds)
    unused = [] if result.status == "unknown" else _unused(instance)  # time may have run out before the data was read
    return replace(result, stats=result.stats | {"color": extras.color, "unused": unused}, given=given)


def _run(task: Task, instance: Graph, budget: Budget, certificate: Path | None, extras: Extras) -> Result:
    if extras.fix is not None:
        task = with_fixed(task, as_plan(extras.fix))
    result = _relaxed(task, instance, budget) if extras.relax else _solved(task, instance, budget, extras)
    if certificate or extras.explain:
        return _with_reasons(result, task, instance, budget, certificate, extras)
    return result


def _run_transformed(inner: Transformed, budget: Budget, extras: Extras) -> Result:
    start, fix = (None if plan is None else inner.plan(plan) for plan in (extras.start, extras.fix))
    return inner.result(_run(inner.task, inner.graph, budget, None, extras._replace(start=start, fix=fix)))


def _certificate_file(task: Task, graph: Any, extras: Extras) -> Path | None:
    """Where the certificate goes. A bad place is refused before any time is spent."""
    if extras.certificate is None:
        return None
    if extras.relax or extras.fix is not None or extras.repairs:
        raise InputError("A relaxation, a repair and a run with a fixed part have no certificate. Leave it out.")
    from chromip.api import certificates

    inputs = [graph] if isinstance(graph, str | os.PathLike) else []
    return certificates.destination(task.problem, extras.certificate, inputs)


def _relaxed(task: Task, instance: Graph, budget: Budget) -> Result:
    inner, split = pipeline.transformed(task, instance)
    return replace(solve_relaxation(inner, split.pieces[0], budget), problem=task.problem.name)


def _solved(task: Task, instance: Graph, budget: Budget, extras: Extras) -> Result:
    if extras.start is None:
        return solve_goals(task, instance, budget, None, extras.progress)
    plan = as_plan(extras.start)
    if extras.repairs:
        return repaired(task, instance, budget, plan, extras.progress)
    start, notes = usable_start(task, instance, budget, plan)
    result = solve_goals(task, instance, budget, start, extras.progress)
    return replace(result, notes=[*notes, *result.notes])


def _with_reasons(
    result: Result, task: Task, instance: Graph, budget: Budget, certificate: Path | None, extras: Extras
) -> Result:
    """The result with a certificate or a witness of its bound, and with the rows that make it infeasible."""
    from chromip.api import certificates

    inner, split = pipeline.transformed(task, instance)
    is_whole_problem = not (extras.relax or extras.repairs) and extras.fix is None
    witnessed = extras.explain and is_whole_problem and certificates.applies_to(task.problem)
    if certificate or witnessed:
        result = certificates.with_proof(result, split.pieces[0], budget, certificate, witnessed)
    if not extras.explain or result.status != Status.INFEASIBLE:
        return result
    conflict = find_conflict(inner, split.pieces[0], budget.slice(ROWS_SECONDS) if witnessed else budget)
    if conflict is None and not witnessed:
        result = replace(result, notes=[*result.notes, "No conflict was found in the time left."])
    return replace(result, conflict=conflict, seconds=round(budget.elapsed, 3))


def _unused(graph: Graph) -> list[str]:
    """A label that stands in for the color is not missed, though it no longer equals the colors' codes."""
    return [name for name in graph.unused() if not (name == "label" and "color" in graph.asked)]


def solve_here(chosen: Problem, graph: Any, seconds: float, parameters: Mapping[str, Any], **settings: Any) -> None:
    """Run the methods in turn in this process, where what they compile can be seen."""
    task, instance, _ = task_for(chosen, graph, "color", parameters, Settings(threads=1, in_process=True, **settings))
    pipeline.run(task, instance, Budget(seconds))

"""The one planner: which methods take part, under the run's flags and the model's facts."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import partial

from chromip.analysis.lean import lean
from chromip.analysis.obstacle import Obstacle
from chromip.core.calling import name_of
from chromip.core.errors import UnsupportedError
from chromip.core.graph import Graph
from chromip.dsl import Model
from chromip.engine.context import Context
from chromip.engine.method import NAMED_BY_FORMULATION, Entrant, Fit, Kind, Method, Seat
from chromip.engine.problem import Route, Search
from chromip.engine.route import run_route
from chromip.engine.schedule import LONG_SHOT
from chromip.engine.task import FALLBACKS, NO_MODEL, Settings, Task

TINY, TINY_WITH_LAZY_ROWS = 120, 25  # so few variables are solved as written before anything else is loaded
INTEGER_SIZE = 6  # in binaries


def own_entrants(task: Task, graph: Graph) -> list[Entrant]:
    """Those that the problem lists in its `race`; or else its formulation, as it is written."""
    problem, settings = task.problem, task.settings
    listed: list[Route | Search] = [Route(task.formulation)]
    if problem.race and settings.formulation not in problem.formulations:
        listed = list(task.call(problem.race, graph))
    if settings.searches is not None:
        named = [Search(one) for one in problem.other_searches if name_of(one) in settings.searches]
        listed = [*named, *(one for one in listed if isinstance(one, Route))]

    entrants: dict[str, Entrant] = {}
    for one in listed:
        is_wanted = settings.heuristics if isinstance(one, Search) else settings.formulation != NO_MODEL
        if is_wanted:
            method = _as_method(one, task)
            assert isinstance(method.applies, Fit)
            entrant = _entrant(method, method.applies, settings)
            entrants.setdefault(entrant.name, entrant)
    return list(entrants.values())


def _as_method(listed: Route | Search, task: Task) -> Method:
    if isinstance(listed, Search):
        return Method(name_of(listed.function), Kind.SEARCH, Fit(listed.share), partial(_search, listed))
    solver = listed.solver or task.problem.solvers.get(listed.formulation)
    fit = Fit(listed.share, solver, options=listed.options if listed.solver else {})
    return Method(listed.formulation, Kind.MODEL, fit, partial(_formulation, listed.formulation))


def _search(search: Search, context: Context, seat: Seat) -> None:
    context.board.task.call(search.function, context.board.graph, context.board)


def _formulation(name: str, context: Context, seat: Seat) -> None:
    run_route(context.board, name, *seat)


def _entrant(method: Method, fit: Fit, settings: Settings) -> Entrant:
    if method.kind in (Kind.SEARCH, Kind.INNER):
        return Entrant(method, fit)
    if settings.solver != "auto":
        return Entrant(method, fit, (settings.solver,))
    return Entrant(method, fit, tuple(dict.fromkeys((fit.solver or FALLBACKS[0], *FALLBACKS))))


def make_lean(context: Context) -> None:
    """Hold a very large model in a leaner way, here and wherever the board's task is declared from now on."""
    board, settings = context.board, context.settings
    is_free = settings.formulation in ("auto", NO_MODEL) and settings.solver == "auto" and settings.searches is None
    if board.task.derives and settings.reduce and is_free and (found := lean(context.model)):
        found.apply(context.model)
        board.task = board.task.retold(found.apply)


def planned(context: Context, kinds: Collection[Kind] = tuple(Kind)) -> Iterator[Entrant | tuple[Method, Obstacle]]:
    """Each wanted method as an entrant, or with what blocks it. A fact is worked out only when its turn comes."""
    task, graph = context.board.task, context.board.graph
    if not task.derives or context.model.column_family:
        yield from own_entrants(task, graph)
        return
    for method in task.problem.methods:
        if method.kind in kinds and _is_wanted(method, task):
            found = _derived(method, context)
            yield (method, found) if isinstance(found, Obstacle) else found
    yield from (one for one in own_entrants(task, graph) if not one.solvers)


def named_route(context: Context) -> Entrant | None:
    """The derived model that --formulation names, unless the problem has a formulation of that name."""
    problem, name = context.board.task.problem, context.settings.formulation
    for method in problem.methods:
        if method.kind in NAMED_BY_FORMULATION and method.name == name and name not in problem.formulations:
            found = _derived(method, context)
            if isinstance(found, Obstacle):
                raise UnsupportedError(f"The formulation {name} cannot be derived: {found} stands in the way.")
            return found
    return None


def _derived(method: Method, context: Context) -> Entrant | Obstacle:
    task = context.board.task
    if method.kind is Kind.ROUTE and _routes_race(task.settings) and (cause := context.facts.too_little_time):
        return cause
    fit = method.applies if isinstance(method.applies, Fit) else method.applies(context.facts)
    if isinstance(fit, Obstacle):
        return fit
    if method.kind is Kind.MODEL:
        method = method._replace(name=task.formulation)
        fit = fit._replace(solver=task.problem.solvers.get(task.formulation, fit.solver))
    if method.kind not in (Kind.SEARCH, Kind.INNER) and not _routes_race(task.settings):  # nothing can outdo it
        fit = fit._replace(promise=max(fit.promise, Fit().promise), needs_answer=False)
    elif method.kind in (Kind.MODEL, Kind.ROUTE) and context.facts.is_huge:
        fit = fit._replace(promise=min(fit.promise, LONG_SHOT), needs_answer=True)
    return _entrant(method, fit, task.settings)


def _is_wanted(method: Method, task: Task) -> bool:
    """Whether the run's flags let a derived method take part."""
    settings = task.settings
    if method.kind is Kind.MODEL:
        return settings.formulation != NO_MODEL
    if method.kind is Kind.REDUCTION:
        return settings.reduce and settings.formulation == "auto"
    if method.kind is Kind.INNER:
        is_free = settings.formulation in ("auto", NO_MODEL) and settings.searches is None
        return settings.reduce and is_free and not task.problem.searches
    if method.kind is Kind.ROUTE:
        return _routes_race(settings)
    names = {method.name, *task.problem.former_searches}
    is_named = settings.searches is None or not names.isdisjoint(settings.searches)
    return settings.heuristics and is_named and (settings.reduce or not method.reduces)


def _routes_race(settings: Settings) -> bool:
    return settings.reduce and settings.formulation == "auto" and settings.solver == "auto"


def is_tiny(model: Model, settings: Settings) -> bool:
    """Whether to try the model as it is written first, since loading the searches would take longer."""
    size = sum(x.size * (INTEGER_SIZE if x.kind == "integer" else 1) for x in model.variables.values())
    is_small = size <= (TINY_WITH_LAZY_ROWS if model.statement.lazy_structures else TINY)
    return is_small and settings.searches is None and settings.formulation != NO_MODEL


def in_turn(entrants: list[Entrant]) -> list[Entrant]:
    """The same order, but among the models the most promising comes first."""
    models = iter(sorted((one for one in entrants if one.solvers), key=lambda one: -one.fit.promise))
    return [next(models) if one.solvers else one for one in entrants]

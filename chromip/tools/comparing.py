"""Running formulations alone, on many graphs, solvers and seeds."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from chromip import api
from chromip.api.lookup import entry_point
from chromip.api.tasks import joined_parameters, parted_options
from chromip.backends.registry import ensure_available
from chromip.core.edge_list import EdgeList
from chromip.core.errors import InputError, SolverError, UnsupportedError
from chromip.engine import Problem
from chromip.io import as_edge_list
from chromip.results.comparison import COLUMNS, Comparison, Row, gap_between
from chromip.results.result import Result, Stop
from chromip.tools.batch_store import sources


@entry_point
def compare(
    problem: api.ProblemLike,
    graph: Any,
    formulations: Iterable[str] | None = None,
    solvers: Iterable[str] = ("highs",),
    *,
    time_limit: float = 10,
    threads: int | None = None,
    seeds: int | Iterable[int] = 1,
    solver_options: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] | None = None,
    parameters: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Comparison:
    """Run each formulation alone on each solver, without reductions or searches.

    Args:
        problem: as for `solve`.
        graph: as for `solve`; or a folder, or a list of files, folders or networkx graphs.
        formulations: by default, all.
        solvers: their names.
        time_limit: seconds for each run.
        threads: the cores of a run.
        seeds: how many, or which.
        solver_options: for a study of one solver.
        progress: called with a line of text before each run.
        parameters: as for `solve`.
        **keywords: the problem's parameters, and the options of `read`.
    """
    given = joined_parameters(problem, parameters, keywords)
    study = Study(api.problem(problem), given, time_limit, threads, solver_options, progress)
    return Comparison(study.rows(graph, formulations, solvers, seeds))


@dataclass
class Study:
    """`keywords` has the problem's parameters, and the options of `read`."""

    problem: Problem
    keywords: Mapping[str, Any]
    time_limit: float
    threads: int | None
    solver_options: Mapping[str, Any] | None
    progress: Callable[[str], None] | None

    def rows(
        self, graphs: Any, formulations: Iterable[str] | None, solvers: Iterable[str], seeds: int | Iterable[int]
    ) -> Iterator[Row]:
        """One at a time. All graphs are read and all names checked before the first run."""
        asked = _names(formulations or self.problem.solved_as.formulations)
        names, solvers, seeds = [self.problem.formulation(one)[0] for one in asked], _names(solvers), _seeds(seeds)
        for solver in solvers:
            ensure_available(solver)
        if self.solver_options and len(solvers) > 1:
            raise InputError("Options belong to one solver. Name just that one, or leave them out.")
        graphs, done = list(self._read(graphs)), 0
        total = len(graphs) * len(names) * len(solvers) * len(seeds)
        for (title, graph), name in itertools.product(graphs, names):
            self._tell(f"{done + 1} of {total}: {name}, its LP")
            about = dict.fromkeys(COLUMNS) | {"graph": title, "formulation": name} | self._about(graph, name)
            for solver, seed in itertools.product(solvers, seeds):
                self._tell(f"{(done := done + 1)} of {total}: {name} on {solver}")
                yield about | {"solver": solver, "seed": seed} | self._outcome(graph, name, solver, seed)

    @property
    def _options(self) -> dict[str, Any]:
        return parted_options(self.problem, self.keywords)[0]

    def _tell(self, line: str) -> None:
        if self.progress:
            self.progress(line)

    def _read(self, given: Any) -> Iterator[tuple[str, EdgeList]]:
        own = {one.name: self.keywords[one.name] for one in self.problem.parameters if one.name in self.keywords}
        reading = api.reading_for(self.problem, own) | parted_options(self.problem, self.keywords)[1]
        is_a_list = isinstance(given, list | tuple) and len(given) > 0 and all(map(_is_a_whole_graph, given))
        if not (is_a_list or isinstance(given, str | os.PathLike)):
            yield "graph 0", as_edge_list(given, **reading)
            return
        found = list(sources(given if is_a_list else [given], reading, None))
        if not found:
            raise InputError(f"There is no file in {given}.")
        for source in found:
            if isinstance(source.graph, InputError):
                raise source.graph
            if source.place is None:
                yield source.name, as_edge_list(source.graph, **reading)
            elif reading.get("index") in (None, source.place):
                yield source.name, as_edge_list(source.graph)

    def _solved(self, graph: EdgeList, name: str, solver: str, seed: int, **more: Any) -> Result:
        own = {one.name for one in self.problem.parameters}
        options = {key: value for key, value in self._options.items() if key not in own}
        options["parameters"] = {key: value for key, value in self._options.items() if key in own}
        options |= {"time_limit": self.time_limit, "threads": self.threads, "reduce": False, "heuristics": False}
        result = api.solve(self.problem, graph, solver, name, seed=seed, **options, **more)
        if result.stop == Stop.INTERRUPTED:
            raise KeyboardInterrupt
        return result

    def _about(self, graph: EdgeList, name: str) -> Row:
        """The size of the linear model, with what products, extremes and logic become; and the value of its LP."""
        about: Row = {}
        try:
            model = api.build(self.problem, graph, name, compact=False, **self._options)
            if model.column_family:
                about["rows"] = sum(one.size for one in model.families.values())
            else:
                program = model.compile()
                about |= {"rows": program.rows.size, "columns": program.width - 1, "nonzeros": program.rows.matrix.nnz}
            relaxed = self._solved(graph, name, "highs", 0, relax=True)
            about["lp"] = relaxed.bound if relaxed.stop == Stop.RELAXED else None
        except (UnsupportedError, SolverError) as error:
            about["note"] = str(error)
        return about

    def _outcome(self, graph: EdgeList, name: str, solver: str, seed: int) -> Row:
        try:
            result = self._solved(graph, name, solver, seed, solver_options=self.solver_options)
        except (UnsupportedError, SolverError) as error:
            return {"status": "refused", "note": str(error)}
        row = {key: getattr(result, key) for key in ("status", "objective", "bound", "seconds")}
        row |= {key: result.stats.get(key) for key in ("root", "nodes", "cuts")}
        return row | {"gap": gap_between(result.bound, result.objective)}


def _is_a_whole_graph(item: Any) -> bool:
    return isinstance(item, str | os.PathLike) or hasattr(item, "is_multigraph")


def _names(given: Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _seeds(given: int | Iterable[int]) -> list[int]:
    seeds = list(range(given)) if isinstance(given, int) else list(given) if isinstance(given, Iterable) else []
    if not seeds or not all(isinstance(seed, int) for seed in seeds):
        raise InputError(f"seeds takes a number from 1 up, or a list of whole numbers; not {given!r}.")
    return seeds

"""The declaration of a problem."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from chromip.core.calling import name_of
from chromip.core.errors import ModelError, unknown
from chromip.core.graph import Place
from chromip.core.solution import SHAPES, Shape
from chromip.engine.extension import BothChecks, Extended
from chromip.engine.method import NAMED_BY_FORMULATION, Kind, Method
from chromip.engine.parameters import Parameter, parameters_of
from chromip.reductions.split import Reduction, Split

Formulation = Callable[..., None]
SUPPLIED = ("reduce", "heuristics")  # what any function may ask for besides the problem's parameters
FOR_REDUCTIONS = ("shape", "budget", "floor", "combine", "evaluate")  # what a reduction may ask for besides


def takes(*, directed: bool = False, colors: Place | None = None) -> Callable[[Formulation], Formulation]:
    """Say what a plain function needs of its graph: its directions, or colors on its "vertices" or "edges"."""

    def marked(function: Formulation) -> Formulation:
        vars(function)["takes"] = {"directed": directed, "colors": colors, "partly_colored": bool(colors)}
        return function

    return marked


@dataclass(frozen=True)
class Route:
    """A formulation in a race. `share` is its claim on the cores at the start; after that, progress counts too."""

    formulation: str
    solver: str | None = None
    share: float = 1
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Search:
    """A long search in a race."""

    function: Callable[..., None]
    share: float = 1


@dataclass(frozen=True, eq=False)
class Problem:
    """What a valid answer is, what it costs, and the ways to find one.

    Only a name and a formulation are needed. Every function named here also receives, by name, the parameters that it
    asks for.

    Attributes:
        formulations: one function of a `Model`, or several by name; the first is the default.
        solution: the shape of answers: "classes", "vertices", "edges", or a `Shape`.
        check: `check(graph, answer)` returns the objective, or raises `InvalidAnswer`. Without it, the model's own
            rows are the check.
        sense: "min" or "max". Needed with a checker; otherwise the formulation says.
        parameters: those that the formulations' signatures do not describe well enough.
        colors: whether "vertices" or "edges" must have colors.
        directed: keep the directions of a directed graph.
        prepare: `prepare(graph)` checks the whole graph, and returns values that other functions can ask for by name.
            Its entry "notes" is shown to the user; so is "if_infeasible", in that case.
        derived: the names of those values, where formulations ask for them.
        reductions: those that are safe for this problem.
        combine: `sum` or `max`: how the pieces' objectives make the whole one's.
        trivial: `trivial(graph)` returns an instant answer (or None) and bound (or None).
        searches: quick ones, each `search(graph, board)`, run in turn before any model.
        race: `race(graph)` lists the `Route`s and `Search`es that `auto` runs side by side; with one thread, in turn.
        other_searches: more that can be asked for by name.
        solvers: for a formulation, the solver that `auto` tries first.
        target: the parameter, if any, that asks only for an answer at least that good.
        through: a reduction and another problem, to be solved in place of this one.
        partly_checked: the checker misses some rules, so only the model's own answers count.
        partly_colored: some of the vertices or edges may lack a color.
        parallel_edges: keep each of several parallel edges, and do not merge them.
        loops: a loop is no mistake in its graphs. Its weight becomes the vertex attribute "gap".
        preferred: the formulation that `auto` solves, if not the first.
        former_searches: names that still stand for the derived searches, which took their place.
        shows_variables: a solution has the model's variables too, though the problem has a checker.
        methods: those to derive from the formulation. `solve` fills them in for a problem without a `race`.
        base: the problem that this one extends, which is a relaxation of it.
        plain: run every loop over real labels. That is slow, and is what the fast way must agree with.
    """

    name: str
    formulations: Any = field(default_factory=dict)
    _: KW_ONLY
    summary: str = ""
    solution: Any = None
    check: Callable[..., float] | None = None
    sense: Literal["min", "max"] = "min"
    parameters: Sequence[Parameter] = ()
    colors: Place | None = None
    directed: bool = False
    prepare: Callable[..., dict[str, Any]] | None = None
    derived: Sequence[str] = ()
    reductions: Sequence[Reduction] = ()
    combine: Callable[..., Any] = sum
    trivial: Callable[..., tuple[Any, Any]] | None = None
    searches: Sequence[Callable[..., None]] = ()
    race: Callable[..., Sequence[Route | Search]] | None = None
    other_searches: Sequence[Callable[..., None]] = ()
    solvers: Mapping[str, str] = field(default_factory=dict)
    target: str | None = None
    through: tuple[Callable[..., Split], Problem] | None = None
    partly_checked: bool = False
    partly_colored: bool = False
    parallel_edges: bool = False
    loops: bool = False
    plain: bool = False
    preferred: str | None = None
    former_searches: Sequence[str] = ()
    shows_variables: bool = False
    methods: Sequence[Method] = ()
    base: Problem | None = None

    def __post_init__(self) -> None:
        def normalize(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        if callable(self.formulations):
            normalize("summary", self.summary or (inspect.getdoc(self.formulations) or "").partition("\n")[0])
            for name, value in getattr(self.formulations, "takes", {}).items():
                normalize(name, getattr(self, name) or value)
            normalize("formulations", {name_of(self.formulations): self.formulations})
        if isinstance(self.solution, str):
            if self.solution not in SHAPES:
                raise unknown("shape of solution", self.solution, SHAPES)
            normalize("solution", SHAPES[self.solution])
        declared = [*SUPPLIED, *self.derived, *(parameter.name for parameter in self.parameters)]
        normalize("parameters", (*self.parameters, *parameters_of(self.formulations.values(), declared)))
        for fault, message in self._rules():
            if fault:
                raise ModelError(f"The problem {self.name!r} {message}.")

    def _rules(self) -> list[tuple[Any, str]]:
        clash = [parameter.name for parameter in self.parameters if parameter.name in FOR_REDUCTIONS]
        shortcuts = self.reductions or self.searches or self.trivial or self.through
        return [
            (not self.formulations and not self.through, "needs a formulation"),
            (clash and self.reductions, f"has parameters whose names reductions use: {', '.join(clash)}. Rename them"),
            (shortcuts and not self.check, "needs check= before reductions or searches, to vouch for their answers"),
            (self.check and not isinstance(self.solution, Shape), "needs solution='classes', 'vertices' or 'edges'"),
            (self.sense not in ("min", "max"), "needs sense='min' or 'max'"),
            (self.combine not in (sum, max), "needs combine=sum or combine=max"),
            (self.combine is max and self.sense == "max", "can use combine=max only to minimize"),
            (self.colors not in (None, "vertices", "edges"), "needs colors='vertices' or 'edges'"),
        ]

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A built-in problem is pickled by its name."""
        found_by = vars(self).get("found_by")
        return (found_by, (self.name,)) if found_by else super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return f"Problem({self.name!r})"

    @property
    def solved_as(self) -> Problem:
        return self.through[1] if self.through else self

    @property
    def shown_parameters(self) -> list[Parameter]:
        """Without the arguments that `partial` has settled in the formulations. Those are accepted, but internal."""
        settled = {name for one in self.formulations.values() for name in getattr(one, "keywords", ())}
        return [one for one in self.parameters if one.help or one.name not in settled]

    @property
    def derived_searches(self) -> list[str]:
        return [one.name for one in self.solved_as.methods if one.kind is Kind.SEARCH]

    @property
    def derived_routes(self) -> list[str]:
        """The derived models that `formulation=` can name."""
        return [one.name for one in self.solved_as.methods if one.kind in NAMED_BY_FORMULATION]

    def formulation(self, name: str) -> tuple[str, Formulation]:
        """A formulation and its name; for "auto", the first."""
        known = self.solved_as.formulations
        name = next(iter(known)) if name == "auto" else name
        if name not in known:
            raise unknown(f"formulation of {self.name}", name, ["auto", *known])
        return name, known[name]

    def arguments(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters' values: those given, checked, and defaults for the rest."""
        for name in given.keys() - {parameter.name for parameter in self.parameters}:
            raise unknown(f"parameter of {self.name}", name, (parameter.name for parameter in self.parameters))
        return {one.name: one.checked(given.get(one.name, one.default)) for one in self.parameters}

    def extend(
        self,
        name: str,
        rows: Formulation,
        *,
        formulation: str = "auto",
        check: Callable[..., Any] | None = None,
        keep: Iterable[str] = (),
    ) -> Problem:
        """A new problem: one of this one's formulations, with side constraints.

        This problem still runs, with all its searches and reductions. Its bounds hold, and its answers are tried.

        Args:
            name: the new problem's name.
            rows: adds the side constraints; it finds the formulation's variables as `m["x"]`. It may also set a new
                objective.
            formulation: the one to extend. The built-in problems have "definition", with the plainest variables.
            check: raises `InvalidAnswer` for an answer that breaks the side constraints.
            keep: the reductions, searches and shortcuts that remain valid. No other is inherited.
        """
        if self.through:
            raise ModelError(f"{self.name} is solved as {self.solved_as.name}. Extend that problem instead.")
        base_name, base = self.formulation(formulation)
        kept = frozenset(keep)
        reductions = [one for one in self.reductions if name_of(one) in kept]
        searches = [one for one in self.searches if name_of(one) in kept]
        if (reductions or searches) and not check:
            raise ModelError(f"To keep reductions or searches, {name!r} needs check= for its side constraints.")
        steps = [*self.former_searches, *map(name_of, (*self.reductions, *self.searches))]
        known = [*SUPPLIED, *self.derived, *(parameter.name for parameter in self.parameters)]
        return Problem(
            name,
            {base_name: Extended(base_name, base, rows, kept, tuple(steps), self.target)},
            summary=(inspect.getdoc(rows) or self.summary).partition("\n")[0],
            solution=self.solution,
            check=BothChecks(self.check, check) if self.check else None,
            sense=self.sense,
            parameters=[*self.parameters, *parameters_of([rows], known)],
            colors=self.colors,
            directed=self.directed,
            prepare=self.prepare,
            derived=self.derived,
            reductions=reductions,
            combine=self.combine if reductions else sum,
            searches=searches,
            target=self.target,
            partly_checked=self.partly_checked or not check,
            shows_variables=not (reductions or searches),
            partly_colored=self.partly_colored,
            parallel_edges=self.parallel_edges,
            loops=self.loops,
            base=self,
        )

"""The formulation and the checker of a problem that extends another."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from chromip.core.arrays import Array
from chromip.core.calling import call
from chromip.core.errors import ModelError, unknown
from chromip.core.graph import Graph
from chromip.dsl import Known, Model
from chromip.dsl.syntax.expressions import Total, summands


@dataclass(frozen=True, eq=False)
class Extended:
    """A formulation, and then the side constraints.

    Attributes:
        kept: the shortcuts, reductions and searches that the user vouches for.
        steps: the names of the base problem's reductions and searches.
        target: the parameter that asks only for an answer at least that good.
    """

    name: str
    base: Callable[..., None]
    rows: Callable[..., None]
    kept: frozenset[str]
    steps: tuple[str, ...]
    target: str | None

    def __call__(self, m: Model, **values: Any) -> None:
        target = values.get(self.target or "")
        self._declare_base(m, values, target)
        inherited, _kept_alive = _first_goal(m), m.objective
        m._open_objective()
        call(self.rows, values, m)
        if _first_goal(m) == inherited:
            return
        m.has_own_objective = True
        if self.kept or target is not None:
            cause = "keep=" if self.kept else f"{self.target}="
            raise ModelError(f"The extension changes the objective, but {cause} speaks of the old one. Leave it out.")

    def _declare_base(self, m: Model, values: dict[str, Any], target: Any) -> None:
        keep, m.keep = m.keep, self.kept if m.keep is None else self.kept & m.keep
        known, m.known = m.known, Known(target)  # its use of an answer is a shortcut too
        call(self.base, values, m)
        m.keep, m.known = keep, known
        for stray in self.kept - {*self.steps, *m.shortcuts}:
            raise unknown("name in keep", stray, [*m.shortcuts, *self.steps])
        if m.column_family:
            raise ModelError(f"The pricer of {self.name!r} cannot see side constraints. Extend another formulation.")
        m.repair = None  # it knows nothing of the side constraints


def _first_goal(m: Model) -> tuple[int, list[int]] | None:
    """What tells it from another: its direction, and which terms it has. A named cost can gain terms."""
    if m.objective is None:
        return None
    terms = [term for _, term in summands(m.objective.expression)]
    gained = [item for one in terms if isinstance(one, Total) for item in getattr(one.operands[0], "items", ())]
    return m.objective.sign, [id(one) for one in (*terms, *gained)]


@dataclass(frozen=True, eq=False)
class BothChecks:
    base: Callable[..., float]
    own: Callable[..., Any] | None

    def __call__(self, graph: Graph, answer: Array, **values: Any) -> float:
        objective = call(self.base, values, graph, answer)
        if self.own:
            call(self.own, values, graph, answer)
        return objective

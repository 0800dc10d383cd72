"""What a run returns."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from chromip.core.edge_list import EdgeList
from chromip.core.errors import InputError
from chromip.core.solution import Solution, Values, hashable
from chromip.results.stored_tables import as_stored, restored

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

FORMAT_VERSION = 1
ONLY_IF_GIVEN = ("witness", "costs", "changes", "point")


class Status(StrEnum):
    """What is known. `optimal` and `infeasible` are proved."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


class Stop(StrEnum):
    """Why the run ended."""

    PROVED = "proved"
    TARGET = "target reached"
    GAP = "gap reached"
    TIME_LIMIT = "time limit"
    INTERRUPTED = "interrupted"
    SIZE_LIMIT = "size limit"
    EXHAUSTED = "methods exhausted"
    RELAXED = "relaxation solved"


class _State(NamedTuple):
    seconds: float
    objective: float | None
    bound: float | None
    activity: str


class Progress(_State):
    """The state of a run, as passed to a `progress` callback. It unpacks as seconds, objective, bound and activity."""

    present: Callable[[], Solution] | None = None

    @cached_property
    def solution(self) -> Solution | None:
        """The answer that has this objective, in the user's labels. It is made when first asked for."""
        return self.present() if self.present else None

    def __reduce__(self) -> tuple[Any, ...]:
        return Progress, tuple(self)


@dataclass(frozen=True, repr=False)
class Result:
    """The outcome of `chromip.solve`.

    Attributes:
        status: `optimal`, `feasible`, `infeasible` or `unknown`.
        stop: why the run ended.
        objective: the value of the answer, or None without one.
        bound: a proved bound on the optimum, or None without one.
        solution: the checked answer in the graph's labels, or None.
        stats: what each reduction removed, what gave the answer and the bound, how many models went to a backend,
            and the `history` of answer and bound.
        notes: what was assumed or passed over on the way.
        conflict: with `explain=True` on an infeasible run, rows that cannot all hold.
        witness: with `explain=True` on a coloring, the `vertices` and `edges` of a subgraph that needs so many
            `colors`, and the `reason`.
        costs: the value of each soft rule and named cost, weights included.
        changes: after `repair`, for each variable the items that changed, with their old and new values.
        point: with `relax=True`, each variable's values at the LP's optimum; None for a column family.
    """

    problem: str
    parameters: dict[str, Any]
    status: Status
    stop: Stop
    objective: float | None
    bound: float | None
    solution: Solution | None
    seconds: float
    stats: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    conflict: list[str] | None = None
    given: EdgeList | None = field(default=None, compare=False)
    witness: dict[str, Any] | None = None
    costs: dict[str, float] = field(default_factory=dict)
    changes: dict[str, dict[Any, tuple[Any, Any]]] | None = None
    point: dict[str, Values] | None = None

    def __repr__(self) -> str:
        return f"Result({self.problem}: {self.status}, objective={self.objective}, bound={self.bound})"

    @property
    def graph(self) -> nx.Graph | None:
        """The graph that was solved. Of a file, it is built when first asked for."""
        return self.given and self.given.networkx

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for JSON."""
        fields = {name: value for name, value in vars(self).items() if name != "given"}
        fields = {name: value for name, value in fields.items() if value or name not in ONLY_IF_GIVEN}
        if self.changes is not None:
            fields["changes"] = {
                name: [[key, *pair] for key, pair in own.items()] for name, own in self.changes.items()
            }
        return plain({"format_version": FORMAT_VERSION, **fields})

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Result:
        """The result that `to_dict` gave, without its graph. A variable's values stay rows of indices and a value."""
        names = [one.name for one in dataclasses.fields(cls) if one.name != "given"]
        if not isinstance(stored, Mapping) or not stored.keys() >= set(names[: names.index("notes")]):
            raise InputError("This is not a chromip result. Pass what Result.to_dict() gave.")
        if stored.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError(f"The result has format version {stored['format_version']!r}. Upgrade chromip to read it.")
        given = {name: stored[name] for name in names if name in stored}
        try:
            given |= {"status": Status(given["status"]), "stop": Stop(given["stop"])}
        except ValueError as error:
            raise InputError(f"This is not a chromip result: {error}.") from None
        given["parameters"] = {name: restored(value) for name, value in given["parameters"].items()}
        if given.get("changes") is not None:
            own = given["changes"].items()
            given["changes"] = {name: {hashable(key): (old, new) for key, old, new in rows} for name, rows in own}
        return cls(**given)

    def grid(self, rows: str | None = None, columns: str | None = None) -> pd.DataFrame:
        """The items of two colorings, such as slot and room, in a table with one cell for each two classes."""
        from chromip.results.grid import grid_of

        return grid_of(self.solution or {}, rows, columns)

    def draw_grid(
        self, path: Any = None, rows: str | None = None, columns: str | None = None, *, ax: Any = None
    ) -> Any:
        """Draw that table, and return the figure."""
        from chromip.results.charts import draw_table

        return draw_table(self, self.grid(rows, columns), path, ax=ax)

    def draw(self, path: Any = None, *, ax: Any = None) -> Any:
        """Draw the answer, or a relaxation's point, on its graph. Returns the figure, saved to `path` if given."""
        from chromip.results.draw import draw_answer
        from chromip.results.draw_point import draw_point

        return (draw_point if self.point else draw_answer)(self, path, ax=ax)

    def draw_progress(self, path: Any = None, *, ax: Any = None) -> Any:
        """Plot answer and bound over time, and return the figure."""
        from chromip.results.charts import draw_progress

        return draw_progress(self, path, ax=ax)


class Solutions(list[Result]):
    """What `chromip.solutions` found. It is `complete` if it is proved that there are no others."""

    def __init__(self, results: Iterable[Result], complete: bool) -> None:
        super().__init__(results)
        self.complete = complete


def later_goals(result: Result) -> list[dict[str, Any]]:
    """The objective and status of each goal after the first."""
    return result.stats.get("tie_breaks") or [*filter(None, [result.stats.get("tie_break")])]


def plain(value: Any) -> Any:
    """`value` in the types of JSON. Labels that JSON lacks become their text."""
    if isinstance(value, Values):
        return [[*plain(key if isinstance(key, tuple) else (key,)), plain(one)] for key, one in value.nonzero().items()]
    if isinstance(value, Mapping):
        return {key if type(key) is str else str(key): plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(one) for one in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if value is None or isinstance(value, bool | int | float):
        return value
    table = as_stored(value)
    return str(value) if table is None else plain(table)

"""Between points and answers: a point in the user's labels, and an answer as a point."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from chromip.core.arrays import Array, grouped, mask
from chromip.core.errors import InvalidAnswer, ModelError
from chromip.core.graph import Place
from chromip.core.solution import Assignment, Axis, Solution, Values, ensure, hashable, listed
from chromip.dsl.declarations import Declarations
from chromip.dsl.expansion.flat import Flat, Point
from chromip.dsl.expansion.rows import ONE
from chromip.dsl.syntax.coloring import ClassNumbers, Coloring
from chromip.dsl.syntax.indexed import Alias, Variable
from chromip.dsl.syntax.running import Runner
from chromip.dsl.syntax.sets import IndexSet

FIELDS = {"vertices": ("classes", "colors"), "edges": ("edge_classes", "edge_colors")}


def chosen_classes(choices: Array) -> Array:
    """For each row of binaries, where its 1 is; or -1."""
    chosen, (items, classes) = np.full(len(choices), -1), np.nonzero(choices > 0.5)
    chosen[items] = classes
    return chosen


def both_ways(
    model: Declarations, x: Variable
) -> tuple[Callable[[Point], Array], Callable[[Array], dict[Variable, Any]]]:
    """How a variable reads as an answer, and how an answer sets it."""
    V, E, n = model.vertices.domain, model.edges.domain, model.graph.n
    axes = [(one.domain, one.members) for one in x.sets]
    on_table = len(axes) == 1 and bool(axes[0][0].fields) and axes[0][0] is not E
    if on_table:
        axes = [(domain, codes[axes[0][1]]) for domain, codes in axes[0][0].fields]
    on_vertices, binary = bool(axes) and axes[0][0] is V, x.kind == "binary"

    def classes(vertices: Array, numbers: Array) -> Array:
        answer = np.full(n, -1, np.int64)
        answer[vertices] = numbers
        return answer

    if len(axes) == 1 and binary and (on_vertices or axes[0][0] is E):
        domain, owners = axes[0]
        return (lambda point: mask(domain.size, owners[point[x] > 0.5]), lambda answer: {x: answer[owners]})
    if on_vertices and len(axes) == 1 and x.kind == "integer":
        vertices, least = axes[0][1], int(np.min(x.bounds[0], initial=2**62))
        return (lambda point: classes(vertices, point[x] - least), lambda answer: {x: answer[vertices] + least})
    if not (on_vertices and len(axes) == 2 and binary):
        raise ModelError(f"{x!r} does not read as classes, vertices or edges. Give m.answer a function of the point.")
    vertices, numbers = axes[0][1], axes[1][1] - axes[1][0].first
    if on_table:
        return (
            lambda point: classes(vertices[point[x] > 0.5], numbers[point[x] > 0.5]),
            lambda answer: {x: answer[vertices] == numbers},
        )
    return (
        lambda point: classes(vertices, np.append(numbers, -1)[chosen_classes(point.own(x))]),
        lambda answer: {x: Chosen(x.sets[1].positions(np.where(answer < 0, -1, answer)[vertices] + axes[1][0].first))},
    )


class Chosen:
    """Binaries on items and classes, given by the position of each item's class."""

    def __init__(self, positions: Array) -> None:
        self.positions = positions


def vector_of(flat: Flat, values: Mapping[Variable, Any]) -> Array:
    """The declared columns, with NaN where the values say nothing."""
    layout, vector = flat.layout, np.full(flat.layout.declared, np.nan)
    vector[ONE] = 1
    for variable, value in values.items():
        shape = layout.shape(variable)
        if isinstance(value, Chosen):
            value = value.positions[:, None] == np.arange(shape[1])
        elif callable(value):
            alias = Runner().run(lambda: Alias(variable.name, variable.sets, value))
            value = layout.constants(alias)
        else:
            value = np.broadcast_to(value, variable.shape)[tuple(map(slice, shape))]
        vector[layout.span(variable)] = value.ravel()
    return vector


class Reading:
    """The answer of a model that has no shape of its own: each variable by name, and its classes."""

    def __init__(self, model: Any) -> None:
        self.numbers = {x.coloring: x for x in model.own_variables.values() if isinstance(x, ClassNumbers)}
        self.variables: dict[str, Variable] = model.own_variables | {x.name: x for x in self.numbers}
        self.places: dict[Any, Place] = {model.vertices.domain: "vertices", model.edges.domain: "edges"}
        self.axes = {name: [*map(axis_of, x.axis_names(), x.sets)] for name, x in self.variables.items()}
        choices = [model.answered_by, *(x for x in self.variables.values() if isinstance(x, Coloring))]
        usable = [x for x in choices if x is not None and x.kind == "binary" and len(x.sets) == 2]
        self.classes = {self.places[x.sets[0].domain]: x for x in usable[::-1] if x.sets[0].domain in self.places}

    @property
    def has_objects(self) -> bool:
        return any(one.domain.has_objects for x in self.variables.values() for one in x.sets)

    def _values(self, x: Variable, value: Any) -> Values:
        axes, on = self.axes[x.name], self.places.get(x.sets[0].domain) if x.sets else None
        if isinstance(value, Chosen):
            return Assignment(x.name, value.positions, axes[0], axes[1][1], on)
        return Values(x.name, value + 0.0 if x.kind == "continuous" else np.rint(value).astype(np.int64), axes, on)

    def fractional(self, arrays: Mapping[str, Array]) -> dict[str, Values]:
        """The values of a relaxation. A coloring has a share for each item and class."""
        on = {name: self.places.get(x.sets[0].domain) if x.sets else None for name, x in self.variables.items()}
        return {name: Values(name, array, self.axes[name], on[name]) for name, array in arrays.items()}

    def solution(self, point: Point, classes: bool = True) -> Solution:
        return self.solution_of({x: self._value_at(point, x) for x in self.variables.values()}, classes)

    def _value_at(self, point: Point, x: Variable) -> Chosen | Array:
        if not isinstance(x, Coloring):
            return point[x]
        if (numbers := self.numbers.get(x)) is None:
            return Chosen(chosen_classes(point.own(x)))
        return Chosen(np.rint(point[numbers]).astype(np.int64) - numbers.first)

    def solution_of(self, values: Mapping[Variable, Any], classes: bool = True) -> Solution:
        solution: Solution = {}
        for place, x in self.classes.items() if classes else ():
            chosen = values[x].positions if isinstance(values[x], Chosen) else chosen_classes(values[x])
            solution |= self._as_classes(place, x, chosen)
        return solution | {x.name: self._values(x, value) for x, value in values.items()}

    def of_coloring(self, x: Variable, chosen: Array) -> Solution:
        """The solution of a model whose only variable is this coloring."""
        (items, (_, names, _)), on = self.axes[x.name], self.places.get(x.sets[0].domain)
        solution = self._as_classes(on, x, chosen) if on else {}
        return solution | {x.name: Assignment(x.name, chosen, items, names, on)}

    def _as_classes(self, place: Place, x: Variable, chosen: Array) -> Solution:
        (_, items, _), (_, names, _) = self.axes[x.name]
        is_sized = getattr(x, "sized", True)
        groups = grouped(chosen, len(names) if is_sized else chosen.max(initial=-1) + 1)
        kept = [i for i, group in enumerate(groups) if len(group) or is_sized]
        members = [[items[j] for j in groups[i].tolist()] for i in kept]
        return dict(zip(FIELDS[place], (members, [names[i] for i in kept])))

    def own_values(self, solution: Solution) -> dict[Variable, Any]:
        """The values in a solution of this same model; or of its normal form, where binaries may be a coloring."""
        found: dict[Variable, Any] = {}
        for name, x in self.variables.items():
            values = solution.get(name)
            if isinstance(values, Assignment) and len(x.shape) == 2 and len(values.chosen) == x.shape[0]:
                found[x] = Chosen(values.chosen)
            elif isinstance(values, Values) and values.array.shape == x.shape:
                found[x] = Chosen(chosen_classes(values.array)) if isinstance(x, Coloring) else values.array
        for x, numbers in self.numbers.items():
            if x in found:
                found[numbers] = found.pop(x).positions + numbers.first
        return found

    def parse(self, solution: Mapping[str, Any], classes: bool = True) -> dict[Variable, Any]:
        """The values that a solution states by label. Raises `InvalidAnswer` if it states none, or strange ones."""
        ensure(isinstance(solution, Mapping), "A solution maps the names of variables to their values.")
        stated = {name: entries_of(solution[name]) for name in self.variables if name in solution}
        values = {self.variables[name]: self._parsed(self.variables[name], one) for name, one in stated.items()}
        for place, x in self.classes.items() if classes else ():
            field, colors = FIELDS[place]
            if field in solution and field not in self.variables:
                groups = listed(solution[field])
                names = (
                    listed(solution[colors])
                    if colors in solution and colors not in self.variables
                    else x.sets[1].labels
                )
                ensure(len(groups) <= len(names), f"The solution has {len(groups)} classes, and {x.name} {len(names)}.")
                rows = [
                    (*_key(item, place == "edges"), name)
                    for name, group in zip(names, groups)
                    for item in listed(group)
                ]
                own = self._parsed(x, rows if isinstance(x, Coloring) else [(*row, 1) for row in rows])
                given = values.setdefault(x, own)
                same = getattr(given, "positions", given) == getattr(own, "positions", own)
                ensure(same, f"The solution's {field} and its {x.name} differ. Correct one, or leave it out.")
        ensure(
            bool(values) or not self.variables, f"The solution names none of the variables {', '.join(self.variables)}."
        )
        return values

    def _parsed(self, x: Variable, entries: list[tuple[Any, ...]]) -> Any:
        is_coloring = isinstance(x, Coloring)
        values = np.full(x.shape[0], -1) if is_coloring else np.zeros(x.shape)
        finders = [Finder(over, *axis[1:]) for over, axis in zip(x.sets, self.axes[x.name])]
        length = sum(max(finder.length, 1) for finder in finders) + (not is_coloring)
        if entries and any(over.domain.tags for over in x.sets) and len(entries[0]) < length:
            finders = [Finder(over, over.labels, bool(over.domain.fields)) for over in x.sets]  # edges without colors
        for entry in entries:
            rest = list(map(hashable, entry))
            place = place_in(finders, rest, x.name, has_value=not is_coloring)
            if is_coloring:
                ensure(not rest and values[place[0]] < 0, f"The solution lists {entry[0]!r} twice in {x.name}.")
                values[place[0]] = place[1]
            else:
                is_number = len(rest) == 1 and isinstance(rest[0], int | float | np.number) and np.isfinite(rest[0])
                ensure(is_number, f"The solution has {entry!r} where the indices of {x!r} and a number belong.")
                values[place] = rest[0]
        return Chosen(values) if is_coloring else values


def axis_of(name: str, over: IndexSet) -> Axis:
    """Rows are named by their ends, unless they need more to be told apart."""
    labels, length = over.labels, over.domain.key_length
    short = [label[:length] for label in labels] if length else labels
    if length and len(set(short)) < len(short):
        return name, [*map(over.domain.own_label, over.members.tolist())], True
    return name, short, bool(length)


class Finder:
    """Finds labels in a set, also by the text that JSON made of them."""

    def __init__(self, over: IndexSet, labels: Sequence[Any], is_table: bool) -> None:
        self.length = len(labels[0]) if labels and is_table else over.domain.key_length
        keys = [label if is_table else (label,) for label in labels]
        self.positions: dict[Any, int] = {}
        spellings = [[key[1::-1] + key[2:] for key in keys], keys] if over.domain.symmetric else [keys]
        for spelled in spellings:
            self.positions |= {_as_stored(key): i for i, key in enumerate(spelled)}
        for spelled in spellings if over.domain.has_objects else ():  # two objects may have the same text
            self.positions |= {key: i for i, key in enumerate(spelled)}

    def position(self, rest: list[Any], name: str, later: int) -> int:
        """Take this set's label from the front of a row: the longest that leaves `later` cells, as 1 begins (1, 2)."""
        longest = max(len(rest) - later, min(len(rest), 1))
        for count in (self.length,) if self.length else range(longest, 0, -1):
            key = tuple(rest[:count]) if self.length or count == 1 else (tuple(rest[:count]),)
            found = self.positions.get(key) if _is_hashable(key) else None
            if (found := self.positions.get(_as_stored(key)) if found is None else found) is not None:
                del rest[:count]
                return found
        if self.length and rest and isinstance(rest[0], tuple) and len(rest[0]) == self.length:
            rest[:1] = rest[0]
            return self.position(rest, name, later)
        raise InvalidAnswer(f"The solution names {rest[: max(self.length, 1)]!r}, which is no index of {name}.")


def place_in(finders: Sequence[Finder], rest: list[Any], name: str, has_value: bool = False) -> tuple[int, ...]:
    """Take a label for each set from the front of a row."""
    cells = len(finders) + has_value
    return tuple(finder.position(rest, name, cells - taken) for taken, finder in enumerate(finders, 1))


def _is_hashable(label: Any) -> bool:
    return all(map(_is_hashable, label)) if isinstance(label, tuple) else isinstance(label, Hashable)


def _as_stored(label: Any) -> Any:
    if isinstance(label, tuple):
        return tuple(map(_as_stored, label))
    return label if isinstance(label, int | float | np.number) else str(label)


def _key(label: Any, in_parts: bool) -> tuple[Any, ...]:
    return tuple(listed(label)) if in_parts else (label,)


def entries_of(values: Any) -> list[tuple[Any, ...]]:
    """Rows of indices and a value, from `Values`, a dict, a number, or JSON's lists."""
    if isinstance(values, int | float):
        return [(values,)]
    if isinstance(values, Mapping):
        return [(*_key(key, isinstance(key, tuple)), value) for key, value in values.items() if value is not None]
    return [tuple(listed(row)) for row in listed(values)]

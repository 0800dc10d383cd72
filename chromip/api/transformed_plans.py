"""Plans for problems that color another graph, such as the line graph. They are carried there, and answers back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from chromip.api.plans import OF_VERTICES, Plan, as_plan
from chromip.core.errors import UnsupportedError
from chromip.core.graph import Graph
from chromip.core.solution import Solution, hashable, listed
from chromip.dsl.plans import is_blank
from chromip.engine import pipeline
from chromip.engine.task import Task
from chromip.results.result import Result

CLASS_FIELDS = ("classes", "edge_classes")


class Transformed:
    """The `task` and `graph` that are solved in place of the user's. Its vertices are the user's vertices or edges."""

    def __init__(self, task: Task, graph: Graph) -> None:
        self._outer_task, self._outer_graph = task, graph
        self._label_by_text = {str(label): label for label in graph.labels.tolist()}
        self.task, self._split = pipeline.transformed(task, graph)
        self.graph = self._split.pieces[0]
        if len(set(self.graph.labels.tolist())) < self.graph.n:
            raise UnsupportedError(f"A plan for {task.problem.name} cannot tell parallel edges apart. Declare it.")

    def plan(self, given: Plan) -> Mapping[Any, Any]:
        plan = as_plan(given)
        fields = [plan[name] for name in CLASS_FIELDS if isinstance(plan.get(name), list)]
        if fields:
            classes: list[list[Any]] = [[] for _ in range(max(map(len, fields)))]
            for groups in fields:
                for members, group in zip(classes, groups):
                    members += map(self._vertex_for, listed(group))
            return {"classes": classes}
        column = next((name for name in OF_VERTICES if isinstance(plan.get(name), Mapping)), None)
        chosen = {self._vertex_for(item): k for item, k in (plan[column] if column else plan).items()}
        return {column: chosen} if column else chosen

    def _vertex_for(self, item: Any) -> Any:
        """An edge may be named from either end, and as text. In a table, a vertex is an edge without a second end."""
        item = hashable(item)
        if item in self.graph.position or not (isinstance(item, tuple) and len(item) == 2):
            return item
        u, v = map(self._label_for, item)
        if is_blank(v):
            return u
        return (v, u) if (v, u) in self.graph.position else (u, v)

    def _label_for(self, name: Any) -> Any:
        return name if name in self._outer_graph.position else self._label_by_text.get(str(name), name)

    def solution(self, inner: Solution) -> Solution:
        """In the user's terms, once it has passed the checker of the user's problem."""
        task, graph = self._outer_task, self._outer_graph
        assert self.task.problem.solution and task.problem.solution and task.problem.check
        answer = self._split.lift([self.task.problem.solution.parse(self.graph, inner)])
        task.call(task.problem.check, graph, answer)
        return task.problem.solution.present(graph, answer)

    def result(self, inner: Result) -> Result:
        solution = None if inner.solution is None else self.solution(inner.solution)
        problem, values = self._outer_task.problem, self._outer_task.values
        parameters = {one.name: values[one.name] for one in problem.parameters}
        return replace(inner, problem=problem.name, parameters=parameters, solution=solution)

"""Solving a forest of parts. A part is solved for a state of its cut item only once its parent asks for that state."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from chromip.analysis.factors.cut_items import NONE, part_tree
from chromip.analysis.factors.factors import Factors
from chromip.analysis.factors.scopes import incidence
from chromip.backends import Program, Run
from chromip.core.arrays import Array, grouped
from chromip.core.tables import Table
from chromip.dsl.expansion.rows import stacked
from chromip.methods.factors.reducing.part import Part
from chromip.methods.factors.reducing.part_solver import PartSolver, Question

ANY_STATE = -1
MOST_STATES = 64


class Node:
    """A part, and what is known of it and of all below it, for each state. Without a cut item it has one state.

    Claim: no solution of those factors costs less than the `lower_bound` of its state.

    Why: the part is solved with its children's lower bounds in place of their factors, which share only that item with
    it.
    """

    def __init__(self, forest: PartForest, members: Array, tables: list[Table], cut: int) -> None:
        self.forest, self.members, self.tables, self.cut = forest, members, tables, cut
        self.children: list[Node] = []
        states = 1 if cut == NONE else forest.factors.items.size[cut]
        self.least = forest.factors.least[members].sum() + sum(table.costs.min() for table in tables)
        self.lower_bound = np.full(states, -math.inf)
        self.points: dict[int, Array] = {}  # the latest of each state
        self.asked: set[int] = set()  # in this round

    @cached_property
    def ports(self) -> list[int]:
        return sorted({self.cut, *(child.cut for child in self.children)} - {NONE})

    @cached_property
    def part(self) -> Part:
        """Its first tables are those of the ports, whose cells are the states."""
        factors = self.forest.factors
        ports = [Table((item,), np.zeros(factors.items.size[item])) for item in self.ports]
        return Part(factors, self.members, [*ports, *self.tables], self.forest.columns_of)

    @cached_property
    def program(self) -> Program:
        return self.forest.solver.compiled(self.part)

    def states(self, item: int) -> Array:
        return self.part.cells[self.ports.index(item)]

    def state_at(self, point: Array, item: int) -> int:
        return 0 if item == NONE else int(point[self.states(item)].argmax())

    @property
    def least_below(self) -> float:
        """What the children cost at least. Infinite if one has no solution; minus infinity if one has no bound."""
        lower_bounds = [float(child.lower_bound.min()) for child in self.children]
        return math.inf if math.inf in lower_bounds else sum(lower_bounds)

    def _wanted(self, state: int) -> Array:
        return np.arange(len(self.lower_bound)) if state == ANY_STATE else np.array([state])

    def question(self, state: int) -> Question:
        """The part in this state, which pays what each child's state costs beyond its least."""
        cost, upper = self.program.cost.copy(), self.program.upper.copy()
        for child in self.children:
            cost[self.states(child.cut)] += np.nan_to_num(child.lower_bound - child.lower_bound.min(), posinf=0)
            upper[self.states(child.cut)[np.isinf(child.lower_bound)]] = 0
        wanted = self._wanted(state)
        if self.cut != NONE:
            upper[np.delete(self.states(self.cut), wanted)] = 0
        start = self.points.get(state, self.forest.start_for(self, state))
        lower_bound = self.lower_bound[wanted].min() - self.least_below
        return Question(replace(self.program, cost=cost, upper=upper), lower_bound, start)

    def solve(self, state: int, run: Run, seconds: float) -> Array | None:
        below, wanted = self.least_below, self._wanted(state)
        if math.isinf(below):
            self.lower_bound[:] = np.maximum(self.lower_bound, below)
            self.forest.is_proved &= below > 0
            return None
        outcome = self.forest.solver.solve(self.question(state), run, seconds)
        self.lower_bound[wanted] = np.maximum(self.lower_bound[wanted], outcome.bound + below)
        self.forest.is_proved &= outcome.status in ("optimal", "infeasible")
        if outcome.point is not None:
            self.points[self.state_at(outcome.point, self.cut)] = outcome.point
        return outcome.point


class PartForest:
    """`is_proved` says that each solve of the last round was; the roots' lower bounds are then their points' costs."""

    def __init__(self, factors: Factors, members: Array, tables: list[Table], solver: PartSolver) -> None:
        self.factors, self.solver, self.is_proved = factors, solver, False
        self.start: Array | None = None
        items, lengths = factors.items, [len(table.scope) for table in tables]
        entries = np.repeat(np.arange(len(tables)), lengths), np.array([i for one in tables for i in one.scope], int)
        scopes = stacked([factors.scopes[members], incidence(*entries, (len(tables), items.n))], items.n)
        tree = part_tree(scopes, (items.size > 0) & (items.size <= MOST_STATES))
        of_factors, of_tables = (grouped(part, len(tree.cut)) for part in np.split(tree.part, [len(members)]))
        self.nodes = [
            Node(self, members[own], [tables[i] for i in held], cut)
            for own, held, cut in zip(of_factors, of_tables, tree.cut.tolist())
        ]
        self.roots = [node for node in self.nodes if node.cut == NONE]
        for node, parent in zip(self.nodes, tree.parent.tolist()):
            if parent != NONE:
                self.nodes[parent].children.append(node)
        self._add_up_lower_bounds()

    @cached_property
    def columns_of(self) -> list[Array]:
        return grouped(self.factors.items.of_column, self.factors.items.n)

    @cached_property
    def waves(self) -> list[list[Node]]:
        """The nodes by their height, leaves first. Those of one wave do not depend on each other."""
        height, waves = dict[Node, int](), dict[int, list[Node]]()
        for node in reversed(self.nodes):
            height[node] = max((height[child] + 1 for child in node.children), default=0)
            waves.setdefault(height[node], []).append(node)
        return [waves[one] for one in sorted(waves)]

    def start_for(self, node: Node, state: int) -> Array | None:
        """A known answer as a warm start, for a part that is too hard to be proved at once."""
        if self.start is None or state != ANY_STATE:
            return None
        start = np.full(node.program.width, np.nan)
        start[: len(node.part.declared)] = self.start[node.part.declared]
        return start

    def _add_up_lower_bounds(self) -> None:
        """A part that no solver has seen still costs its own least, and what its children do."""
        for node in reversed(self.nodes):
            node.lower_bound[:] = np.fmax(
                node.lower_bound, node.least + sum(child.lower_bound.min() for child in node.children)
            )

    @property
    def lower_bound(self) -> float:
        self._add_up_lower_bounds()
        lower_bounds = [float(root.lower_bound[0]) for root in self.roots]
        return math.inf if math.inf in lower_bounds else sum(lower_bounds)

    def solve(self, run: Run, seconds: float, states_differ: bool) -> None:
        """One round, with so many seconds a solve. If all states seem to cost the same, only those in use are asked."""
        self.is_proved = True
        for node in self.nodes:
            node.asked.clear()
        for wave in self.waves:
            firsts = (node.question(ANY_STATE) for node in wave if not run.stopped and math.isfinite(node.least_below))
            self.solver.solve_ahead(firsts, run, seconds)
            for node in wave:
                stack = [self._settle(node, ANY_STATE, run, seconds, asks=states_differ or node.cut == NONE)]
                while stack and not run.stopped:  # a chain of parts can be deeper than Python's stack
                    below = next(stack[-1], None)
                    stack = stack[:-1] if below is None else [*stack, below]
                if run.stopped or node.lower_bound.min() == math.inf:
                    self.is_proved &= not run.stopped
                    return

    def _settle(self, node: Node, state: int, run: Run, seconds: float, asks: bool = True) -> Iterator[Any]:
        """Solve a part until its children can follow it at the cost that it assumed. Yields what has to run first."""
        while (point := node.solve(state, run, seconds)) is not None and asks:
            has_risen = False
            for child in node.children:
                wanted = node.state_at(point, child.cut)
                assumed = child.lower_bound[wanted]
                if wanted not in child.asked:
                    child.asked.add(wanted)
                    yield self._settle(child, wanted, run, seconds)
                has_risen |= child.lower_bound[wanted] > assumed
            if not has_risen:
                node.asked.add(node.state_at(point, node.cut))
                return

    def write(self, vector: Array) -> bool:
        """Put the parts' points together. False if one is missing."""
        waiting = [(root, 0) for root in self.roots]
        for node, state in waiting:  # the list grows
            if (point := node.points.get(state)) is None:
                return False
            vector[node.part.declared] = point[: len(node.part.declared)]
            waiting += [(child, node.state_at(point, child.cut)) for child in node.children]
        return True

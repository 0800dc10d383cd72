"""Branch-and-price from a declaration: one class is the pricing problem, and the linking rows are the master."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.classes.tags import NO_CLASS
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.backends import Backend, Run, driver
from chromip.backends.registry import backend_named, linear_backend
from chromip.core.arrays import Array, mask
from chromip.dsl import Group, Model, Priced, Prices, Target
from chromip.dsl.expansion.rows import ONE, Rows, shifted, terms_of
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import LONG_SHOT, PLAIN
from chromip.methods.classes.master import Master

TAKEN = -1e6  # times the largest price; a dive gives the items that it has placed a price below this


def applies(facts: Facts) -> Fit | Obstacle:
    classes = facts.classes
    if isinstance(classes, Obstacle):
        return classes
    if isinstance(classes.links, Obstacle):
        return classes.links
    if not classes.placement.single:
        return Obstacle("an item that may take two classes")
    if isinstance(classes.packing, Obstacle):
        return Fit(LONG_SHOT, "highs", how=f"priced by a solver, because of {classes.packing}")
    return Fit(PLAIN, "highs", how="priced by stable-set kernels")


def run(context: Context, seat: Seat) -> None:
    from chromip.problems.stable_pricing import HeaviestPricer

    master, classes = Master(context), known(context.facts.classes)
    packing, objective, target = (
        classes.packing,
        classes.general.objective,
        Target(max_nonzeros=context.settings.max_nonzeros),
    )
    m = Model(classes.conflicts if isinstance(packing, Obstacle) else packing.conflicts, target)
    columns = partial(m.columns, "classes", at_most=master.most_classes, whole_costs=objective.whole)
    if isinstance(packing, Obstacle):
        pricer = SolverPricer(classes, master.assembler.template, linear_backend(backend_named(seat.solver)))
        S, constant = columns(pricer, read=partial(master.read, values_of=pricer.values_of)), objective.cost[ONE]
    else:
        heaviest = HeaviestPricer(m, packing.weights, packing.capacity)
        S = columns(heaviest, read=master.read, start=lambda answer: map(heaviest.group, master.members_in(answer)))
        constant = known(classes.costs).rest
    master.solve(m, S, known(classes.links), constant, seat)


class SolverPricer:
    """Prices any class by its own rows, and remembers the cheapest values of its variables for each group."""

    def __init__(self, classes: Classes, template: Array, backend: Backend) -> None:
        from chromip.dsl.lowering.compiler import to_program

        rows, self.probe, self.template, self.backend = classes.rows, classes.general, template, backend
        own = (rows.row_tags == rows.classes[0]) | (rows.row_tags == NO_CLASS)
        program = to_program(self.probe, rows=self.probe.rows.take(np.flatnonzero(own)))
        of_others = mask(program.width, np.setdiff1d(classes.choice.by_class(self.probe), template))
        self.program = replace(program, lower=program.lower * ~of_others, upper=np.where(of_others, 0, program.upper))
        self.items, self.cheapest = template[: rows.n], dict[bytes, tuple[float, Array]]()
        is_paid_here = (rows.tags == rows.classes[0]) & ~mask(self.probe.width, self.items)
        self.cost = self.probe.objective.cost * is_paid_here

    def values_of(self, group: Group) -> Array:
        return self.cheapest[np.sort(group.vertices).tobytes()][1]

    def _remember(self, values: Array) -> Group:
        vector = mask(self.probe.width, ONE) * 1.0
        vector[self.template] = values
        members, cost = np.flatnonzero(values[: len(self.items)] > 0.5), float(self.cost @ self.probe.completed(vector))
        if cost < self.cheapest.get(members.tobytes(), (np.inf,))[0]:
            self.cheapest[members.tobytes()] = cost, values
        return Group(members, cost)

    def __call__(self, prices: Prices) -> Priced:
        width, found = self.program.width, list[Group]()
        cost, upper = np.pad(self.cost, (0, width - len(self.cost))), self.program.upper.copy()
        taken = prices.vertex <= TAKEN * max(prices.vertex.max(), 1e-3)
        cost[self.items], upper[self.items[taken]] = np.where(taken, 0, -prices.vertex), 0
        together, apart = self.items[prices.together].T, self.items[prices.apart].T
        branch = (
            Rows.of(terms_of(width, (together[0], 1), (together[1], -1)), "=="),
            Rows.of(shifted(terms_of(width, (apart[0], 1), (apart[1], 1)), -1), "<="),
        )
        run = Run(prices.budget, on_point=lambda point: found.append(self._remember(point[self.template])))
        outcome = driver.solve(self.backend, replace(self.program, cost=cost, upper=upper).with_rows(*branch), run)
        return Priced([group for group in found if len(group.vertices)], outcome.bound - prices.kind[0])


BRANCH_AND_PRICE = Method("branch-and-price", Kind.ROUTE, applies, run)

"""Branch-and-price from a declaration: one class is the pricing problem, and the linking rows are the master."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from chromip.backends import Backend, Run, driver
from chromip.backends.registry import backend_named, linear_backend
from chromip.core.arrays import Array, mask
from chromip.core.errors import InvalidAnswer, UnsupportedError
from chromip.derive.choice import NO_CLASS
from chromip.derive.facts import Facts, Packing
from chromip.derive.stable_pricing import HeaviestPricer
from chromip.dsl import Group, Model, Priced, Prices, Sum, Target
from chromip.dsl.answers import Chosen, chosen_classes
from chromip.dsl.expansion.rows import Rows, shifted, terms_of
from chromip.engine.branch_and_price import BranchAndPrice
from chromip.engine.derived.assembling import Assembler
from chromip.engine.derived.context import Derived
from chromip.engine.task import BRANCH_AND_PRICE


class SolverPricer:
    """Prices any block, and remembers the values of its variables for each group."""

    def __init__(self, facts: Facts, template: Array, backend: Backend) -> None:
        from chromip.dsl.lowering.compiler import to_program

        blocks, self.probe, self.template, self.backend = facts.blocks, facts.probe, template, backend
        own = (blocks.row_tags == blocks.classes[0]) | (blocks.row_tags == NO_CLASS)
        program = to_program(self.probe, rows=self.probe.rows.take(np.flatnonzero(own)))
        others = np.setdiff1d(facts.choice.by_class(self.probe), template)
        self.items, self.values = template[: blocks.n], dict[bytes, tuple[float, Array]]()
        self.cost = self.probe.objective.cost * (blocks.tags == blocks.classes[0]) * ~mask(self.probe.width, self.items)
        lower, upper = (np.where(mask(program.width, others), 0, ends) for ends in (program.lower, program.upper))
        self.program = replace(program, lower=lower, upper=upper)

    def remember(self, values: Array) -> Group:
        vector = np.eye(1, self.probe.width)[0]
        vector[self.template] = values
        members, cost = np.flatnonzero(values[: len(self.items)] > 0.5), float(self.cost @ self.probe.completed(vector))
        self.values[members.tobytes()] = min(
            self.values.get(members.tobytes(), (np.inf,)), (cost, values), key=lambda one: one[0]
        )  # type: ignore[assignment]
        return Group(members, cost)

    def __call__(self, prices: Prices) -> Priced:
        width, found = self.program.width, list[Group]()
        cost, upper = np.pad(self.cost, (0, width - len(self.cost))), self.program.upper.copy()
        taken = prices.vertex <= -1e6 * max(prices.vertex.max(), 1e-3)
        cost[self.items], upper[self.items[taken]] = np.where(taken, 0, -prices.vertex), 0
        together, apart = self.items[prices.together].T, self.items[prices.apart].T
        branch = (
            Rows.of(terms_of(width, (together[0], 1), (together[1], -1)), "=="),
            Rows.of(shifted(terms_of(width, (apart[0], 1), (apart[1], 1)), -1), "<="),
        )
        run = Run(prices.budget, on_point=lambda point: found.append(self.remember(point[self.template])))
        outcome = driver.solve(self.backend, replace(self.program, cost=cost, upper=upper).with_rows(*branch), run)
        return Priced([group for group in found if len(group.vertices)], outcome.bound - prices.kind[0])


def _master(derived: Derived, facts: Facts, links: Rows, backend: Backend) -> Model:
    packing, objective, assembler = facts.packing, facts.probe.objective, Assembler(derived)
    m = Model(
        packing.conflicts if isinstance(packing, Packing) else facts.conflicts,
        Target(max_nonzeros=derived.settings.max_nonzeros),
    )
    pricer = (
        HeaviestPricer(m, *packing[1:])
        if isinstance(packing, Packing)
        else SolverPricer(facts, assembler.template, backend)
    )
    exchange, n = derived.exchange(facts.probe), m.graph.n

    def read(groups: list[Group]) -> Any:
        classes = np.full(n, -1)
        for place, group in enumerate(groups):
            classes[group.vertices] = place
        values = assembler.settled(classes)
        if isinstance(pricer, SolverPricer) and groups:
            values = np.array([pricer.values[np.sort(group.vertices).tobytes()][1] for group in groups])
        if not (found := assembler.checked(values)):
            raise InvalidAnswer("its classes do not meet the model's rows.")
        return found[0].answer_at(found[1])

    def start(answer: Any) -> Iterator[Group]:
        chosen = (exchange.values_of(answer) or {}).get(facts.choice.variable)
        if isinstance(pricer, HeaviestPricer) and isinstance(chosen, Chosen | np.ndarray):
            classes = (
                chosen.positions
                if isinstance(chosen, Chosen)
                else chosen_classes(np.moveaxis(chosen, facts.choice.axis, 1))
            )
            yield from (pricer.group(np.flatnonzero(classes == k)) for k in np.unique(classes[classes >= 0]))

    most = min(facts.count, n)
    S = m.columns(
        "classes",
        pricer,
        at_most=max(facts.most_classes(exchange.cutoff()), 1),
        read=read,
        start=start,
        whole_costs=objective.whole,
    )
    V, R, entries = m.vertices, m.range("R", links.size), links.matrix.tocoo()
    T = m.table("T", np.column_stack([entries.row, entries.col]), R, V, by="position")
    factor, direct = m.data("factor", entries.data, T), m.data("cost", objective.cost[assembler.template[:n]], V)

    def total(r: Any) -> Any:
        return Sum(factor[t] * S.covering[t[1]] for t in m.arcs_out_of(r, T))

    side, sense = m.data("side", links.senses()[1], R), links.senses()[0]
    m.require("links", (total(r) <= side[r] for r in R.take(sense == "<")))
    m.require("links", (total(r) >= side[r] for r in R.take(sense == ">")))
    m.require("links", (total(r) == side[r] for r in R.take(sense == "=")))
    if most < n:
        m.require("classes", S.count[0] <= most)
    cost = objective.cost[0] + S.cost + Sum(direct[v] * S.covering[v] for v in V)
    (m.minimize if objective.sign > 0 else m.maximize)(objective.sign * objective.unit * cost + objective.offset)
    return m


def branch_and_price(derived: Derived, solver: str, threads: int, options: Any) -> None:
    facts, board, backend = derived.facts, derived.board, backend_named(solver)
    links = facts.links if facts else "the lack of binaries by which items choose classes"
    if facts is None or isinstance(links, str):
        raise UnsupportedError(f"Branch-and-price needs classes that are alike and part; {links} stands in the way.")
    board.method, master = f"{BRANCH_AND_PRICE} on {solver}", _master(derived, facts, links, linear_backend(backend))
    board.count_model()
    run = Run(board.budget, threads, derived.settings.seed % 2**30, options, abandoned=lambda: not board.running)
    BranchAndPrice(master, master.compile(), backend, run, board, derived.known_cutoff).solve()

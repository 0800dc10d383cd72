"""A side rule that binds comes back as a price, so that the methods which it blocks still run.

Claim: at any price, a bound of the priced problem holds for the model. Why: see `PricedRow`.

The best such bound is Lagrange's. The next price is where the lines of the answers so far peak, as in Kelley's method.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.dsl.expansion.flat import Flat
from chromip.engine.board import Witness
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import TAILORED
from chromip.methods.general.inner_run import run_within, settings_within
from chromip.methods.general.side_rules import PRICES, SET_ASIDE, SideRules
from chromip.methods.general.simpler_problem import task_after
from chromip.methods.general.trial import Trial
from chromip.normal import rewritten
from chromip.normal.priced_row import EXCESS, PricedRow, only_row

MOST_TRIES, DIGITS = 12, 3
STRIDE = 4  # the factor between prices, while all answers miss the row on one side
FIRST_WORK, WORK_GROWTH = 1.0, 1.5  # for the solvers, at one price


class Line(NamedTuple):
    """What an answer of the priced problem costs, as a function of the price."""

    cost: float
    excess: float

    def at(self, price: float) -> float:
        return self.cost + price * self.excess


def next_price(lines: list[Line], price: float, best_cost: float, is_equation: bool) -> float:
    """While all answers miss the row on one side, it is where the last one would cost as much as the best."""
    over, under = [one for one in lines if one.excess > 0], [one for one in lines if one.excess < 0]
    if lines[-1].excess == 0:
        return price
    if over and under:
        crossings = [(b.cost - a.cost) / (a.excess - b.excess) for a, b in itertools.product(over, under)]
        peak = max(crossings, key=lambda one: min(line.at(one) for line in lines))
        return peak if is_equation else max(peak, 0)
    if under and not is_equation:
        return price / STRIDE
    farther = STRIDE * abs(price) if best_cost == math.inf else abs((best_cost - lines[-1].cost) / lines[-1].excess)
    return math.copysign(farther, lines[-1].excess)


def _first_price(flat: Flat, family: str) -> float:
    """A typical cost, for a typical weight in the row."""
    costs, weights = flat.objective.cost[1:], flat.families[family].rows(flat.width).matrix.data
    if not (costs.any() and weights.any()):
        return 1
    return float(flat.objective.unit * np.median(np.abs(costs[costs != 0])) / np.abs(weights[weights != 0]).mean())


def _rounded(price: float) -> float:
    """Short decimals keep the costs exact."""
    return float(f"{price:.{DIGITS}g}")


def _priced(family: str, price: float) -> PricedRow:
    return PricedRow(f"{family!r} at a price", frozenset([family]), price=price)


class Prices:
    def __init__(self, rules: SideRules) -> None:
        self.rules = rules

    def applies(self, facts: Facts) -> Fit | Obstacle:
        aside, statement = self.rules.of(facts), facts.model.statement
        if isinstance(aside, Obstacle):
            return aside
        family, *others = aside.rewrite.families
        if others or not statement.goals or only_row(statement.rules[family]) is None:
            return Obstacle("a side rule of several rows")
        rewrite = _priced(family, 1)
        still_free = self.rules.tailored(Facts(rewritten(facts.model, [rewrite]), facts.set_aside))
        if not (freed := [name for name in aside.freed if name in still_free]):
            return Obstacle("an objective that takes no further term")
        return Fit(TAILORED, how=f"{rewrite.words}, for {', '.join(freed)}")

    def run(self, context: Context, seat: Seat) -> None:
        (family,), flat = known(self.rules.of(context.facts)).rewrite.families, context.facts.probe
        row = only_row(flat.statement.rules[family])
        assert row is not None
        trial, lines, tried = Trial(context), list[Line](), set[float]()
        price = _rounded(_first_price(flat, family))
        while context.board.running and price != 0 and price not in tried and len(tried) < MOST_TRIES:
            line = _solved_at(trial, _priced(family, price), FIRST_WORK * WORK_GROWTH ** len(tried))
            if line is None:
                return
            tried.add(price)
            lines.append(line)
            price = _rounded(next_price(lines, price, context.board.cutoff, row.operator == "=="))


def _solved_at(trial: Trial, rewrite: PricedRow, work: float) -> Line | None:
    """Try the priced problem's answers, and take its bounds. Returns the line of its best answer."""
    context, board, objective = trial.context, trial.board, trial.reader.objective
    lines: list[Line] = []

    def on_answer(answer: Witness) -> None:
        excess = answer.costs[EXCESS]
        lines.append(Line(objective.sign * answer.objective - rewrite.price * excess, excess))
        if lines[-1].cost < board.cutoff:
            trial.offer(answer, lines[-1].cost)

    def on_bound(bound: float) -> None:
        if math.isinf(bound):
            trial.reader.prove(math.inf)
        elif context.facts.probe.layout.palette:  # a few classes do not show in what steps the cost goes
            board.prove(objective.sign * min(objective.sign * bound, context.known_cutoff))
        else:
            trial.reader.prove(objective.below(bound))

    task = task_after([rewrite], context, without=(SET_ASIDE, PRICES))
    task = replace(task, settings=settings_within(context.settings, alone=False))
    run_within(context, task, board.graph, on_answer, on_bound, name=PRICES, work=work)
    return lines[-1] if lines else None


def prices_for(rules: SideRules) -> Method:
    prices = Prices(rules)
    return Method(PRICES, Kind.INNER, prices.applies, prices.run)

"""Branch-and-price with a price for each class, where an item's cost depends on its class."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.dsl import Group, Model, Target
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import LONG_SHOT, TAILORED
from chromip.methods.classes.master import Master

DENSE, MOST_ITEMS = 0.2, 300


def applies(facts: Facts) -> Fit | Obstacle:
    found = facts.numbered_costs
    if isinstance(found, Obstacle):
        return found
    conflicts = known(facts.classes).conflicts
    if not conflicts.m:
        return Obstacle("the lack of conflicts")
    suits = found.is_whole and conflicts.density >= DENSE and conflicts.n <= MOST_ITEMS
    return Fit(TAILORED if suits else LONG_SHOT, "highs", how="branch-and-price, with a price for each class")


def run(context: Context, seat: Seat) -> None:
    """Claim: its bounds hold. Why: each class of an answer is a stable set of the conflicts, at that cost."""
    from chromip.problems.stable_pricing import NumberedPricer

    master, classes = Master(context), known(context.facts.classes)
    (cost, constant, _, _), objective = known(context.facts.numbered_costs), classes.general.objective
    m = Model(classes.conflicts, Target(max_nonzeros=context.settings.max_nonzeros))
    K, pricer = m.range("K", classes.count), NumberedPricer(m, cost)

    def start(answer: Any) -> Iterator[Group]:
        return pricer.groups(master.classes_in(answer))

    def read(groups: list[Group]) -> Any:
        return master.read(groups, places=[one.kind for one in groups])

    S = m.columns("classes", pricer, kinds=K, at_most=1, read=read, start=start, whole_costs=objective.whole)
    m.require("one set a class", (S.count[k] <= 1 for k in K))
    m.require("one class an item", (S.covering[v] == 1 for v in m.vertices))
    master.price(m, constant + S.cost, seat)


NUMBERED_CLASSES = Method("numbered-classes", Kind.ROUTE, applies, run)

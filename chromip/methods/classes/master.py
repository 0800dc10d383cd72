"""A master problem whose columns are a model's classes, and the way between its groups and the model's answers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from chromip.analysis.obstacle import known
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array, grouped
from chromip.core.errors import UnsupportedError
from chromip.dsl import Group, Model, Sum
from chromip.dsl.answers import Chosen, chosen_classes
from chromip.dsl.columns import Columns
from chromip.dsl.expansion.rows import Rows
from chromip.engine.branch_and_price import BranchAndPrice
from chromip.engine.context import Context
from chromip.engine.method import Seat
from chromip.engine.route import run_for
from chromip.methods.classes.assembling import Assembler
from chromip.methods.general.written_rows import written


class Master:
    def __init__(self, context: Context) -> None:
        self.context, self.classes, self.assembler = context, known(context.facts.classes), Assembler(context)
        self.exchange = context.exchange(self.classes.general)

    def read(
        self, groups: list[Group], values_of: Callable[[Group], Array] | None = None, places: list[int] | None = None
    ) -> Any:
        """The answer with these classes, in order or at their `places`.

        `values_of` gives a class's variables, if the pricer knows them.
        """
        chosen = np.full(self.classes.n, -1)
        for place, group in zip(places or range(len(groups)), groups):
            chosen[group.vertices] = place
        if values_of and groups:
            found = self.assembler.checked(np.array([*map(values_of, groups)]))
            answer = found and found[0].answer_at(found[1])
        else:
            answer = self.assembler.answer(chosen)
        if answer is None:
            raise UnsupportedError(
                f"{self.context.board.method} gave up: the model asks more of a class than it knows."
            )
        return answer

    def classes_in(self, answer: Any) -> Array:
        """Each item's class in an answer, or -1."""
        choice = self.classes.choice
        chosen = (self.exchange.values_of(answer) or {}).get(choice.variable)
        if not isinstance(chosen, Chosen | np.ndarray):
            return np.full(self.classes.n, -1)
        return chosen.positions if isinstance(chosen, Chosen) else chosen_classes(np.moveaxis(chosen, choice.axis, 1))

    def members_in(self, answer: Any) -> list[Array]:
        """The items of each class of an answer."""
        own = self.classes_in(answer)
        return [members for members in grouped(own, own.max(initial=-1) + 1) if len(members)]

    @property
    def most_classes(self) -> int:
        return max(min(self.classes.most_classes(self.context.to_beat), self.classes.n), 1)

    def solve(self, m: Model, S: Columns, links: Rows, constant: float, seat: Seat) -> None:
        """Write the links and the objective, and run branch-and-price. `constant` is in the probe's units."""
        classes, V = self.classes, m.vertices
        direct = m.data("cost", classes.general.objective.cost[self.assembler.template[: classes.n]], V)
        m.require("links", written(m, links, V, S.covering))
        if classes.count < classes.n:
            m.require("classes", S.count[0] <= classes.count)
        self.price(m, constant + S.cost + Sum(direct[v] * S.covering[v] for v in V), seat)

    def price(self, m: Model, cost: Any, seat: Seat) -> None:
        """Run branch-and-price on a master with this cost, in the probe's units."""
        board, objective = self.context.board, self.classes.general.objective
        (m.minimize if objective.sign > 0 else m.maximize)(objective.sign * objective.unit * cost + objective.offset)

        board.count_model()
        run = run_for(board, seat.threads, seat.options)
        BranchAndPrice(m, m.compile(), backend_named(seat.solver), run, board, self.context.known_cutoff).solve()

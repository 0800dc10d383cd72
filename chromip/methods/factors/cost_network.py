"""A model whose rows and costs each read few items, as a cost function network on toulbar2."""

from __future__ import annotations

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle
from chromip.backends.base import is_installed
from chromip.backends.registry import backend_named
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import LONG_SHOT, TAILORED
from chromip.methods.general import whole_model


def applies(facts: Facts) -> Fit | Obstacle:
    if facts.beyond_pairs:
        return facts.beyond_pairs
    if facts.has_many_classes:
        return Obstacle("the number of classes")
    if not facts.probe.objective.whole:
        return Obstacle("costs that are no whole numbers")
    if not is_installed("pytoulbar2"):
        return Obstacle("the lack of pytoulbar2")
    return Fit(TAILORED if isinstance(facts.sharing, Obstacle) else LONG_SHOT, "toulbar2", how="tables of pair costs")


def run(context: Context, seat: Seat) -> None:
    """If toulbar2 has refused the model, another solver would only repeat one that is in the race already."""
    if backend_named(seat.solver).tables or context.settings.formulation != "auto":
        whole_model.run(context, seat)


COST_NETWORK = Method("cost-network", Kind.ROUTE, applies, run)

"""What a move is, and the annealing that all share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import held
from chromip.analysis.rows.decisions import Decisions
from chromip.core.arrays import Array
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.graph_constraints import Structure
from chromip.methods.general.local.changes import NONE
from chromip.methods.general.local.network import OBJECTIVE, Network
from chromip.methods.general.local.state import BROKEN, STEP, WORK, State, commit, miss, undo
from chromip.search.kernel import accepts, inner_kernel, int64

STEPS_PER_UNIT = 4  # between raises of the broken forms' weights
RAISE = 0.1
NO_CLASS = -1


class Setting:
    """What a move may look at, to decide whether it suits."""

    def __init__(self, facts: Facts, flat: Flat, decisions: Decisions) -> None:
        self.facts, self.flat, self.decisions = facts, flat, decisions
        self.is_reserved = np.zeros(flat.width, np.bool_)

    @property
    def has_free_units(self) -> bool:
        has_a_free_group = not all(self.is_reserved[group[0]] for group in self.decisions.groups)
        return has_a_free_group or not self.is_reserved[self.decisions.scalars].all()

    def can_reserve(self, columns: Array) -> bool:
        """Whether each of these columns is fixed, or a decision of its own that no move has taken."""
        fixed = self.flat.lower[columns] == self.flat.upper[columns]
        return bool((fixed | np.isin(columns, self.decisions.scalars)).all() and not self.is_reserved[columns].any())

    @property
    def vertex_choices(self) -> Array | None:
        """Each vertex's columns, if the vertices choose classes."""
        classes, V = held(self.facts.classes), self.facts.model.vertices
        if classes is None or not classes.placement.single or classes.choice.items.domain is not V.domain:
            return None
        if not np.array_equal(classes.choice.items.members, V.members):
            return None
        return np.ascontiguousarray(classes.choice.columns(self.flat))


class Move:
    """One kind of change. Whatever it does, the network evaluates all rows, so it works under any side rule.

    Attributes:
        share: of the annealing's work.
        keeps: the graph constraints that stay valid under this move, once it has built them.
        reserved: the columns that no other move may change, for that reason.
        implied: pairs of reserved binaries, of which the first is never 1 without the second.
    """

    name: ClassVar[str]
    share: float = 1
    keeps: Sequence[Structure] = ()
    reserved: Array = np.zeros(0, np.int64)
    implied: Array = np.zeros((0, 2), np.int64)

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        """The moves of this kind that suit a model."""
        raise NotImplementedError

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        """Try such moves at random, for so much work: `while goes_on(...)`, `begin`, some changes, and `decide`."""
        raise NotImplementedError

    def build(self, net: Network, state: State) -> None:
        """Make a first graph, from the point at which nothing is chosen."""

    def can_follow(self, point: Array) -> bool:
        """Whether a solution has the shape that this move keeps."""
        return True

    def follow(self, point: Array) -> None:
        """The search has jumped to this point."""


@inner_kernel
def goes_on(net: Network, state: State, work: int) -> bool:
    """Count a step. False once the work is done, or nothing is broken and the objective is where it is wanted."""
    counter = state.counter
    if counter[WORK] >= work or (not counter[BROKEN] and state.form[OBJECTIVE] <= net.forms.most[OBJECTIVE]):
        counter[WORK] = 0
        return False
    counter[STEP] += 1
    counter[WORK] += 4
    if counter[STEP] % (STEPS_PER_UNIT * len(state.option)) == 0:
        for at in range(counter[BROKEN]):
            net.forms.weight[state.broken[at]] += RAISE
    return True


@inner_kernel
def decide(net: Network, state: State, change: float, heat: float) -> bool:
    """Keep the open trial or take it back, and say which."""
    if accepts(state.random, change, heat):
        commit(net, state)
        return True
    undo(state, int64(0))
    return False


@inner_kernel
def objective_miss(net: Network, state: State) -> float:
    """The objective's part of the weighted misses."""
    return net.forms.weight[OBJECTIVE] * miss(net.forms, int64(OBJECTIVE), state.form[OBJECTIVE])


@inner_kernel
def class_of(net: Network, state: State, choices: Array, item: int) -> int:
    unit = net.columns.unit[choices[item, 0]]
    if unit < 0 or state.option[unit] == NONE:
        return NO_CLASS
    if choices.shape[1] == 1:
        return 0
    return (int(state.option[unit]) - choices[item, 0]) // (choices[item, 1] - choices[item, 0])

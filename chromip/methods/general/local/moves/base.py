"""What a move is, and the annealing that all share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import held
from chromip.analysis.rows.decisions import Decisions
from chromip.core.arrays import Array, mask
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.syntax.graph_constraints import Structure
from chromip.methods.general.local.changes import NONE, choose
from chromip.methods.general.local.following import switch
from chromip.methods.general.local.network import OBJECTIVE, Gated, Network
from chromip.methods.general.local.state import BROKEN, RISES, STEP, TRAIL, WORK, State, begin, commit, miss, undo
from chromip.search.kernel import allowance, below, inner_kernel, int64, lean_kernel

STEPS_PER_UNIT = 4  # between raises of the broken forms' weights
RAISE = 0.1
WIDE_STEPS, DRIFT, LIGHTEST, HEAVIEST = 32, 0.03, 0.05, 1e3  # for the weights of wide rows
NO_CLASS = -1


class Setting:
    """What a move may look at, to decide whether it suits."""

    def __init__(self, facts: Facts, flat: Flat, decisions: Decisions) -> None:
        self.facts, self.flat, self.decisions = facts, flat, decisions
        self.is_reserved = np.zeros(flat.width, np.bool_)
        self.moves: list[Move] = []  # so far

    @property
    def has_free_units(self) -> bool:
        has_a_free_group = not all(self.is_reserved[group[0]] for group in self.decisions.groups)
        return has_a_free_group or not self.is_reserved[self.decisions.scalars].all()

    @property
    def has_moves_of_its_own(self) -> bool:
        """Whether the model has a graph constraint, or so far a move that suits only its shape."""
        return bool(self.flat.statement.structures) or not all(isinstance(one, FreeMove) for one in self.moves)

    def can_reserve(self, columns: Array) -> bool:
        """Whether each of these columns is fixed, or a decision of its own that no move has taken."""
        fixed = self.flat.lower[columns] == self.flat.upper[columns]
        return bool((fixed | np.isin(columns, self.decisions.scalars)).all() and not self.is_reserved[columns].any())

    def can_reserve_in_groups(self, columns: Array) -> bool:
        """The same, for columns that may exclude each other."""
        is_own, groups = mask(self.flat.width, columns), self.decisions.groups
        own_groups = [group for group in groups if is_own[group].any()]
        if not all(is_own[group].all() and not self.is_reserved[group[0]] for group in own_groups):
            return False
        return self.can_reserve(np.setdiff1d(columns, np.concatenate([columns[:0], *own_groups])))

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
        share: of the annealing's work, as long as it stirs the search as much as any other.
        keeps: the graph constraints that stay valid under this move, once it has built them.
        reserved: the columns that no other move may change, for that reason.
        keeps_rows: the rows that hold in the same way, which the network then does without.
        overdraws: the columns that it may take past their bounds, which the network then watches as rows.
        mends: it goes for the broken rows, so it can be asked for a cost that it has yet to reach.
        gated: the options that are to follow their gates, under this move and under any that switches those.
    """

    name: ClassVar[str]
    share: float = 1
    keeps: Sequence[Structure] = ()
    reserved: Array = np.zeros(0, np.int64)
    keeps_rows: Rows = Rows.stack([], 1)
    overdraws: Array = np.zeros(0, np.int64)
    mends = False
    gated: Gated | None = None

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        """The moves of this kind that suit a model."""
        raise NotImplementedError

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        """Try such moves at random, for so much work: `while goes_on(...)`, `begin`, some changes, and `decide`."""
        raise NotImplementedError

    def build(self, net: Network, state: State) -> None:
        """Make a first graph, from the point at which nothing is chosen."""

    def polish(self, net: Network, state: State) -> None:
        """Improve the first point, once all its decisions have been made."""

    def can_follow(self, point: Array) -> bool:
        """Whether a solution has the shape that this move keeps."""
        return True

    def follow(self, point: Array) -> None:
        """The search has jumped to this point."""


class FreeMove(Move):
    """A move of the units that no other has reserved. Beside moves that suit the model better, it gets little work."""

    share_beside_others: ClassVar[float]

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        if setting.has_free_units:
            move = cls()
            if setting.has_moves_of_its_own:
                move.share = cls.share_beside_others
            yield move


@lean_kernel
def impose(net: Network, state: State, columns: Array, values: Array) -> None:
    """Give these decisions their values."""
    begin(state)
    for i in range(len(columns)):
        unit = int64(net.columns.unit[columns[i]])
        if unit >= 0 and net.units.is_group[unit]:
            switch(net, state, columns[i], values[i] > 0)
        elif unit >= 0:
            choose(net, state, unit, values[i])
    commit(net, state)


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
    if counter[STEP] % WIDE_STEPS == 0:
        _balance_wide_rows(net, state)
    return True


@inner_kernel
def _balance_wide_rows(net: Network, state: State) -> None:
    """A heavy wide row blocks nearly every move. So weigh them such that about a third of the time none is broken."""
    weight = net.forms.weight
    for f in net.wide:
        if state.place[f] >= 0:
            weight[f] = min(weight[f] * (1 + DRIFT), HEAVIEST)
        else:
            weight[f] = max(weight[f] / (1 + DRIFT / len(net.wide)), LIGHTEST)


@inner_kernel
def decide(net: Network, state: State, change: float, heat: float) -> bool:
    """Keep the open trial or take it back, by the rule of Metropolis, and say which."""
    is_in_doubt = 0 < change < 20 * heat  # or else it is not worth a random number
    return judge(net, state, change, allowance(state.random, heat) if is_in_doubt else 0.0)


@inner_kernel
def judge(net: Network, state: State, change: float, allowed: float) -> bool:
    """The same, if the rise that is allowed was drawn beforehand."""
    if not change <= allowed:
        undo(state, int64(0))
        return False
    state.stirred[0] += min(abs(change), 1.0)
    state.counter[RISES] += change > 1e-9
    commit(net, state)
    return True


@inner_kernel
def newly_broken(net: Network, state: State) -> int:
    """A random form that the open trial has taken further from its range; or the objective, if none."""
    found, count = OBJECTIVE, 0
    for at in range(state.counter[TRAIL]):
        f = state.trail[at] - len(state.column)
        if OBJECTIVE < f < len(state.form) and miss(net.forms, f, state.form[f]) > miss(net.forms, f, state.former[at]):
            count += 1
            if count == 1 or below(state.random, count) == 0:
                found = f
    state.counter[WORK] += state.counter[TRAIL] // 2
    return found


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

"""Column generation at one node."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from chromip.backends import Run
from chromip.core.arrays import Array
from chromip.dsl import Groups, Prices
from chromip.dsl.lowering.program import ceil_safely
from chromip.engine.master import Duals, Master

NEGLIGIBLE = 1e-6  # as a reduced cost; the LP solvers' own tolerance is a tenth of it
SMOOTHING = 0.7
FROM_POOL = 100
WORK_A_ROW = 5e-5  # of the master, in one round
NO_PAIRS = np.zeros((0, 2), np.int64)


class Node(NamedTuple):
    """A branch: pairs that share a group or do not, and in a dive the groups already taken."""

    bound: float = -math.inf
    together: Array = NO_PAIRS
    apart: Array = NO_PAIRS
    diving: bool = False
    taken: tuple[Array, ...] = ()

    def child(self, bound: float, pair: tuple[int, int], same: bool) -> Node:
        if same:
            return self._replace(bound=bound, together=np.r_[self.together, [pair]])
        return self._replace(bound=bound, apart=np.r_[self.apart, [pair]])


class Generated(NamedTuple):
    """Where column generation ended.

    Attributes:
        bound: proved for the node.
        certified: duals with a value that is proved, before rounding; None if no pricing was exact.
    """

    bound: float
    value: float
    groups: Array
    amounts: Array
    uses_slack: bool
    certified: Duals | None


class Generator:
    def __init__(self, master: Master, run: Run, rng: np.random.Generator) -> None:
        self.master, self.pool, self.family, self.run, self.rng = master, master.pool, master.family, run, rng
        self.complete = False  # whether the pool holds every group there is
        self.purge_at = max(2000, 8 * len(master.lower))
        self.on_bound = lambda bound: None

    @property
    def negligible(self) -> float:
        return NEGLIGIBLE * self.master.scale / self.master.rate

    def rounded(self, bound: float) -> float:
        return ceil_safely(bound) if self.master.whole else bound

    def prices(self, duals: Duals, node: Node, exact: bool = True, tolerance: float | None = None) -> Prices:
        tolerance = self.negligible if tolerance is None else tolerance
        vertex = duals.vertex.copy()
        for group in node.taken:
            vertex[group] = -1e6 * (self.master.scale + np.abs(duals.vertex).max())
        return Prices(vertex, duals.kind, node.together, node.apart, exact, tolerance, self.run.budget, self.rng)

    def allowed(self, node: Node, first: int = 0) -> Array:
        """Which of the pool's groups, from `first` on, the node admits."""
        allowed = np.ones(self.pool.groups.size - first, np.bool_)
        if not (len(node.together) or len(node.apart) or node.taken):
            return allowed
        holds = self.pool.holds[first:] if first else self.pool.holds
        if len(pairs := np.r_[node.together, node.apart]):
            both = (holds[:, pairs[:, 0]] + holds[:, pairs[:, 1]]).tocoo()
            allowed[both.row[both.data == np.where(both.col < len(node.together), 1, 2)]] = False
        if node.taken:
            owner, size = np.zeros(self.pool.n), np.zeros(self.pool.n)
            for index, group in enumerate(node.taken, 1):
                owner[group], size[group] = index, len(group)
            length, first_member = np.diff(holds.indptr), holds.indices[np.minimum(holds.indptr[:-1], holds.nnz - 1)]
            own = owner[first_member]
            same = (
                (holds @ owner == own * length) & (holds @ owner**2 == own**2 * length) & (size[first_member] == length)
            )
            allowed &= (holds @ owner == 0) | same
        return allowed

    def generate(self, node: Node, cutoff: float = math.inf, closeness: float = math.inf) -> Generated | None:
        """Solve a node's LP, or as much of it as can raise its rounded bound. In a dive, price only heuristically.

        With `closeness`, go on until duals are certified whose value is that close to the LP's.
        """
        master, allowed = self.master, self.allowed(node)
        master.restrict(allowed)
        bound, certified, center = node.bound, None, None
        while not self.run.stopped and (solved := master.solve(self.run.seconds)):
            duals, groups, amounts, uses_slack = solved
            self.run.budget.spend(WORK_A_ROW * len(master.lower))
            certain = closeness == math.inf or (certified is not None and certified.value >= duals.value - closeness)
            if certain and not (uses_slack or node.diving) and self.rounded(duals.value) <= bound:
                return Generated(bound, duals.value, groups, amounts, uses_slack, certified)
            reduced = np.where(allowed, self.pool.reduced_costs(duals), np.inf)
            if len(master.loaded) > self.purge_at:
                kept = master.loaded[np.argsort(reduced[master.loaded], kind="stable")[: self.purge_at // 3]]
                master.rebuild(np.union1d(kept[allowed[kept]], groups), master.penalty)
                self.purge_at += self.purge_at // 50  # so that purging cannot go round in circles
            wanted = np.flatnonzero(reduced < -self.negligible)
            added = master.load(self._cheapest(wanted, reduced))
            if added and (self.complete or added >= FROM_POOL // 4):
                continue
            center = duals if center is None else duals.toward(center, SMOOTHING)
            attempts = [(center, False), (duals, False), (duals, True)][center is duals :]
            for asked, exact in [(duals, True)] if self.complete else attempts[: -1 if node.diving else None]:
                if exact and added:
                    break
                tolerance = self._tolerance(duals.value, cutoff, closeness) if exact else self.negligible
                if self.complete:
                    least: Array | float | None = reduced.min(initial=0)
                else:
                    found, least = self.family.pricer(self.prices(asked, node, exact, tolerance))
                    before, found = self.pool.groups.size, self.pool.add(Groups.of(found))
                    allowed = np.r_[allowed, self.allowed(node, before)]
                    useful = allowed[found] & (self.pool.reduced_costs(duals)[found] < -self.negligible)
                    added += master.load(found[useful])
                if least is not None and not node.diving:
                    proof = asked._replace(value=asked.value + self._shortfall(least))
                    certified = (
                        proof
                        if certified is None or proof.value >= certified.value - 1e-3 * self.negligible
                        else certified
                    )
                    bound = max(bound, self.rounded(proof.value))
                    self.on_bound(bound)
                if added:
                    break
                center = duals
            if not added or bound >= cutoff:
                return Generated(bound, duals.value, groups, amounts, uses_slack, certified)
        return None

    def _cheapest(self, wanted: Array, reduced: Array) -> Array:
        """The most promising pool groups, spread over the vertices so that one round mends the whole graph."""
        wanted = wanted[np.argsort(reduced[wanted], kind="stable")]
        if len(wanted) <= FROM_POOL:
            return wanted
        groups = self.pool.groups
        leaders = groups.members[np.minimum(groups.start[wanted], len(groups.members) - 1)]
        return np.r_[wanted[: FROM_POOL // 2], wanted[np.unique(leaders, return_index=True)[1]]]

    def _shortfall(self, least: Array | float) -> float:
        """The most that groups of negative reduced cost can lower the objective below the duals' value."""
        worst = np.minimum(np.broadcast_to(least, self.family.count.size), 0)
        return self.master.rate * self.family.at_most * float(worst.sum())

    def _tolerance(self, value: float, cutoff: float, closeness: float) -> float:
        """The reduced costs that can be ignored without changing the rounded bound."""
        if not self.master.whole:
            return self.negligible
        room = min(closeness, value - (min(ceil_safely(value), cutoff) - 1) - 1e-3)
        return max(self.negligible, room / -min(self._shortfall(-1.0), -1e-9))

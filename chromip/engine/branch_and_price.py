"""Branch-and-price for any model with a column family."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from chromip.backends import Backend, Outcome, Program, Run, driver
from chromip.core.arrays import Array, distinct
from chromip.core.errors import Imprecise, InvalidAnswer
from chromip.dsl import Groups, Model
from chromip.dsl.lowering.program import ceil_safely
from chromip.engine.board import Board, Contradiction
from chromip.engine.master import Duals, Master
from chromip.engine.pricing import Generated, Generator, Node
from chromip.engine.regions import Regions, joined_rows

POOL_A_VERTEX, LEAST_POOL, LARGEST_POOL = 400, 400_000, 3_000_000  # how many groups may be listed
HAND_OVER = 60_000  # the most groups to give to a solver at once
FEW = 3000
LISTING_CLOSENESS = 0.03  # what the duals for listing may fall short of the LP; it widens the list
DIVE_EVERY = 40
MANY_REGIONS = 4  # in which the LP is fractional; from here on they are solved apart


class BranchAndPrice:
    """Costs here are the program's."""

    def __init__(
        self, model: Model, program: Program, backend: Backend, run: Run, board: Board, known_cutoff: float = math.inf
    ) -> None:
        self.known_cutoff = known_cutoff
        self.backend, self.run, self.board, self.objective = backend, run, board, model.flat.objective
        self.master = Master(model, program, backend)
        self.family, self.pool = self.master.family, self.master.pool
        self.generator = Generator(self.master, run, board.rng)
        self.most_listed = min(max(POOL_A_VERTEX * self.pool.n, LEAST_POOL), LARGEST_POOL)
        self.nodes = 0

    @property
    def cutoff(self) -> float:
        cutoff = self._cost_of(self.board.cutoff)
        if self.master.whole or math.isinf(cutoff):
            return cutoff
        return cutoff - 1e-9 * min(abs(self.board.cutoff) / self.objective.unit, 1e9)

    @property
    def lower_bound(self) -> float:
        return self._cost_of(self.board.lower_bound)

    def _cost_of(self, board_cost: float) -> float:
        return self.objective._replace(whole=self.master.whole).below(self.board.sign * board_cost)

    def prove(self, bound: float) -> None:
        board = self.board
        lower_bound = board.cutoff if bound >= self.cutoff else board.sign * self.objective.declared_bound(bound)
        board.prove(board.sign * min(lower_bound, self.known_cutoff))

    def _begin(self) -> None:
        nothing = Duals(np.zeros(self.pool.n), np.zeros(self.family.count.size), 0.0)
        first = initial = self.pool.add(self.family.initial)
        if self.family.start and (answer := self.board.answer) is not None and self.board.cost <= self.board.ceiling:
            first = np.r_[first, self.pool.add(Groups.of(self.family.start(answer)))]
        if self.family.lister and (
            every := self.family.lister(self.generator.prices(nothing, Node()), math.inf, self.most_listed)
        ):
            self.pool.add(Groups.of(every), distinct=True)
            self.generator.complete = True
        elif not (self.master.whole and self.pool.groups.cost.any()):  # to learn how large costs are
            self.pool.add(Groups.of(self.family.pricer(self.generator.prices(nothing, Node(), False, 0.0)).groups))
        self.master.choose_scale(0 if self.master.whole else self.cutoff - self.master.constant)
        dearest = np.abs(self.master.columns(first)[0]).max(initial=0) / self.master.scale if len(first) else 0
        self.master.rebuild(first, 10 * max(dearest, 1) + 10)
        if len(initial) and self._is_a_solution(initial):
            with suppress(InvalidAnswer):
                self.board.offer(self.family.read([self.pool.groups.group(i) for i in initial]))

    def _is_a_solution(self, groups: Array) -> bool:
        return self.master.integer_program(groups).admits(np.ones(len(groups) + 1))

    def _generate(self, node: Node, closeness: float = math.inf, cutoff: float | None = None) -> Generated | None:
        """Generate columns, making slack dearer while the LP would rather use it."""
        while True:
            limit = self.cutoff if cutoff is None else cutoff
            generated = self.generator.generate(node, limit, closeness)
            if not generated or not generated.uses_slack or generated.bound >= limit or self.master.penalty > 1e8:
                return generated
            if node.diving:
                return None
            self.master.rebuild(self.master.loaded, 30 * self.master.penalty)
            node = node._replace(bound=generated.bound)

    def relaxation(self) -> tuple[float, bool]:
        """The value of the root LP, and whether it was solved; if not, a bound on it."""
        self._begin()
        root = self._generate(Node(), closeness=0, cutoff=math.inf)
        if not root or not root.certified:
            return -math.inf, False
        if root.uses_slack:
            return math.inf, True
        solved = root.value - root.certified.value < 1e-5 * self.master.scale * (
            1 + self.family.at_most * self.family.count.size
        )
        return (root.value if solved else root.certified.value), solved

    def solve(self) -> None:
        self._begin()
        if self.master.scale > 1 and self.generator.complete and self.pool.groups.size <= HAND_OVER:
            self._choose_among(np.arange(self.pool.groups.size), math.inf)  # the driver is exact at any scale
        self.generator.on_bound = self.prove
        known = Node(self.lower_bound)
        self._dive(known, self._generate(known._replace(diving=True)))  # exact pricing can be slow; answers come first
        root = self._generate(
            known, closeness=LISTING_CLOSENESS * self.master.scale if self.family.lister else math.inf
        )
        self.generator.on_bound = lambda bound: None
        if not root:
            return
        self._dive(known, root)
        if self.family.lister and root.certified:
            self._by_regions(root, root.certified)
            self._hand_over(root.certified)
        self._branch(Node(max(root.bound, self.lower_bound)))
        if not self.run.stopped and (self.master.scale > 1 or not self.master.whole):
            raise Imprecise(f"{self.board.method} left a gap: its prices are not exact enough for these costs.")

    def _offer(self, groups: Array) -> None:
        try:
            self.board.offer(self.family.read([self.pool.groups.group(i) for i in groups]))
        except InvalidAnswer as fault:
            raise Contradiction(f"{self.board.method} gave an answer that the checker rejects: {fault}") from None

    def _shares(self, generated: Generated) -> tuple[list[Array], Array, Array]:
        """The distinct vertex sets in use, how much of each, and one group for each."""
        totals: dict[bytes, list[float]] = {}
        for group, amount in sorted(zip(generated.groups.tolist(), generated.amounts), key=lambda both: -both[1]):
            totals.setdefault(np.sort(self.pool.groups.group(group).vertices).tobytes(), [0.0, group])[0] += amount
        amounts, groups = np.array(list(totals.values())).reshape(-1, 2).T
        return [np.frombuffer(key, np.int64) for key in totals], amounts, groups.astype(np.int64)

    def _settles(self, generated: Generated) -> bool:
        """Whether the LP's solution is an answer, which is then offered."""
        _, amounts, groups = self._shares(generated)
        if whole := not generated.uses_slack and bool(np.all(np.abs(amounts - np.rint(amounts)) < 1e-6)):
            self._offer(groups[amounts > 0.5])
        return whole

    def _dive(self, node: Node, generated: Generated | None) -> None:
        """Take the groups that the LP uses most, a few at a time in each region, in search of an answer."""
        while generated and not self._settles(generated) and self.generator.rounded(generated.value) < self.cutoff:
            sets, amounts, _ = self._shares(generated)
            free = np.ones(self.pool.n, np.bool_)
            for group in node.taken:
                free[group] = False
            taken, region, rounded = [], joined_rows(self.pool.holds[generated.groups]), set[int]()
            for i in np.argsort(-amounts, kind="stable"):
                if len(sets[i]) and free[sets[i]].all() and (region[sets[i][0]] not in rounded or amounts[i] > 0.7):
                    taken.append(sets[i])
                    free[sets[i]] = False
                    if amounts[i] < 1 - 1e-6:
                        rounded.add(region[sets[i][0]])
            if not taken:
                return
            node = node._replace(diving=True, taken=(*node.taken, *taken))
            generated = self._generate(node)

    def _by_regions(self, root: Generated, duals: Duals) -> None:
        """Where the model asks for a partition and nothing else, close the LP's gap in each region on its own.

        An answer costs at least the duals' value plus its groups' positive reduced costs, so one that is better than
        the best has only groups that are listed here.
        """
        master, is_whole = self.master, root.amounts > 1 - 1e-6
        fractional = self.pool.holds[root.groups[~is_whole]]
        regions = distinct(joined_rows(fractional)[fractional.indices])
        if len(regions) < MANY_REGIONS or root.uses_slack or not (master.whole and master.is_partition):
            return
        if self.run.stopped or self.lower_bound >= self.cutoff:
            return
        listed = self._within(duals, self.cutoff - 1 - duals.value, self.most_listed)
        if listed is None:
            return
        groups = np.r_[root.groups, listed]
        excess = master.rate * np.maximum(self.pool.reduced_costs(duals)[groups], 0)
        self.board.count_model()
        run = Run(self.run.budget, 1, self.run.seed, abandoned=self.run.abandoned)
        search = Regions(self.pool.holds[groups], excess, master.backend, run)
        for cover in search.rounds(np.flatnonzero(is_whole), np.flatnonzero(~is_whole)):
            if cover.groups is not None:
                self._offer(groups[cover.groups])
            self.prove(ceil_safely(duals.value + cover.lower_bound))

    def _hand_over(self, duals: Duals) -> None:
        """List the groups that a better answer could use, and let the backend choose among them.

        An answer costs at least the duals' value plus the reduced cost of any one of its groups. So the groups within
        a reach of that value hold all answers within it. The reach widens until it meets the best answer.
        """
        step = 1.0 if self.master.whole else 0.0
        reach = max(self.generator.rounded(duals.value) - duals.value, 0.0)
        while not self.run.stopped:
            needed = self.cutoff - step - duals.value
            groups = self._within(duals, needed, FEW) if reach < needed < math.inf else None
            reach = needed if groups is not None else min(reach, needed)
            if groups is None and (groups := self._within(duals, reach, HAND_OVER)) is None:
                return
            if reach >= needed:  # both may be infinite, where there is no answer
                self._choose_among(groups, math.inf)
                return
            beyond = math.floor(duals.value + reach + 1e-6) + 1 if self.master.whole else duals.value + reach
            if self._choose_among(groups, beyond).status == "stopped" and self.lower_bound < beyond:
                return
            reach = max(2 * reach, reach + max(step, 1e-3 * abs(duals.value), 1e-3 * self.master.scale))

    def _choose_among(self, groups: Array, beyond: float) -> Outcome:
        """Solve the model on these groups, which hold every answer cheaper than `beyond`."""
        self.board.count_model()
        run = replace(
            self.run,
            cutoff=lambda: self.cutoff if self.master.whole else math.inf,
            on_point=lambda point: self._offer(groups[point[1:] > 0.5]),
            on_bound=lambda bound: self.prove(min(bound, beyond)),
            abandoned=lambda: self.run.abandoned() or beyond <= self.lower_bound < self.cutoff,
        )
        outcome = driver.solve(self.backend, self.master.integer_program(groups), run)
        self.prove(min(outcome.bound, beyond))
        return outcome

    def _within(self, duals: Duals, reach: float, limit: int) -> Array | None:
        below = (reach + 1e-5 * self.master.scale) / self.master.rate
        if self.generator.complete:
            groups = np.flatnonzero(self.pool.reduced_costs(duals) < below)
            return groups if len(groups) <= limit else None
        assert self.family.lister is not None
        listed = self.family.lister(self.generator.prices(duals, Node()), below, limit)
        return None if listed is None else self.pool.add(Groups.of(listed), distinct=limit > HAND_OVER)

    def _branch(self, root: Node) -> None:
        """Depth first, on a pair of vertices that share a group or do not (Ryan and Foster)."""
        open_nodes, stuck = [root], math.inf
        while open_nodes and not self.run.stopped:
            self.prove(min(stuck, *(node.bound for node in open_nodes)))
            node = open_nodes.pop()
            if node.bound >= self.cutoff:
                continue
            if not (generated := self._generate(node)):
                return
            self.nodes += 1
            whole = self._settles(generated)
            if generated.bound >= self.cutoff or (whole and self._closed(generated)):
                continue
            if not (pair := self._pair(generated)):
                stuck = min(stuck, generated.bound)  # the pricer proved too little; the bound must say so
                continue
            if self.nodes % DIVE_EVERY == 0:
                self._dive(node, generated)
            open_nodes += [node.child(generated.bound, pair, same) for same in (False, True)]
        if not open_nodes:
            self.prove(stuck)

    def _closed(self, generated: Generated) -> bool:
        """Without whole costs nothing is rounded, and a bound meets an answer only up to the pricing tolerance."""
        tolerance = 2 * self.generator.negligible * self.master.rate * self.family.at_most * self.family.count.size
        tolerance = min(tolerance, 1e-6 * abs(self.board.cutoff) / self.objective.unit)
        return not self.master.whole and generated.bound >= self.cutoff - tolerance

    def _pair(self, generated: Generated) -> tuple[int, int] | None:
        """Two vertices that one used set holds together and another parts, so that both branches change the LP."""
        sets, amounts, _ = self._shares(generated)
        vertices = distinct(
            np.concatenate([np.zeros(0, np.int64), *(s for s, a in zip(sets, amounts) if a < 1 - 1e-6)])
        )
        holds = np.array([np.isin(vertices, members) for members in sets], np.float64).reshape(len(sets), len(vertices))
        together = holds.T @ (amounts[:, None] * holds)
        covered = np.diag(together)
        parted = np.maximum(covered[:, None], covered[None, :]) - together
        size = holds.T @ (amounts * [len(members) for members in sets]) / np.maximum(covered, 1e-9)
        balance = np.minimum(together, parted) * (1 + 0.01 * (size[:, None] + size[None, :]))
        if balance.max(initial=0) < 1e-6:
            return None
        u, v = np.unravel_index(balance.argmax(), balance.shape)
        return int(vertices[u]), int(vertices[v])

"""The LP of many routes, with a column for each path that prices out (Ford and Fulkerson)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chromip.analysis.subgraphs.flows import Flows
from chromip.backends import Backend, Program, Run
from chromip.backends.base import Relaxation
from chromip.backends.pricing_out import Priced, priced
from chromip.core.arrays import Array, Floats, Ints, Mask, mask, sparse
from chromip.dsl.expansion.rows import Rows, Terms, extent, in_each_row, shifted, stacked, terms_of, without
from chromip.dsl.lowering.draft import Draft

SMOOTHING = 0.7  # the weight of the best prices so far in those that are tried first (Wentges)
GAIN = 1e-7  # that a path must promise
HOP = 1e-7  # of paths that cost the same, the shortest
UNSERVED = 1e3  # what a request without a path costs in the LP, in units of the dearest column


class PathLP:
    """A request is a copy of the network that sends from one node to one other. Its paths stand in for its arcs.

    Nothing here needs to be right for a bound to hold: it only suggests duals, which `priced` judges on the program.

    Attributes:
        shared: the rows that are not about one route alone. The LP has these, and then one for each request.
        paths: a row for each path so far, on the program's columns. `request` has the request of each.
        flow: on each path, in the last solution of the LP. Paths that came later are missing.
    """

    def __init__(self, program: Program, found: Flows, backend: Backend) -> None:
        self.program, self.signs, n = program, found.signs, found.n
        least, most = (end.reshape(-1, n) for end in extent(found.supply, program.lower, program.upper))
        copies = np.flatnonzero(((most > 0).sum(axis=1) == 1) & ((least < 0).sum(axis=1) == 1))
        self.sources, self.targets = n * copies + most[copies].argmax(axis=1), n * copies + least[copies].argmin(axis=1)
        self.request_at = np.minimum(np.searchsorted(copies, np.arange(least.size) // n), len(copies) - 1)
        arcs, ends = found.columns[copies], (found.ends + n * copies[:, None, None])
        is_open = program.upper[arcs] > 0
        self.arcs, (self.tails, self.heads) = arcs[is_open], ends[is_open].T.astype(np.int32)

        self.shared = self._shared_rows(arcs, found.rows)
        self.on_shared = program.rows.matrix[self.shared]
        sent = shifted(*without(found.supply[self.sources], program.lower == program.upper, program.lower))
        rows = Rows.stack([program.rows.take(self.shared), Rows.of(-sent, "==")], program.width)
        is_read = (abs(rows.matrix).sum(axis=0) > 0) | (program.cost != 0)
        others = np.flatnonzero(np.r_[True, (is_read & ~mask(program.width, arcs))[1:]])
        own = {name: getattr(program, name)[others] for name in ("cost", "lower", "upper", "integer", "priority")}
        self.base = replace(program, rows=rows._replace(matrix=rows.matrix[:, others]), separators=(), **own)

        self.lp, self.paths, self.request = backend.linear_program(self.base), sparse((0, program.width)), copies[:0]
        self.flow = np.zeros(0)
        stand_ins = self._columns(sparse((len(copies), program.width)), np.arange(len(copies)))
        self.lp.add_columns(np.full(len(copies), UNSERVED * np.abs(program.cost[1:]).max()), stand_ins)

    def _shared_rows(self, arcs: Ints, balances: Ints) -> Ints:
        program, matrix = self.program, self.program.rows.matrix
        request = np.full(program.width, -1)
        request[arcs] = np.arange(len(arcs))[:, None]
        first, last = (in_each_row(one, matrix, request[matrix.indices], -1) for one in (np.minimum, np.maximum))
        is_of_one_route = ((first == last) & (first >= 0)) | mask(program.rows.size, balances)
        return np.flatnonzero(~is_of_one_route & (abs(matrix) @ (program.lower < program.upper) > 0))

    def _columns(self, paths: Terms, request: Ints) -> Terms:
        serves = terms_of(len(self.sources), (request, 1))
        return stacked([self.on_shared @ paths.T.tocsr(), serves.T.tocsr()], len(request)).T.tocsr()

    def better_prices(self, run: Run) -> Iterator[Priced]:
        program, best, center = self.program, -np.inf, np.zeros(len(self.shared))
        while len(self.sources) and not run.stopped and isinstance(solved := self.lp.solve(run.seconds), Relaxation):
            self.flow = solved.point[self.base.width + len(self.sources) :]
            if program.round_bound(best) >= min(program.round_bound(solved.value), run.cutoff()):
                return
            on_rows, on_requests = np.split(solved.duals, [len(self.shared)])
            for duals in (SMOOTHING * center + (1 - SMOOTHING) * on_rows, on_rows):
                paths, is_found, prices = self._cheapest_paths(duals)
                if prices.bound > best:
                    best, center = prices.bound, duals
                    yield prices
                reduced = paths @ (program.cost - on_rows @ self.on_shared) - on_requests
                if len(gaining := np.flatnonzero(is_found & (reduced < -GAIN))):
                    self._add(paths[gaining], gaining)
                    break
            else:
                return

    def _add(self, paths: Terms, request: Ints) -> None:
        self.lp.add_columns(paths @ self.program.cost, self._columns(paths, request))
        self.paths, self.request = stacked([self.paths, paths], self.program.width), np.r_[self.request, request]

    def _cheapest_paths(self, on_rows: Floats) -> tuple[Terms, Mask, Priced]:
        """Each request's, and whether it has one. The distances complete the duals, as those of the balances."""
        from scipy.sparse.csgraph import dijkstra

        program, nodes = self.program, self.signs.shape[0]
        length = np.maximum((program.cost - on_rows @ self.on_shared)[self.arcs], 0) + HOP
        network = sparse((length, (self.tails, self.heads)), shape=(nodes, nodes))
        distance, before, _ = dijkstra(network, indices=self.sources, return_predecessors=True, min_only=True)
        is_found = np.isfinite(distance[self.targets])
        farthest = np.where(is_found, distance[self.targets], UNSERVED)
        duals = np.zeros(program.rows.size)
        duals[: self.signs.shape[1]] = np.minimum(distance, farthest[self.request_at]) @ -self.signs
        duals[self.shared] = on_rows
        return self._traced(before), is_found, priced(program, program.rows, duals)

    def _traced(self, before: Ints) -> Terms:
        arc_into, is_last_step = np.zeros(len(before), np.int64), before[self.heads] == self.tails
        arc_into[self.heads[is_last_step]] = self.arcs[is_last_step]
        passed, at = self.targets[:0], self.targets
        while len(at := at[before[at] >= 0]):
            passed, at = np.r_[passed, at], before[at]
        entries = np.ones(len(passed)), (self.request_at[passed], arc_into[passed])
        return sparse(entries, shape=(len(self.sources), self.program.width))

    def arcs_in_use(self) -> Iterator[Mask]:
        """Masks of the program's columns: those of the paths that the LP takes, and then those of all known ones."""
        for paths in (self.paths[np.flatnonzero(self.flow > GAIN)], self.paths):
            yield mask(self.program.width, paths.indices)

    def on_known_paths(self) -> Program:
        """With an integer for each path so far. It has some of the answers, and proves nothing."""
        draft, rows = Draft.of(self.base), self.base.rows
        draft.add_columns(len(self.request), upper=self.program.upper[self.arcs].max(initial=1))
        matrix = stacked([rows.matrix.T.tocsr(), self._columns(self.paths, self.request)], rows.size).T.tocsr()
        draft.rows = [rows._replace(matrix=matrix).decided()[0]]
        return replace(draft.program(self.base), cost=np.r_[self.base.cost, self.paths @ self.program.cost])

    def arcs_at(self, point: Array) -> Floats:
        """The program's columns at a point of `on_known_paths`; all but the arcs are 0."""
        return point[self.base.width :] @ self.paths

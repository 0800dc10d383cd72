"""A beam search for long paths, which favors those that leave the most ways to go on.

That number is estimated from a random walk on the states. Vertex weights are scaled until the walk visits each vertex
as often as the beam's paths still have it free; a vertex that is hard to pass through gets a high one. A path scores
the logarithms of its vertices' weights, plus the walk's flow between them, which it takes away only once.
"""

from __future__ import annotations

import math

import numpy as np

from chromip.core.arrays import Array, mask, sparse
from chromip.core.budget import Budget
from chromip.core.graph import Adjacency, adjacency_of
from chromip.problems.ordered_path.states import Network, States, network_of
from chromip.search.hashing import empty_table, slot_of
from chromip.search.kernel import bit, bitsets, kernel

GUIDES_A_PATH = 25  # how often the walk is fitted anew along a path
RAREST = 0.2  # a vertex that fewer paths have free counts as this free
EMPHASIS = (0.5, 1.4)  # the range from which each search draws the weight of the flow


@kernel
def _expand(
    network: Network, overlap: Adjacency, bonus: Array, weight: Array, value: Array,
    state: Array, score: Array, visited: Array, parents: Array, steps: Array, scores: Array, ranks: Array,
) -> int:  # fmt: skip
    moves, count = network.moves, 0
    for i in range(len(state)):
        for move in range(moves.start[state[i]], moves.start[state[i] + 1]):
            after = moves.head[move]
            v = network.vertex[after]
            if visited[i, v >> 6] & bit(v):
                continue
            total, ahead = score[i] + weight[v], 1e-9
            for j in range(overlap.start[v], overlap.start[v + 1]):
                total += bonus[j] * ((visited[i, overlap.head[j] >> 6] & bit(overlap.head[j])) != 0)
            for later in moves.head[moves.start[after] : moves.start[after + 1]]:
                ahead += value[later] * ((visited[i, network.vertex[later] >> 6] & bit(network.vertex[later])) == 0)
            parents[count], steps[count], scores[count], ranks[count] = i, move, total, total + np.log(ahead)
            count += 1
    return count


@kernel
def _first_of_each(table: Array, keys: Array, fresh: Array) -> None:
    for i in range(len(keys)):
        slot = slot_of(table, keys[i])
        fresh[i], table[slot] = table[slot] == 0, keys[i]


class Beam:
    def __init__(self, states: States, rng: np.random.Generator, budget: Budget) -> None:
        self.states, self.rng, self.budget, self.n = states, rng, budget, states.graph.n
        self.network = network_of(states)
        moves, vertex, _ = self.network
        self.tails = np.repeat(np.arange(len(vertex)), np.diff(moves.start))
        ends = np.sort(vertex[np.column_stack([self.tails, moves.head])], axis=1)
        keys, self.pair_of_move = np.unique(ends[:, 0] * self.n + ends[:, 1], return_inverse=True)
        self.overlap = adjacency_of(self.n, np.column_stack(np.divmod(keys, self.n)))
        self.vertex_key, self.state_key = (rng.integers(1, 2**64, size, np.uint64) for size in (self.n, len(vertex)))

    def _guides(self, free: Array, emphasis: float) -> tuple[Array, Array, Array]:
        """The bonus of each pair, the weight of each vertex and the value of each state."""
        (moves, vertex, _), tails, overlap = self.network, self.tails, self.overlap
        count, share = len(vertex), np.maximum(free, RAREST)
        wanted = np.where(free > 0, share, 1e-9)
        onward: Array = np.ones(count)
        weight, back = wanted.copy(), onward
        for _ in range(max(3, min(25, 1_000_000 // (len(tails) + count)))):
            step = weight[vertex[moves.head]]
            onward, back = (
                np.bincount(tails, step * onward[moves.head], count),
                np.bincount(moves.head, step * back[tails], count),
            )
            onward = onward / (onward.mean() + 1e-300) + 0.02
            back = back / (back.mean() + 1e-300) + 0.02 * weight[vertex] / weight.mean()
            visits = np.bincount(vertex, onward * back, self.n) + 1e-300
            weight = np.clip(weight * (wanted / visits * visits.sum() / wanted.sum()) ** 0.4, wanted / 10, wanted * 10)
        on_move = back[tails] * weight[vertex[moves.head]] * onward[moves.head]
        flow = np.bincount(self.pair_of_move, on_move * emphasis * wanted.sum() / (on_move.sum() + 1e-300), 1)[
            overlap.edge
        ]
        owner = np.repeat(np.arange(self.n), np.diff(overlap.start))
        bonus = flow / (share[owner] * share[overlap.head])
        expected = np.bincount(owner, bonus * (1 - share[overlap.head] * (free[overlap.head] > 0)), self.n)
        noise = self.rng.normal(0, 0.03, self.n)
        return bonus, np.log(weight / wanted) - expected + noise, (weight / wanted)[vertex] * onward

    def _start(self, prefix: Array, width: int, share: float) -> tuple[Array, Array]:
        words = self.n // 64 + 1
        if len(prefix):
            return self.states.entered[0][prefix[-1:]], bitsets(mask(64 * words, self.states.tail[prefix])[None])
        starts = self.rng.permutation(np.arange(self.network.first_start, len(self.network.vertex)))
        state = starts[: min(width, math.ceil(share * len(starts)))]
        return state, np.zeros((len(state), words), np.uint64)

    def extended(self, prefix: Array, width: int, share: float = 1) -> Array:
        """The arcs of a long path that begins with the arcs `prefix`, or else at a random `share` of the vertices.

        Paths with one end and vertex set count once.
        """
        (moves, vertex, _), overlap, n, emphasis = self.network, self.overlap, self.n, self.rng.uniform(*EMPHASIS)
        state, visited = self._start(prefix, width, share)
        key, trail = self.vertex_key[vertex[state]], list[tuple[Array, Array]]()
        while not self.budget.expired:
            last = vertex[state]
            visited[np.arange(len(state)), last >> 6] |= np.uint64(1) << (last & 63).astype(np.uint64)
            if len(trail) % max(n // GUIDES_A_PATH, 4) == 0:
                has = np.unpackbits(visited.view(np.uint8), axis=1, count=n, bitorder="little").astype(np.float32)
                bonus, weight, value = self._guides(1 - has.mean(axis=0, dtype=np.float64), emphasis)
                pairs = sparse((bonus.astype(np.float32), overlap.head, overlap.start), shape=(n, n))
                score = ((pairs @ has.T / 2 + weight[:, None]) * has.T).sum(axis=0)
            room = int(np.diff(moves.start)[state].sum())
            (parents, steps), (scores, ranks) = np.empty((2, room), np.int64), np.empty((2, room))
            count = _expand(
                self.network, overlap, bonus, weight, value, state, score, visited, parents, steps, scores, ranks
            )
            if not count:
                break
            kept = np.argpartition(-ranks[:count], width)[:width] if count > width else np.arange(count)
            state = moves.head[steps[kept]]
            key, fresh = key[parents[kept]] ^ self.vertex_key[vertex[state]], np.zeros(len(kept), np.bool_)
            _first_of_each(empty_table(len(kept)), key ^ self.state_key[state], fresh)
            kept, state, key = kept[fresh], state[fresh], key[fresh]
            score, visited = scores[kept], visited[parents[kept]]
            trail.append((parents[kept].astype(np.int32), steps[kept].astype(np.int32)))
        path, at = [], self.rng.integers(len(state))
        for parents, steps in reversed(trail):
            path.append(moves.edge[steps[at]])
            at = parents[at]
        return np.r_[prefix, np.array(path[::-1], np.int64)]

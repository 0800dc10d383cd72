"""Rows that facts give: against symmetry, and on cliques in place of pairs."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from chromip.core.arrays import Array, inverse, mask, sparse
from chromip.derive.blocks import Blocks
from chromip.derive.facts import Facts
from chromip.dsl.expansion.definitions import Together
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, added, in_each_row, shifted, terms_of
from chromip.reductions.precoloring import precolored_clique
from chromip.search.cliques import edge_clique_cover, grown_cliques

MOST_ANALYZED = 3_000_000  # nonzeros


class Strengthening:
    def __init__(self, facts: Facts, flat: Flat) -> None:
        self.facts, self.flat, self.columns = facts, flat, facts.choice.columns(flat)
        group = facts.interchangeable[facts.interchangeable < self.columns.shape[1]]
        self.group = group[flat.upper[self.columns[:, group]].any(axis=0)]

    @cached_property
    def order(self) -> Array:
        """The items: a clique first, then the heavy and the conflicted."""
        facts, graph = self.facts, self.facts.conflicts
        weights = facts.costs.weights if facts.costs else np.zeros(graph.n)
        order = np.lexsort((-graph.degree, -weights, ~facts.placed))
        if not graph.m:
            return order
        even = weights.min() == weights.max()
        clique = (
            precolored_clique(graph, len(self.group)) if even else grown_cliques(graph, order[:1], -inverse(order))[0]
        )
        return np.r_[clique, order[~mask(graph.n, clique)[order]]]

    def canonical(self, vector: Array) -> Array:
        """The declared columns, with the interchangeable classes in the order of their first items."""
        chosen, order = vector[self.columns[self.order][:, self.group]] > 0.5, np.arange(self.columns.shape[1])
        first = np.where(chosen.any(axis=0), chosen.argmax(axis=0), len(chosen))
        order[self.group] = self.group[np.argsort(first, kind="stable")]
        return vector[self.facts.choice.renamed(self.flat, order)]

    def against_symmetry(self, most: int) -> Rows:
        """The i-th item keeps to the first i classes, and no item goes past the first `most`."""
        facts, columns = self.facts, self.columns[self.order][:, self.group]
        item, place = np.indices(columns.shape)
        barred = (place >= most) | ((place > item) & facts.single)
        graph, size = facts.conflicts, 0
        while (
            size < min(columns.shape)
            and facts.placed[self.order[size]]
            and np.isin(self.order[:size], graph.neighbors(self.order[size])).all()
        ):
            size += 1
        fixed = np.diagonal(columns)[: size * (facts.told_apart_by is None)]
        terms = terms_of(self.flat.width, (np.r_[columns[barred], fixed], 1))
        return Rows.of(shifted(terms, np.r_[np.zeros(barred.sum()), -np.ones(len(fixed))]), "==")

    @cached_property
    def _rises(self) -> tuple[Array, Array, Array]:
        """The followers that every item pushes up, their classes, and by how much each item does."""
        n, count = self.columns.shape
        if self.flat.rows.matrix.nnz > MOST_ANALYZED:
            return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, n))
        blocks = Blocks(self.facts.choice, self.flat, np.arange(count))
        followers, items, rise = blocks.rises()
        columns, place, sizes = np.unique(followers, return_inverse=True, return_counts=True)
        wide = np.flatnonzero((2 * sizes > n) & (blocks.lower[columns] == 0))
        return (
            columns[wide],
            blocks.tags[columns[wide]],
            sparse((rise, (place, items)), shape=(len(columns), n))[wide].toarray(),
        )

    def used_first(self) -> Rows:
        """Where a binary says that a class has items, classes with items come first."""
        followers, tags, rises = self._rises
        used = np.flatnonzero(
            (rises > 0).all(axis=1) & self.flat.layout.is_binary(followers) & np.isin(tags, self.group)
        )
        if not (np.array_equal(np.sort(tags[used]), self.group) and self.facts.idle_classes_are_zero):
            used = used[:0]
        columns = followers[used[np.argsort(tags[used])]]
        return Rows.of(terms_of(self.flat.width, (columns[1:], 1), (columns[:-1], -1)), "<=")

    def on_cliques(self) -> Rows:
        """The model's rows, with cliques in place of pairs; also where items push a follower."""
        flat, graph, (n, count) = self.flat, self.facts.conflicts, self.columns.shape
        cliques = edge_clique_cover(graph)
        members, sizes = np.concatenate([np.zeros(0, np.int64), *cliques]), [0, *map(len, cliques)]
        if not cliques or len(members) * count > MOST_ANALYZED:
            return flat.rows

        def rows(k: int, weights: Array, right: int) -> Rows:
            left = sparse(
                (weights[members], self.columns[members, k], np.cumsum(sizes)), shape=(len(cliques), flat.width)
            )
            return Rows.of(added(left, terms_of(flat.width, (np.full(len(cliques), right), -1))), "<=")

        followers, tags, rises = self._rises
        covered = tags[(rises == 1).all(axis=1) & flat.layout.is_binary(followers)]
        found = [
            rows(k, np.ones(n), ONE)
            for k in np.setdiff1d(np.flatnonzero(flat.upper[self.columns].any(axis=0)), covered)
        ]
        found += [rows(k, rise, j) for j, k, rise in zip(followers, tags, rises)]
        return Rows.stack([flat.rows.take(np.flatnonzero(~self._on_pairs())), *found], flat.width)

    def _on_pairs(self) -> Array:
        """The rows that say only that two items conflict."""
        flat, (n, count), (matrix, lower, upper) = self.flat, self.columns.shape, self.flat.judge.rows
        slot, length = np.full(flat.width, -1), np.diff(matrix.indptr)
        slot[self.columns] = np.arange(n * count).reshape(n, count)
        first, second = (slot[np.append(matrix.indices, [0, 0])[matrix.indptr[:-1] + i]] for i in (0, 1))
        ones, minus = (in_each_row(np.logical_and, matrix, matrix.data == sign, False) for sign in (1, -1))
        at_most = np.where(ones & (lower <= 0), upper, np.where(minus & (upper >= 0), -lower, np.nan))
        keys = np.minimum(first, second) // count * n + np.maximum(first, second) // count
        pairs = (length == 2) & (at_most == 1) & (np.minimum(first, second) >= 0) & (first % count == second % count)
        pairs &= np.isin(keys, self.facts.conflicts.edges @ np.array([n, 1]))
        shared = [
            one for one in flat.definitions if isinstance(one, Together) and self.facts.choice.is_shared_by(flat, one)
        ]
        parted = mask(flat.width, np.concatenate([[ONE], *(one.columns[np.not_equal(*one.pairs.T)] for one in shared)]))
        parted[ONE] = False
        return pairs | ((length == 1) & (at_most == 0) & parted[np.append(matrix.indices, 0)[matrix.indptr[:-1]]])

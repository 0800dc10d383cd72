"""What a dual ascent says of an oriented model: the arcs that are too dear for a cheap answer, and cuts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chromip.analysis.subgraphs.joining_costs import CopyBound, JoiningBound, has_a_root, needless_arcs
from chromip.analysis.subgraphs.subgraphs import plain_columns
from chromip.backends import Program
from chromip.core.arrays import Ints, sparse
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, shifted, stacked, terms_of
from chromip.methods.subgraphs.orientation import Orientation


class Ascended:
    """`down` and `roots` have the orientation's columns, with a row for each copy.

    Claim: each point of the orientation that costs at most `dearest` is one of `applied`.

    Why: only those copies count in which the point's root is one that the ascent allows. Its arcs are then an
    arborescence of the ascent's network, without an idle leaf. So it enters each cut, and has none of `needless_arcs`.
    """

    def __init__(self, found: JoiningBound, flat: Flat, orientation: Orientation, down: Ints, roots: Ints) -> None:
        self.found, self.orientation, self.down, self.roots = found, orientation, down, roots
        vertices = plain_columns(flat, orientation.structure, orientation.structure.vertices)
        assert vertices is not None
        self.vertices = vertices

    def applied(self, program: Program, dearest: float) -> Program:
        """The program without the needless arcs and roots, and with the cuts to start from."""
        upper = program.upper.copy()
        for copy, own in self._rooted(dearest):
            if math.isfinite(dearest):
                is_needless = needless_arcs(self.found, own, dearest, self.orientation.idle[copy])
                upper[self.down[copy, is_needless[: self.down.shape[1]]]] = 0
            if len(own.network.entries):
                upper[np.delete(self.roots[copy], own.network.entries)] = 0
            program = program.with_rows(self._cuts(copy, own, program.width))
        return replace(program, upper=upper)

    def _rooted(self, dearest: float) -> Iterator[tuple[int, CopyBound]]:
        for copy, own in enumerate(self.found.copies):
            if own and has_a_root(self.found, own, dearest):
                entries = own.network.entries
                if np.isin(self.orientation.order[: len(entries)], entries).all():
                    yield copy, own

    def _cuts(self, copy: int, own: CopyBound, width: int) -> Rows:
        """Each arc of the network stands for terms that are 1 if a solution's arborescence has it."""
        network, cuts = own.network, own.ascent.cuts
        collected, rooted = self.vertices[copy, network.prized], self.roots[copy, network.entries]
        kinds = [[(self.down[copy], 1)], [(collected, 1)], [(collected, -1), (ONE, 1)]]  # in the network's order
        kinds += [[(self.vertices[copy, network.members], 1)], [(rooted, 1)], [(rooted, 1)]]
        is_used = stacked([terms_of(width, *parts) for parts in kinds], width)
        arcs, starts = np.concatenate([np.zeros(0, np.int64), *cuts]), np.cumsum([0, *map(len, cuts)])
        entering = sparse((np.ones(len(arcs)), arcs, starts), shape=(len(cuts), is_used.shape[0])) @ is_used
        return Rows.of(shifted(entering, -1), ">=").decided()[0]

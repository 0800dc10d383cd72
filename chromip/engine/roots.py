"""A connected subgraph that must have some vertex gets that one as its root."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chromip.analysis.subgraphs.subgraphs import required_vertices
from chromip.backends import Program
from chromip.dsl.expansion.flat import Flat


def with_fixed_roots(flat: Flat, program: Program) -> Program:
    """Claim: the program has the same solutions, but for the helpers of its graph constraints.

    Why: a tree can be directed away from any of its vertices. Two constraints that share their arcs might pick
    different roots, so only the first one's is fixed.
    """
    if not flat.statement.roots:
        return program
    structure, marks = flat.statement.roots[0]
    required = required_vertices(flat, structure)
    copies = np.flatnonzero(required.any(axis=1))
    if not len(copies):
        return program
    lower, columns = program.lower.copy(), flat.layout.columns(marks).reshape(len(structure.nodes), -1)
    lower[columns[required[copies].argmax(axis=1), copies]] = 1
    return replace(program, lower=lower)

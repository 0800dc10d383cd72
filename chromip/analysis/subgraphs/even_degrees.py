"""Fact: each vertex has two of some edges, or none."""

from __future__ import annotations

import itertools

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.dsl.expansion.definitions import Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms

SAMPLED = 5
MOST_OTHERS = 4  # binaries in a row besides the edges


def looks_like_cycles(flat: Flat, graph: Graph, columns: Array) -> bool:
    """A guess from the few vertices of highest degree."""
    some = np.argsort(-graph.degree, kind="stable")[:SAMPLED]
    return has_two_or_none(flat, graph, columns, np.zeros(flat.rows.size, np.bool_), some)


def has_two_or_none(flat: Flat, graph: Graph, columns: Array, is_across: Array, among: Array | None = None) -> bool:
    """`columns` has a binary for each edge. `is_across` marks the rows across classes, which are not read.

    Claim: if this is true, then in every solution each vertex (of `among`) has 0 or 2 edges whose binaries are 1.

    Why: each other degree breaks some row that reads the vertex's edges only through their sum or through tests of it,
    whatever values that row's few other binaries have.
    """
    rows, tests = flat.judge.rows, [one for one in flat.definitions if isinstance(one, Within)]
    by_column, tests_by_column = rows.matrix.tocsc(), [one.terms.tocsc() for one in tests]
    for v in range(graph.n) if among is None else among:
        own = columns[graph.adjacency.edge[graph.adjacency.start[v] : graph.adjacency.start[v + 1]]]
        degrees, tested = np.arange(len(own) + 1), dict[int, Array]()
        for one, terms in zip(tests, tests_by_column) if len(own) else ():
            for test in _reading(terms, own[0]):
                weight, rest = _split(one.terms, test, own)
                if weight and not rest and one.whole[test]:
                    tested[one.columns[test]] = (one.least[test] <= weight * degrees) & (
                        weight * degrees <= one.most[test]
                    )
        is_possible = np.ones(len(degrees), np.bool_)
        for row in {row for column in (*own[:1], *tested) for row in _reading(by_column, column) if not is_across[row]}:
            weight, rest = _split(rows.matrix, row, own)
            known = sum(rest.pop(column) * values for column, values in tested.items() if column in rest)
            are_binaries = flat.layout.is_binary(np.array(list(rest), np.int64)).all()
            if flat.judge.whole[row] and len(rest) <= MOST_OTHERS and are_binaries:
                totals = [sum(chosen) for chosen in itertools.product(*((0, one) for one in rest.values()))]
                values = np.add.outer(weight * degrees + known, totals)
                is_possible &= ((rows.lower[row] <= values) & (values <= rows.upper[row])).any(axis=1)
        if not set(degrees[is_possible].tolist()) <= {0, 2}:
            return False
    return True


def _reading(by_column: Terms, column: int) -> list[int]:
    """The rows that have a term in this column. Missing one would only leave more degrees possible."""
    return by_column[:, [column]].indices.tolist() if column < by_column.shape[1] else []


def _split(matrix: Terms, row: int, own: Array) -> tuple[float, dict[int, float]]:
    """The weight that a row gives all these columns alike, or 0; and its other terms."""
    span = slice(*matrix.indptr[row : row + 2])
    terms = dict(zip(matrix.indices[span].tolist(), matrix.data[span].tolist()))
    weights = {terms.get(column, 0.0) for column in own.tolist()}
    if len(weights) > 1:
        return 0.0, terms
    return weights.pop(), {column: weight for column, weight in terms.items() if column not in own}

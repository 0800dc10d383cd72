"""Refuting clauses: with a proof, or down to a few of them."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Iterable, Iterator

from pysat.solvers import Cadical195

CONFLICTS = 20_000  # for each try at leaving a clause out


def refutation(clauses: Iterable[list[int]]) -> bytes | None:
    """A DRAT proof, or None if the clauses can be satisfied."""
    with Cadical195(with_proof=True) as solver:
        solver.append_formula(clauses)
        satisfiable = solver.solve()
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)  # the proof's end is still in a buffer of C
        return None if satisfiable else "\n".join([*solver.get_proof(), "0\n"]).encode()


def ever_fewer(optional: list[list[int]], others: list[list[int]]) -> Iterator[list[int]]:
    """Shrinking lists of positions in `optional` whose clauses still contradict the others."""
    first = 1 + max(abs(literal) for clause in (*optional, *others) for literal in clause)
    with Cadical195(bootstrap_with=[*others, *([*one, -first - i] for i, one in enumerate(optional))]) as solver:
        kept = list(range(first, first + len(optional)))
        for dropped in [0, *kept[::-1]]:
            if dropped and dropped not in kept:
                continue
            solver.conf_budget(CONFLICTS * (1 if dropped else 50))
            if solver.solve_limited([one for one in kept if one != dropped]) is False:
                kept = sorted(solver.get_core())
                yield [one - first for one in kept]

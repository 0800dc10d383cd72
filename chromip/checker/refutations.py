"""Checking a DRAT refutation whose every lemma follows by unit propagation. Arrays are indexed by signed literals."""

from __future__ import annotations

import re
from itertools import chain
from typing import Any

import numpy as np
from numba import int64, njit
from numba.typed import Dict

from chromip.checker import Neighbors, coloring_clauses

DELETE = 2**31 - 1


def refutes_fewer_colors(neighbors: Neighbors, bound: int, proof: bytes) -> bool:
    if bound < 2:
        return len(neighbors) >= bound
    variables, clauses = 2 * len(neighbors) * (bound - 1), coloring_clauses(neighbors, bound - 1)
    if bound > len(neighbors) or re.search(rb"[^-0-9d\s]|[0-9]{10}|\S[-d]|d\S|-(?![1-9])", proof):
        return False
    given = np.fromiter(chain.from_iterable([*clause, 0] for clause in clauses), np.int32)
    steps = np.fromstring(b"0 " + proof.replace(b"d", b"%d" % DELETE), np.int32, sep=" ")[1:]
    if (np.abs(steps[steps != DELETE]) > variables).any():
        return False
    literals = np.concatenate([given, steps])
    start = np.flatnonzero(np.concatenate([[True], literals == 0]))
    return bool(_refutes(literals, start, int((given == 0).sum()), variables))


@njit
def _propagate(clauses: Any, watches: Any, true: Any, trail: Any, at: int, size: int) -> tuple[int, bool]:
    """Follow the trail from `at` on, and return its new size and whether a clause is false.

    Watch 2c + i is on literal i of clause c. The watches on one literal are a linked list.
    """
    (literals, start, deleted), (first, after), conflict = clauses, watches, False
    while at < size and not conflict:
        watch, first[-trail[at]] = first[-trail[at]], -1
        at += 1
        while watch >= 0:
            c, following = watch >> 1, after[watch]
            if not deleted[c]:
                own, other = start[c] + (watch & 1), literals[start[c] + 1 - (watch & 1)]
                if not conflict and not true[other]:
                    j = start[c] + 2
                    while literals[j] and true[-literals[j]]:
                        j += 1
                    if literals[j]:
                        literals[own], literals[j] = literals[j], literals[own]
                    elif true[-other]:
                        conflict = True
                    else:
                        true[other], trail[size], size = True, other, size + 1
                after[watch], first[literals[own]] = first[literals[own]], watch
            watch = following
    return size, conflict


@njit
def _refutes(literals: Any, start: Any, given: int, variables: int) -> bool:
    deleted, true = np.zeros(len(start), np.bool_), np.zeros(2 * variables + 1, np.bool_)
    first, after, trail = np.full(len(true), -1), np.full(2 * len(start), -1), np.full(len(true), 0)
    clauses, watches, by_hash, fixed = (literals, start, deleted), (first, after), Dict.empty(int64, int64), int64(0)
    for c in range(len(start) - 1):
        clause, key = literals[start[c] : start[c + 1] - 1], 0
        for literal in clause:
            mixed = (literal != DELETE) * np.int64(literal) * 0x1E3779B97F4A7C15
            key += (mixed ^ (mixed >> 29)) * mixed
        if (clause == DELETE).any():  # to delete the wrong clause could only make the proof fail
            if key in by_hash:
                deleted[by_hash[key]] = True
                by_hash.pop(key)
            continue
        if c >= given:
            size, follows = fixed, False
            for literal in clause:
                follows |= true[literal]
                if not true[literal] and not true[-literal]:
                    true[-literal], trail[size], size = True, -literal, size + 1
            if not follows:
                size, follows = _propagate(clauses, watches, true, trail, fixed, size)
            if not follows:
                return False
            for i in range(fixed, size):
                true[trail[i]] = False
        by_hash[key], free = c, 0
        for j in range(len(clause)):
            if not true[-clause[j]]:
                clause[free], clause[j], free = clause[j], clause[free], free + 1
        if free == 0:
            return True
        if free == 1 and not true[clause[0]]:
            true[clause[0]], trail[fixed] = True, clause[0]
            fixed, conflict = _propagate(clauses, watches, true, trail, fixed, fixed + 1)
            if conflict:
                return True
        for i in range(2 if free > 1 else 0):
            after[2 * c + i], first[clause[i]] = first[clause[i]], 2 * c + i
    return False

"""Fact: which classes are interchangeable."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.choice import Choice
from chromip.analysis.classes.tags import column_tags
from chromip.analysis.forms import opaque_family
from chromip.analysis.obstacle import Obstacle
from chromip.core.arrays import Array, grouped
from chromip.dsl.expansion.fingerprints import WORD, mixed, of_numbers, of_rows, of_terms
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import row_of_entries

MOST_GROUPS = 8  # each costs three fingerprints of the model


class Symmetry(NamedTuple):
    """Groups of interchangeable classes, the largest first; and what keeps all from being one group."""

    groups: list[Array]
    told_apart_by: Obstacle | None


def symmetry(choice: Choice, flat: Flat) -> Symmetry:
    """Claim: any renaming of the classes within a group turns a solution into one with the same objectives.

    Why: see `told_apart_by`, which confirms each group. The groups that it is shown are only guesses.
    """
    every = np.arange(choice.columns(flat).shape[1])
    cause = told_apart_by(choice, flat, every)
    if cause is None:
        return Symmetry([every], None)
    guesses = [group for group in _looking_alike(choice, flat) if 1 < len(group) < len(every)]
    return Symmetry([group for group in guesses[:MOST_GROUPS] if not told_apart_by(choice, flat, group)], cause)


def told_apart_by(choice: Choice, flat: Flat, classes: Array) -> Obstacle | None:
    """Claim: if this is None, the classes are interchangeable.

    Why: swapping the first two and rotating all generate every renaming. Each of those two maps each family, the bounds
    and the objectives onto themselves. That is compared by 64-bit fingerprints, which do not depend on the order of
    rows or terms; a defined column's is made of those of the columns that it reads.
    """
    if opaque := opaque_family(flat.statement):
        return opaque
    same = np.arange(choice.columns(flat).shape[1])
    swapped, rotated = same.copy(), same.copy()
    swapped[classes[:2]] = classes[:2][::-1]
    rotated[classes] = np.roll(classes, 1)
    before = _fingerprints(flat, choice.renamed(flat, same))
    for order in (swapped, rotated)[: len(classes) - 1]:
        for (part, one), (_, other) in zip(before, _fingerprints(flat, choice.renamed(flat, order))):
            if one != other:
                return part
    return None


def _words(flat: Flat, declared: Array) -> Array:
    """A word for each column, given a number for each declared one."""
    words = np.zeros(flat.width, WORD)
    words[: len(declared)] = mixed(declared.astype(WORD))
    for one in flat.definitions:
        words[one.columns] = one.fingerprint(words)
    return words


def _of_bounds(flat: Flat, words: Array) -> Array:
    """A word for each declared column with its bounds, and 0 for the others."""
    own = mixed(mixed(words + of_numbers(flat.lower)) + of_numbers(flat.upper))
    own[flat.layout.declared :] = 0
    return own


def _fingerprints(flat: Flat, declared: Array) -> list[tuple[Obstacle, int]]:
    """Each part of the model, with its fingerprint when the declared columns have these numbers."""
    words = _words(flat, declared)
    parts = [(Obstacle.family(name), of_rows(one.rows(flat.width), words)) for name, one in flat.families.items()]
    for name, goal in zip(("the objective", "the objective for ties"), flat.goals):
        parts.append((Obstacle(name), words * of_numbers(goal.cost)))
    parts.append((Obstacle("the bounds, presets or lists"), _of_bounds(flat, words)))
    for structure in flat.statement.structures:  # its copies may change places, but not its vertices and edges
        entries = np.concatenate(
            [of_terms(flat.layout.alias(one), words).reshape(flat.layout.shape(one)) for one in structure.reads]
        )
        places = mixed(np.arange(len(entries), dtype=WORD)).reshape(-1, *[1] * (entries.ndim - 1))
        copies = mixed(mixed(entries + places).sum(axis=0, dtype=WORD, keepdims=True))
        parts.append((Obstacle.family(structure.name), copies))
    return [(part, int(own.sum(dtype=WORD))) for part, own in parts]


def _looking_alike(choice: Choice, flat: Flat) -> list[Array]:
    """Groups of classes that look the same, each on its own. The largest comes first."""
    count, tags, matrix = choice.columns(flat).shape[1], column_tags(choice, flat), flat.rows.matrix
    words = _words(flat, choice.renamed(flat, np.zeros(count, np.int64)))
    looks = _of_bounds(flat, words) + words * of_numbers(flat.objective.cost)
    in_rows = of_rows(flat.rows, words)[row_of_entries(matrix)] * of_numbers(np.abs(matrix.data))
    np.add.at(looks, matrix.indices, in_rows)
    signature = np.zeros(count, WORD)
    np.add.at(signature, tags[tags >= 0], mixed(looks + words)[tags >= 0])
    kinds, kind = np.unique(signature, return_inverse=True)
    return sorted(grouped(kind, len(kinds)), key=len, reverse=True)

"""Which classes are interchangeable: swapping two, and rotating all, must map the model onto itself.

Models are compared by 64-bit fingerprints that do not depend on the order of rows or terms.
"""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.derive.choice import Choice
from chromip.dsl.expansion.definitions import Greatest, Numbered, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows, Terms, in_each_row, row_of_entries

WORD = np.uint64


def _mixed(words: Array) -> Array:
    """The finalizer of SplitMix64."""
    words = words + WORD(0x9E3779B97F4A7C15)
    words = (words ^ words >> WORD(30)) * WORD(0xBF58476D1CE4E5B9)
    words = (words ^ words >> WORD(27)) * WORD(0x94D049BB133111EB)
    return words ^ words >> WORD(31)


def _of_numbers(values: Array) -> Array:
    """Words that change their sign with the numbers."""
    return (_mixed(np.abs(values * 1.0).view(WORD)) | WORD(1)) * np.sign(values).astype(np.int64).view(WORD)


def _of_terms(matrix: Terms, words: Array) -> Array:
    return in_each_row(np.add, matrix, words[matrix.indices] * _of_numbers(matrix.data), WORD(0))


def _of_rows(rows: Rows, words: Array) -> Array:
    terms, lower, upper = _of_terms(rows.matrix, words), _of_numbers(rows.lower), _of_numbers(rows.upper)
    return _mixed(_mixed(terms + lower) + upper) + _mixed(_mixed(-terms - upper) - lower)  # either way round


def _words(flat: Flat, declared: Array) -> Array:
    """A word for each column, given a number for each declared one."""
    words = _mixed(np.r_[declared, np.arange(len(declared), flat.width)].astype(WORD))
    for one in flat.definitions:
        if isinstance(one, Greatest):
            members = np.add.reduceat(_mixed(_of_terms(one.terms, words)), one.start[:-1])
            words[one.columns] = _mixed(members + WORD(one.sign + 1))
        elif isinstance(one, Within):
            words[one.columns] = _of_rows(Rows(one.terms, one.least, one.most), words)
        elif isinstance(one, Numbered):
            words[one.columns] = _mixed((words[one.choices] * _of_numbers(one.numbers)).sum(axis=1, dtype=WORD))
    return words


def _of_columns(flat: Flat, words: Array) -> Array:
    own = _mixed(_mixed(words + _of_numbers(flat.lower)) + _of_numbers(flat.upper))
    return own * (np.arange(flat.width) < flat.layout.declared)


def _fingerprints(flat: Flat, declared: Array) -> dict[str, int]:
    words = _words(flat, declared)
    parts = {f"the family {name!r}": _of_rows(one.rows(flat.width), words) for name, one in flat.families.items()}
    parts |= {f"the objective{' for ties' * i}": words * _of_numbers(goal.cost) for i, goal in enumerate(flat.goals)}
    parts["the bounds, presets or lists"] = _of_columns(flat, words)
    for place, lazy in enumerate(flat.statement.lazy):
        uses = [_of_terms(flat.layout.alias(one), words).reshape(flat.layout.shape(one)) for one in lazy.uses or ()]
        entries = np.concatenate(uses) if uses else words[: len(declared)]  # an opaque separator proves nothing
        salt = _mixed(np.arange(len(entries), dtype=WORD)).reshape(-1, *[1] * (entries.ndim - 1))
        parts[f"the family {lazy.name!r}{' ' * place}"] = _mixed(
            _mixed(entries + salt).sum(axis=0, dtype=WORD, keepdims=True)
        )
    return {name: int(part.sum(dtype=WORD)) for name, part in parts.items()}


def obstacle(choice: Choice, flat: Flat, classes: Array) -> str | None:
    """What tells these classes apart, if anything does."""
    same = np.arange(choice.columns(flat).shape[1])
    swapped, rotated = same.copy(), same.copy()
    swapped[classes[:2]], rotated[classes] = classes[:2][::-1], np.roll(classes, 1)
    before = _fingerprints(flat, choice.renamed(flat, same))
    for order in (swapped, rotated)[: len(classes) - 1]:
        for name, after in _fingerprints(flat, choice.renamed(flat, order)).items():
            if after != before[name]:
                return name.strip()
    return None


def alike(choice: Choice, flat: Flat) -> Array:
    """The largest group of classes that look the same, each on its own. `obstacle` must confirm it."""
    count, tags = choice.columns(flat).shape[1], choice.tags(flat)
    words = _words(flat, choice.renamed(flat, np.zeros(count, np.int64)))
    own, matrix = _of_columns(flat, words) + words * _of_numbers(flat.objective.cost), flat.rows.matrix
    np.add.at(
        own, matrix.indices, _of_rows(flat.rows, words)[row_of_entries(matrix)] * _of_numbers(np.abs(matrix.data))
    )
    signature = np.zeros(count, WORD)
    np.add.at(signature, tags[tags >= 0], _mixed(own + words)[tags >= 0])
    _, group, sizes = np.unique(signature, return_inverse=True, return_counts=True)
    return np.flatnonzero(group == sizes.argmax())

"""64-bit words that stand for terms and rows, whatever their order."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.dsl.expansion.rows import Rows, Terms, in_each_row

WORD = np.uint64


def mixed(words: Array) -> Array:
    """The finalizer of SplitMix64."""
    words = words + WORD(0x9E3779B97F4A7C15)
    words = (words ^ words >> WORD(30)) * WORD(0xBF58476D1CE4E5B9)
    words = (words ^ words >> WORD(27)) * WORD(0x94D049BB133111EB)
    return words ^ words >> WORD(31)


def of_numbers(values: Array) -> Array:
    """Words that change their sign with the numbers."""
    return (mixed(np.abs(values * 1.0).view(WORD)) | WORD(1)) * np.sign(values).astype(np.int64).view(WORD)


def of_terms(matrix: Terms, words: Array) -> Array:
    return in_each_row(np.add, matrix, words[matrix.indices] * of_numbers(matrix.data), WORD(0))


def of_rows(rows: Rows, words: Array) -> Array:
    """A row has the same word either way round."""
    terms, lower, upper = of_terms(rows.matrix, words), of_numbers(rows.lower), of_numbers(rows.upper)
    return mixed(mixed(terms + lower) + upper) + mixed(mixed(-terms - upper) - lower)

"""What the names in a table's columns say about the graph that each reading would give."""

from __future__ import annotations

import itertools
import re
from collections.abc import Hashable, Sequence

from chromip.io.listed import parts_of, separator_of_neighbors
from chromip.io.source import Source

SHARED = 0.5  # of the names in the smaller column; so many make two columns draw on the same names
MOST_COLUMNS, MOST_ROWS = 12, 20_000  # that are compared
Rows = Sequence[Sequence[Hashable]]


class Evidence:
    def __init__(self, rows: Rows, width: int) -> None:
        self.rows, self.width = rows[:MOST_ROWS], min(width, MOST_COLUMNS)
        self.names = [{row[i] for row in self.rows} - {"", None} for i in range(self.width)]

    def draw_on_the_same_names(self, i: int, j: int) -> bool:
        shared = len(self.names[i] & self.names[j])
        is_a_copy = all(row[i] == row[j] for row in self.rows)
        return shared > 1 and shared >= SHARED * min(len(self.names[i]), len(self.names[j])) and not is_a_copy

    def are_apart(self, i: int, j: int) -> bool:
        return self.names[i].isdisjoint(self.names[j])

    def are_twins(self, i: int, j: int) -> bool:
        """Whether the two, as ends, give a mere matching: each value of one goes with one value of the other."""
        pairs = {(row[i], row[j]) for row in self.rows}
        return self.are_apart(i, j) and len(pairs) == len(self.names[i]) == len(self.names[j])

    def give_mere_stars(self, i: int, j: int) -> bool:
        """Whether each value of the one goes with a single value of the other."""
        pairs = {(row[i], row[j]) for row in self.rows}
        return self.are_apart(i, j) and len(pairs) == max(len(self.names[i]), len(self.names[j]))

    def counts_rows(self, i: int) -> bool:
        numbers = [str(row[i]) for row in self.rows]
        if not all(re.fullmatch("[0-9]{1,18}", one) for one in numbers) or len(numbers) < 3:
            return False
        return all(int(later) == int(earlier) + 1 for earlier, later in itertools.pairwise(numbers))


def only_the_first_row_is_open(source: Source, rows: list[list[str]]) -> bool:
    """Whether each neighbor has a row of its own, but for that of the first row, which must then be the header.

    Only for tables of neighbors: with lists in their cells, or with a code and a name for each end.
    """
    first, *body = rows
    if len(first) < 2 or any(len(row) != len(first) for row in body):
        return False
    owners, second = [row[0] for row in body], [row[1] for row in body]
    if separator := separator_of_neighbors(source, owners, second):
        neighbors = {part for cell in second for part in parts_of(cell, separator)}
        return neighbors <= set(owners) and set(parts_of(first[1], separator)).isdisjoint(owners)
    if len(first) < 4 or first[2] in owners or not Evidence(body, 2).are_twins(0, 1):
        return False
    return {(row[2], row[3]) for row in body} <= set(zip(owners, second))

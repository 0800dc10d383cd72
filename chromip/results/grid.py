"""An answer with two choices for each item, as a table."""

from __future__ import annotations

from typing import TYPE_CHECKING

from chromip.core.errors import InputError, unknown
from chromip.core.solution import Assignment, Solution

if TYPE_CHECKING:
    import pandas as pd


def two_choices(solution: Solution) -> list[Assignment]:
    """The first two colorings, if they have the same items."""
    found = [one for one in solution.values() if isinstance(one, Assignment)][:2]
    return found if len(found) == 2 and list(found[0]) == list(found[1]) else []


def grid_of(solution: Solution, rows: str | None, columns: str | None) -> pd.DataFrame:
    import pandas as pd

    colorings = {name: one for name, one in solution.items() if isinstance(one, Assignment)}
    for name in {rows, columns} - {None, *colorings}:
        raise unknown("coloring", name, colorings)
    others = (name for name in colorings if name not in (rows, columns))
    names = [next(others, "") if name is None else name for name in (rows, columns)]
    both = two_choices({name: colorings[name] for name in names if name})
    if not both:
        raise InputError("A grid needs an answer with two colorings of the same items, such as slot and room.")
    down, across = both
    cells: list[list[list[str]]] = [[[] for _ in across.classes] for _ in down.classes]
    for item, row, column in zip(down, down.chosen.tolist(), across.chosen.tolist()):
        if min(row, column) >= 0:
            cells[row][column].append(str(item))
    axes = [pd.Index(one.classes, name=one.name, tupleize_cols=False) for one in both]
    return pd.DataFrame([[", ".join(cell) for cell in row] for row in cells], *axes)

"""Adjacency matrices in any layout: with a count line, names on some sides, marks in place of numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from chromip.io.builder import MEANINGFUL, Builder, attribute_name
from chromip.io.cells import Cells
from chromip.io.headers import TITLE_ROWS, end_columns
from chromip.io.numbers import GROUPED, NUMBER, number, quantities
from chromip.io.source import Source

MARKS = dict.fromkeys(["x", "×", "✓", "✔", "*", "y", "yes", "t", "true"], 1)
MARKS |= dict.fromkeys(["", "-", "–", "—", ".", "n", "no", "f", "false", "nan", "na", "n/a", "none", "inf"], 0)
TOTAL = re.compile(r"(grand |row |column )?totals?|sums?|all|degrees?", re.IGNORECASE)
Value = int | float


def value_of(cell: str) -> Value | None:
    value: Value | None = MARKS.get(cell.lower())
    value = number(cell) if value is None else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


class Layout(NamedTuple):
    """`body[i][j]` joins `rows[i]` to `columns[j]`. It is `evident` if its names or its count say what it is."""

    rows: list[str]
    columns: list[str]
    body: list[list[str]]
    lines: list[int]
    evident: bool


def _are_names(cells: list[str]) -> bool:
    counted = [[str(first + i) for i in range(len(cells))] for first in (0, 1)]
    words = all(cells) and not any(NUMBER.fullmatch(cell) for cell in cells) and None in map(value_of, cells)
    return cells in counted or (words and len(set(cells)) == len(cells))


def _layouts(cells: Cells) -> Iterator[Layout]:
    title = next((i for i, row in enumerate(cells.rows[:TITLE_ROWS]) if len(row) > 1), 0)
    for skipped in dict.fromkeys([title, 0, title + 1]):
        rows, lines, above = cells.rows[skipped:], cells.lines[skipped:], cells.rows[skipped - 1] if skipped else []
        counted = (
            above[:1] == [str(len(rows))]
            and len(above) <= min(4, max(2, len(rows) - 1))
            and all(cell.isdigit() for cell in above)
        )
        if rows and (skipped <= title or counted):
            rows = _spelled_alike(_without_totals(rows))
            yield from _layouts_of(rows, lines, counted, ragged=cells.delimiter != " ")


def _without_totals(rows: list[list[str]]) -> list[list[str]]:
    """Without a last row or column that is called a total, and whose first number is the sum of those before it."""

    def is_total(name: str, cells: list[str]) -> bool:
        values = [value_of(cell) for cell in cells] if TOTAL.fullmatch(name) else []
        return len(values) > 2 and None not in values and math.isclose(sum(filter(None, values[:-1])), values[-1] or 0)

    if is_total(rows[-1][0], ["".join(row[1:2]) for row in rows[1:]]):
        rows = rows[:-1]
    if len(rows) > 1 and len(rows[1]) == len(rows[0]) and is_total(rows[0][-1], rows[1][1:]):
        rows = [row[: len(rows[0]) - 1] for row in rows]
    return rows


def _spelled_alike(rows: list[list[str]]) -> list[list[str]]:
    """With the names on top as the rows spell them, where they differ only in case."""
    spelling = {row[0].casefold(): row[0] for row in rows[1:]}
    if len(spelling) < len(rows) - 1 or not spelling.keys() <= {cell.casefold() for cell in rows[0]}:
        return rows
    return [[spelling.get(cell.casefold(), cell) for cell in rows[0]], *rows[1:]]


def _layouts_of(rows: list[list[str]], lines: list[int], counted: bool, ragged: bool) -> Iterator[Layout]:
    (top, *rest), n, widths = rows, len(rows), [len(row) for row in rows]
    numbers = [str(v) for v in range(n)]
    has_corner = not top[0] and all(top[1:]) and any(row[i : i + 1] != [""] for i, row in enumerate(rows))
    if (set(widths) == {n} and not has_corner) or (widths == list(range(1, n + 1)) and n > 3):
        yield Layout(numbers, numbers, rows, lines, counted and n > 3)
    if max(widths) > n + 1:
        return
    is_edge_header = bool(end_columns(top)) or any(attribute_name(cell) in MEANINGFUL for cell in top[2:])
    first, last = [row[0] for row in rest], [row[-1] for row in rest]
    if rest and len(top) <= n and sorted(top[1 - n :]) == sorted(set(first)) and len(set(first)) == n - 1:
        full, worded = set(widths[1:]) == {n}, not NUMBER.fullmatch(top[0])
        lists_names = all(cell in top and value_of(cell) is None for row in rest for cell in row[1:])
        if not top[0] or ((full or (ragged and worded)) and not lists_names):
            evident = len(top) < n or not top[0] or (n > 3 and worded)
            yield Layout(first, top[1 - n :], [row[1:] for row in rest], lines[1:], evident)
    if rest and len(top) <= n and set(widths[1:]) == {n} and sorted(top[: n - 1]) == sorted(set(last)):
        yield Layout(last, top[: n - 1], [row[:-1] for row in rest], lines[1:], len(top) < n > 3)
    if (
        len(top) == n - 1
        and _are_names(top)
        and not is_edge_header
        and max(widths[1:]) < n
        and (ragged or min(widths) == n - 1)
    ):
        yield Layout(top, top, rest, lines[1:], n > 5)
    for names, body in (
        ([row[0] for row in rows], [row[1:] for row in rows]),
        ([row[-1] for row in rows], [row[:-1] for row in rows]),
    ):
        if set(widths) == {n + 1} and _are_names(names):
            yield Layout(names, names, body, lines, n > 3 and not names[0].isdigit())


def _values(source: Source, layout: Layout) -> list[list[Value]] | None:
    """The rows in the order of the columns. An evident matrix must have nothing else in it."""
    values, size = {}, len(layout.columns)
    cells = {cell for row in layout.body for cell in row}
    grouped = {cell: value for cell, value in quantities(cells, source.name).items() if GROUPED.fullmatch(cell)}
    for name, row, line in zip(layout.rows, layout.body, layout.lines):
        own = [grouped.get(cell) or value_of(cell) for cell in row] + [0] * (size - len(row))
        if None in own or len(own) > size:
            if not layout.evident:
                return None
            at = own.index(None) if None in own else size
            raise source.error(f"this is an adjacency matrix, but its cell {row[at][:40]!r} is no number or mark", line)
        values[name] = own
    return [values[name] for name in layout.columns]  # type: ignore[misc]


def matrix_in(source: Source, cells: Cells) -> tuple[Builder, bool] | None:
    """The cells as an adjacency matrix, and whether it is unlikely that they are anything else."""
    if not cells.rows or len(cells.rows) > max(map(len, cells.rows[: TITLE_ROWS + 2] + cells.rows[-1:])) + TITLE_ROWS:
        return None
    doubtful = None
    for layout in sorted(_layouts(cells), key=lambda one: not one.evident):
        if (values := _values(source, layout)) is None:
            continue
        size, columns = len(values), list(map(list, zip(*values)))
        symmetric, hollow = values == columns, not any(values[v][v] for v in range(size))
        zero_one = all(value in (0, 1) for row in values for value in row)
        triangle = [len(row) for row in layout.body] == list(range(1, size + 1))
        built = Builder(
            source, directed=not (symmetric or triangle), format="matrix", understood=["an adjacency matrix"]
        )
        built.add_vertices(layout.columns)
        for u, row in enumerate(values):
            for v in (v for v in range(u if symmetric else 0, size) if row[v]):
                built.add_edge(layout.columns[u], layout.columns[v], {} if zero_one else {"weight": row[v]})
        if layout.evident or (hollow and symmetric) or (size > 2 and zero_one) or (size > 3 and (hollow or symmetric)):
            return built, True
        doubtful = doubtful or (
            (built, False) if size > 3 or (symmetric and size > 2) or source.options.format else None
        )
    return doubtful


def is_incidence(cells: Cells) -> bool:
    """Whether these are marks under a row of names, with a name before each row."""
    top, *rest = cells.rows or [[]]
    if len(top) < 3 or not rest or end_columns(top) or len({row[0] for row in rest}) < len(rest):
        return False
    named = not top[0] or not any(NUMBER.fullmatch(row[0]) for row in rest) or len(top) > 4
    return named and None in map(value_of, top) and all(value_of(cell) in (0, 1) for row in rest for cell in row[1:])


def refuse_near_misses(source: Source, cells: Cells) -> None:
    """Raise for what is no adjacency matrix, but is far more like one than like a list of edges."""
    top, *rest = cells.rows or [[]]
    if (
        len(rest) > 3
        and not top[0]
        and len(top) == len(cells.rows)
        and not end_columns(top)
        and all(row[0] for row in rest)
    ):
        strange = next((row[0] for row in rest if row[0] not in top), rest[0][0])
        cause = f"this looks like a matrix, but its rows and columns are not named alike: see {strange!r}"
        raise source.error(f"{cause}. If it says who is in what, pass --side rows or --side columns", cells.lines[0])
    if is_incidence(cells):
        raise source.error("this looks like an incidence matrix. Say what to color: --side rows or --side columns")
    if len(top) > 4 and all(value_of(cell) in (0, 1) for row in rest for cell in row) and rest:
        odd = next((line for row, line in zip(cells.rows, cells.lines) if len(row) != len(top)), cells.lines[-1])
        cause = "this looks like an adjacency matrix, but it is not square. Is it cut off?"
        raise source.error(f"{cause} If it says who is in what, pass --side rows or --side columns", odd)


def pasted_cells(source: Source) -> Cells:
    """A list of lists or tuples, as Python or numpy prints it."""
    cells, text = Cells([], [], "", []), source.text
    inner = r"[\[(]([^\][()]*)[\])]"
    if (
        re.search(r"[^\s,;\][()]", rest := re.sub(r"\A[^\[]*(?=\[)|dtype=\w+", "", re.sub(inner, "", text)))
        or "..." in text
    ):
        raise source.error(
            f"a pasted list must be whole, and hold only rows; see {(rest.strip(' ,[]()') or '...')[:40]!r}"
        )
    if text.count("[") != text.count("]"):
        raise source.error("the list is cut off: a bracket is never closed")
    line, at = 1, 0
    for row in re.finditer(inner, text):
        line, at = line + text.count("\n", at, row.start()), row.start()
        if found := re.findall(r"""'([^']*)'|"([^"]*)"|([^\s,]+)""", row[1]):
            cells.rows.append(["".join(parts) for parts in found])
            cells.lines.append(line)
    return cells

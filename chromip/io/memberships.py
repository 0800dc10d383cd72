"""Who is in what: two things conflict if they share a member, and the weight says how many they share."""

from __future__ import annotations

import itertools

from chromip.io.builder import Builder
from chromip.io.cells import COMMENTS, Cells
from chromip.io.headers import TITLE_ROWS, take_header
from chromip.io.incidence import conflicts, incidence_graph
from chromip.io.listed import parts_of, separator_of_members
from chromip.io.matrices import is_incidence, value_of
from chromip.io.member_columns import ORDINALS, Columns, member_columns
from chromip.io.numbers import NUMBER
from chromip.io.source import Source
from chromip.io.tables import warn_of_spellings


def read_stu(source: Source) -> Builder:
    """The Toronto format: a line for each student, with that student's exams."""
    students = [text.split() for _, text in source.lines(COMMENTS)]
    if not students:
        raise source.error("it holds no student")
    return conflicts(
        source, sorted(set(itertools.chain(*students))), students, "exams conflict if they share a student"
    )


def memberships_in(source: Source, cells: Cells) -> Builder:
    side = (source.options.side or "").strip().lower()
    if not cells.rows:
        raise source.error("it holds no membership")
    if side in ("rows", "columns") and not (side in map(str.lower, cells.rows[0]) and not is_incidence(cells)):
        return _of_incidence(source, cells)
    table, things = _by_position(source, cells, side) if side in ORDINALS[:2] else _by_name(source, cells, side)
    members = member_columns(source, table, things)
    held: dict[str, list[str]] = {}
    listed_members, listed_things = (_with_lists(source, [*table.values(group)]) for group in (members, things))
    for own, theirs, line in zip(listed_members, listed_things, cells.lines):
        if not theirs and len(things) == 1:
            raise source.error("this row names nothing to color. Complete or remove it", line)
        for member in own:
            held.setdefault(member, []).extend(theirs)
    names = dict.fromkeys(itertools.chain.from_iterable(listed_things))
    for kind in (names, held):
        warn_of_spellings(source, kind)
    said = f"the values of {table.called(things)} conflict if they share one of {table.called(members)}"
    return conflicts(source, names, held.values(), said)


def _with_lists(source: Source, rows: list[list[str]]) -> list[list[str]]:
    separator = separator_of_members(source, {cell for row in rows for cell in row})
    return [[part for cell in row for part in parts_of(cell, separator)] for row in rows] if separator else rows


def _columns(header: list[str] | None, cells: Cells) -> Columns:
    width = max(map(len, cells.rows), default=0)
    by_position = [*ORDINALS, *map(str, range(len(ORDINALS) + 1, width + 1))]
    return Columns([*(header or ()), *by_position[len(header or ()) : width]], cells.rows)


def _by_position(source: Source, cells: Cells, side: str) -> tuple[Columns, list[int]]:
    header = take_header(cells, Builder(source), hint=False)
    if not header and cells.rows and source.options.header is None:
        first, *rest = cells.rows
        if not any(name in row for row in rest for name in first) and not any(map(NUMBER.fullmatch, first)):
            raise source.error("this may be the header or a membership. Pass --header or --no-header", cells.lines[0])
    return _columns(header, cells), [ORDINALS.index(side)]


def _by_name(source: Source, cells: Cells, side: str) -> tuple[Columns, list[int]]:
    found = (i for i, row in enumerate(cells.rows[:TITLE_ROWS]) if len(row) > 1 and Columns(row, []).named(side))
    at = next(found, None)
    if at is None or is_incidence(cells):
        raise source.error(
            f"--side takes the name of the column to color ({', '.join(cells.rows[0][:5])}), or first or second; for "
            "an incidence matrix, rows or columns"
        )
    header = cells.rows[at]
    cells.drop(at + 1)
    for row, line in zip(cells.rows, cells.lines):
        if row == header:
            raise source.error("the header comes again here. Remove it", line)
    return _columns(header, cells), Columns(header, []).named(side)


def _of_incidence(source: Source, cells: Cells) -> Builder:
    rows, lines, width = cells.rows, cells.lines, max(map(len, cells.rows))
    has_top = source.options.header
    if has_top is None:
        has_top = None in map(value_of, rows[0][1:]) or _is_counted(rows[0], rows[1:])
    top = rows[0] if has_top else [str(j) for j in range(width)]
    if has_top:
        rows, lines = rows[1:], lines[1:]
    has_names = len(top) < width or not top[0] or _is_counted([row[0] for row in rows], [row[1:] for row in rows])
    has_names |= any(value_of(row[0]) is None for row in rows)
    columns = top[has_names - width :] if has_top else top[: width - has_names]
    marked = {}
    for i, (row, line) in enumerate(zip(rows, lines)):
        name, values = row[0] if has_names else str(i), [value_of(cell) for cell in row[has_names:]]
        if None in values or name in marked or len(values) > len(columns):
            raise source.error(
                "each row of an incidence matrix needs a name of its own, and a mark for each column", line
            )
        marked[name] = list(itertools.compress(columns, values))
    return incidence_graph(source, list(marked), columns, ((i, j, {}) for i, own in marked.items() for j in own))


def _is_counted(cells: list[str], rest: list[list[str]]) -> bool:
    """Whether numbers at the edge of a matrix name its rows or columns: they are no marks, and the rest are."""
    are_marks = all(value_of(cell) in (0, 1) for row in rest for cell in row[1:])
    return any(value_of(cell) not in (0, 1) for cell in cells) and (are_marks or not cells[0])

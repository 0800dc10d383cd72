"""Who is in what: two things conflict if they share a member, and the weight says how many they share."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable

from chromip.io.builder import NUMBER, Builder
from chromip.io.cells import COMMENTS, Cells
from chromip.io.headers import take_header
from chromip.io.matrices import is_incidence, value_of
from chromip.io.source import Source

MOST_PAIRS = 50_000_000


def _conflicts(source: Source, things: Iterable[str], held: Iterable[Iterable[str]], said: str) -> Builder:
    built = Builder(source, format="memberships", understood=[f"{said} conflict if they share a member"])
    built.add_vertices(things)
    place, groups = {name: i for i, name in enumerate(built.vertices)}, [set(one) for one in held]
    if (count := sum(len(group) ** 2 // 2 for group in groups)) > MOST_PAIRS:
        raise source.error(f"its members make {count:,} pairs, over the limit of {MOST_PAIRS:,}. Is --side right?")
    pairs = (itertools.combinations(sorted(group, key=place.__getitem__), 2) for group in groups)
    for (u, v), shared in Counter(itertools.chain.from_iterable(pairs)).items():
        built.add_edge(u, v, {"weight": shared})
    return built


def read_stu(source: Source) -> Builder:
    """The Toronto format: a line for each student, with that student's exams."""
    students = [text.split() for _, text in source.lines(COMMENTS)]
    if not students:
        raise source.error("it holds no student")
    return _conflicts(source, sorted(set(itertools.chain(*students))), students, "exams")


def _of_incidence(source: Source, cells: Cells, side: str) -> Builder:
    rows, lines = cells.rows, cells.lines
    width = max(map(len, rows))
    titled = source.options.header or (
        source.options.header is None and any(value_of(cell) not in (0, 1) for cell in rows[0][1:])
    )
    top, rows, lines = (rows[0], rows[1:], lines[1:]) if titled else ([str(j) for j in range(width)], rows, lines)
    named = any(value_of(row[0]) not in (0, 1) for row in rows) or len(top) < width or not top[0]
    columns = top[named - width :] if titled else top[: width - named]
    marked = {}
    for i, (row, line) in enumerate(zip(rows, lines)):
        name, values = row[0] if named else str(i), [value_of(cell) for cell in row[named:]]
        if None in values or name in marked or len(values) > len(columns):
            raise source.error(
                "each row of an incidence matrix needs a name of its own, and a mark for each column", line
            )
        marked[name] = list(itertools.compress(columns, values))
    if side == "columns":
        return _conflicts(source, columns, marked.values(), "columns")
    holders: dict[str, list[str]] = {}
    for name, own in marked.items():
        for column in own:
            holders.setdefault(column, []).append(name)
    return _conflicts(source, marked, holders.values(), "rows")


def memberships_in(source: Source, cells: Cells) -> Builder:
    side = (source.options.side or "").strip()
    if not cells.rows:
        raise source.error("it holds no membership")
    if side.lower() in ("rows", "columns"):
        return _of_incidence(source, cells, side.lower())
    at = next(
        (i for i, row in enumerate(cells.rows[:20]) if side.lower() in map(str.lower, row) and len(row) > 1), None
    )
    if side.lower() in ("first", "second"):
        header, colored = take_header(cells, Builder(source), hint=False), int(side.lower() == "second")
        alone = (
            not any(name in row[:2] for row in cells.rows[1:] for name in cells.rows[0][:2]) if cells.rows else False
        )
        if not header and alone and source.options.header is None and not any(map(NUMBER.fullmatch, cells.rows[0])):
            raise source.error("this may be the header or a membership. Pass --header or --no-header", cells.lines[0])
    elif at is not None and not is_incidence(cells):
        header = cells.rows[at]
        colored = [cell.lower() for cell in header].index(side.lower())
        cells.drop(at + 1)
    else:
        raise source.error(
            f"--side takes the name of the column to color ({', '.join(cells.rows[0][:5])}), or first or second; for "
            "an incidence matrix, rows or columns"
        )
    member = next(
        i
        for i in range(3)
        if i != colored and not (header and i + 1 < len(header) and len(header) > 2 and not header[i])
    )
    if header and sum(map(bool, header)) > 2:
        source.warn(f"the members are the column {header[member]!r}; only it and {header[colored]!r} were read")
    held: dict[str, list[str]] = {}
    for row, line in zip(cells.rows, cells.lines):
        if len(row) <= colored or not row[colored]:
            raise source.error("this row names nothing to color. Complete or remove it", line)
        if len(row) > member and row[member]:
            held.setdefault(row[member], []).append(row[colored])
    return _conflicts(
        source,
        (row[colored] for row in cells.rows),
        held.values(),
        f"the values of {header[colored] if header else 'the ' + side + ' column'}",
    )

"""Telling a table's title, header and line of counts from its data."""

from __future__ import annotations

import re
from itertools import chain

from chromip.io.builder import MEANINGFUL, PLAIN_INTEGER, Builder, attribute_name
from chromip.io.cells import Cells
from chromip.io.evidence import only_the_first_row_is_open
from chromip.io.numbers import NUMBER

SOURCES = ("source", "from", "src", "tail", "start", "origin", "fromnode", "sourcenode", "startnode", "sourcevertex")
TARGETS = (
    "target",
    "to",
    "dst",
    "dest",
    "destination",
    "head",
    "end",
    "tonode",
    "targetnode",
    "endnode",
    "targetvertex",
)
LETTERS = (["u", "v"], ["i", "j"])
TITLE_ROWS = 20
IDS = ("id", "node", "vertex", "name", "key", "gene")  # what a column of vertices may be called


def folded(cell: str) -> str:
    return re.sub(r"[^a-z0-9]|(?<=...)(?<!gr)id$|(?<=...)name$", "", cell.lower().strip())


def end_columns(header: list[str]) -> tuple[int, int] | None:
    names = [folded(cell) for cell in header]
    tail, head = (next((names.index(name) for name in known if name in names), None) for known in (SOURCES, TARGETS))
    return None if tail is None or head is None else (tail, head)


def _integers(row: list[str]) -> bool:
    return all(map(PLAIN_INTEGER.fullmatch, row))


def _is_header(row: list[str], body: list[list[str]]) -> bool:
    """Whether a first row names the columns of the rows below it."""
    sample = body[:1000]
    if len(row) < 2 or any(map(NUMBER.fullmatch, row)):
        return False
    if any(attribute_name(cell) in MEANINGFUL for cell in row[2:]):
        return True
    if any(name in other[:2] for other in body for name in row[:2]):
        return False
    for column in range(len(row)):
        if (cells := [other[column] for other in sample if len(other) > column]) and all(map(NUMBER.fullmatch, cells)):
            return True
    first, second = map(folded, row[:2])
    if [first, second] in LETTERS:
        return any(len(name) > 1 for other in sample for name in other[:2])
    numbered = len(first) > 3 and first[:-1] == second[:-1] and first[-1] + second[-1] in ("12", "ab", "01")
    alike = re.compile(re.escape(first[:-1]) + r"([0-9]+|[a-z])")
    return bool(end_columns(row)) or (numbered and not any(alike.fullmatch(folded(other[0])) for other in sample))


def take_header(cells: Cells, built: Builder, hint: bool = True) -> list[str] | None:
    """Remove the title and the header from the rows, and return the header."""
    rows, wanted, source = cells.rows, built.source.options.header, built.source
    if wanted is False or not rows:
        return None
    named = next((i for i, row in enumerate(rows[:TITLE_ROWS]) if end_columns(row)), None)
    if named is not None and set(rows[named][:2]).isdisjoint(chain.from_iterable(rows[named + 1 :])):
        widest = max(map(len, rows[:named]), default=0)
        if widest < 2 or (widest != len(rows[named]) and not any(map(_integers, rows[:named]))) or named == 1:
            _drop_title(cells, built, named)
            return _pop(cells)
    _drop_title(cells, built, _title_length(cells))
    if not rows:
        return None
    if (wanted and not _integers(rows[0])) or _is_header(rows[0], rows[1:]):
        return _pop(cells)
    if cells.comment and len(cells.comment) == len(rows[0]) and _is_header(cells.comment, []):
        return cells.comment
    lonely = len(rows) > 2 and not any(name in row[:2] for row in rows[1:] for name in rows[0][:2])
    if hint and lonely and cells.delimiter != " " and not any(map(NUMBER.fullmatch, rows[0][:2])):
        if only_the_first_row_is_open(source, rows):
            return _pop(cells)
        source.warn(f"line {cells.lines[0]} was read as an edge; pass --header if it names the columns, or --no-header")
    return None


def _title_length(cells: Cells) -> int:
    rows = cells.rows
    tail = rows[len(rows) // 2 :][:1000]
    numeric, widths = all(_integers(row[:2]) for row in tail), {len(row) for row in tail}
    for count, row in enumerate(rows[: min(TITLE_ROWS, len(rows) - 1)]):
        prose = len(row) == 1 and re.search(r"\s|://", row[0]) and not any(row[0] in other[:2] for other in rows[1:])
        unlike = numeric and not any(map(NUMBER.fullmatch, row[:1])) and len(row) not in widths - {1}
        heads_empty_columns = cells.delimiter != " " and len(row) > max(widths) > 2 and _integers(rows[count + 1][:2])
        above_header = numeric and not _integers(row[:1]) and _is_header(rows[count + 1], tail)
        if not (prose or (unlike and not heads_empty_columns) or above_header):
            return count
    return min(TITLE_ROWS, len(rows) - 1)


def _drop_title(cells: Cells, built: Builder, count: int) -> None:
    if count:
        built.understood.append(f"skipped a title: {' '.join(cells.rows[0])[:60]}")
        if not re.search(r"\s|://", " ".join(cells.rows[0])) and not end_columns(cells.rows[count]):
            built.source.warn(f"line {cells.lines[0]} was taken for a title; if it is data, pass --no-header")
        cells.drop(count)


def _pop(cells: Cells) -> list[str]:
    header = cells.rows[0]
    cells.drop(1)
    return header


def take_counts(cells: Cells, built: Builder) -> None:
    """Remove a leading `n m` or `n`, adding the isolated vertices that it implies."""
    source, wanted = built.source, built.source.options.header
    if wanted is False or not cells.rows or not all(re.fullmatch("0|[1-9][0-9]{0,17}", cell) for cell in cells.rows[0]):
        return
    if [len(row) for row in cells.rows[:3]] in ([1, 1, 2], [1, 1, 3]) and cells.rows[1] == [str(len(cells.rows) - 2)]:
        cells.rows[1] = cells.rows[0] + cells.rows[1]  # the two counts have a line each
        cells.drop(1)
        wanted = True
    (first, *body), line = cells.rows, cells.lines[0]
    n, m = int(first[0]), int(first[1]) if len(first) > 1 else None
    if len(first) == 2 and m is not None and 0 < m < len(body) - 1 and len(body[m - 1]) == 3 and len(body[m]) == 1:
        built.understood.append("ignored the Steiner terminals after the edges")
        del body[m:], cells.rows[m + 1 :], cells.lines[m + 1 :]
    names = {name for row in body for name in row[:2]}
    numbers = [int(name) for name in names] if _integers(list(names)) else None
    within = numbers is not None and min(numbers, default=1) >= 0 and max(numbers, default=0) + (0 in numbers) <= n
    padding = len(first) == 3 and first[2] == "0" and all(row[2:] == ["0"] for row in body)
    has_more_counts = len(first) in (3, 4) and m == len(body) and within and first[1] not in names
    fits = (within or len(names) == n > 9) and (len(first) <= 2 or padding or has_more_counts)
    if not wanted and not (fits and body and m in (None, len(body))):
        doubled = fits and len(body) > 3 and m in (2 * len(body), len(body) / 2) and first[1] not in names
        if (
            fits
            and not doubled
            and m is not None
            and first[1] not in names
            and (padding or len(body) > 9)
            and m != n + 1
        ):
            cause = f"this looks like the counts of vertices and edges, but {len(body):,} edges follow, not {m:,}"
            raise source.error(f"{cause}. Is the file cut off? If the line is an edge, pass --no-header", line)
        if not doubled:
            return
    if not wanted and not padding and (has_more_counts or all(cell in names for cell in first) or len(names) < n / 2):
        if len(names) < n / 2 and len(body) < 3:
            return
        source.warn(f"line {line} was taken for counts of vertices and edges; if it is data, pass --no-header")
    built.understood.append(f"line {line} gives the counts")
    cells.drop(1)
    if padding:
        cells.rows[:] = [row[:2] for row in cells.rows]
    if within:
        start = 0 if "0" in names else 1
        built.add_vertices(map(str, range(start, start + source.vertex_count(first[0], line))))

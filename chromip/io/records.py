"""Tables whose cells are Python objects. They have the readings of a file's table, and keep their own labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Number
from typing import Any

import numpy as np

from chromip.io import neighbor_lists, readings, tables
from chromip.io.builder import Builder, Record, attribute_name
from chromip.io.cells import Cells
from chromip.io.ends import ends_of
from chromip.io.evidence import MOST_ROWS
from chromip.io.headers import end_columns
from chromip.io.listed import parts_of, separator_of_neighbors
from chromip.io.source import Source

Row = Sequence[Any]


def _text(cell: Any) -> str:
    if cell is None:
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def _cells(header: Row | None, rows: Sequence[Row]) -> Cells:
    cells = Cells([], [], "", [])
    for line, row in enumerate([header, *rows] if header else rows, 1):
        cells.append([*map(_text, row)], line)
    return cells


def rows_in(source: Source, header: Row | None, rows: Sequence[Row]) -> Builder:
    """`header` has a frame's column names. A list of rows may begin with one."""
    if header is None and rows and _begins_with_header(source, rows):
        header, rows = rows[0], rows[1:]
    elif header is not None and source.options.header is False:
        rows = [header, *rows]
        header = None
    owners = [row[0] for row in rows if len(row) == 2 and _is_a_list(row[1])]
    rows = _unlisted(source, header, rows)
    other = _other_reading(source, header, rows)
    if other is None:
        built = _edges_in(source, header, rows)
        built.vertices = {owner: {} for owner in owners} | built.vertices
        return built
    labels = (
        {_text(cell): cell for row in (header or (), *rows) for cell in row} if header or source.options.side else {}
    )
    return other.relabeled(labels) if labels else other


def _is_a_list(cell: Any) -> bool:
    """A tuple is a name."""
    return isinstance(cell, list | set | np.ndarray)


def _unlisted(source: Source, header: Row | None, rows: Sequence[Row]) -> Sequence[Row]:
    """One row for each name that a cell lists: in a table of two columns, or of memberships."""
    width = len(header) if header else max(map(len, rows), default=0)
    for i in range(width) if source.options.side else [1] if width == 2 else []:
        if any(len(row) > i and _is_a_list(row[i]) for row in rows):
            listed = ((row, row[i] if _is_a_list(row[i]) else [row[i]]) for row in rows if len(row) > i)
            rows = [(*row[:i], name, *row[i + 1 :]) for row, names in listed for name in names]
    return rows


def _begins_with_header(source: Source, rows: Sequence[Row]) -> bool:
    if source.options.header is not None or not all(isinstance(cell, str) for cell in rows[0]):
        return bool(source.options.header)
    return bool(end_columns(list(rows[0]))) and not any(cell in row[:2] for row in rows[1:] for cell in rows[0][:2])


def _other_reading(source: Source, header: Row | None, rows: Sequence[Row]) -> Builder | None:
    """The rows as something else than edges, if that is what they are."""
    options, width = source.options, max(map(len, rows), default=0)
    if header is not None:
        source = source.with_options(replace(options, header=True))
    if options.side or options.format not in (None, "edges"):
        return readings.as_asked(source, _cells(header, rows))
    if options.format or options.ends or (header and end_columns([*map(_text, header)])):
        return None
    if header is None and (neighbors := _neighbors_by_position(source, rows)):
        return neighbors
    are_short = width <= 2 or (width == 3 and header is None and len(rows) != 3)
    if are_short or not rows:
        return None
    return readings.besides_edges(source, _cells(header, rows), lambda: _edges_in(source, header, rows))


def _neighbors_by_position(source: Source, rows: Sequence[Row]) -> Builder | None:
    """Lists of which the i-th has the neighbors of the vertex i."""
    n = len(rows)
    if not all(isinstance(row, list) and all(isinstance(v, int) and 0 <= v < n for v in row) for row in rows):
        return None
    arcs = {(u, v) for u, row in enumerate(rows) for v in row}
    if len(arcs) < sum(map(len, rows)) or not arcs or any(u == v or (v, u) not in arcs for u, v in arcs):
        return None
    built = neighbor_lists.from_arcs(source, "adjacency", range(n), ((u, v, {}) for u, v in sorted(arcs)))
    if {len(row) for row in rows} in ({2}, {3}):
        readings.ensure_alike(source, _edges_in(source, None, rows), built)
        return None
    return built


def _plain(cell: Any) -> Any:
    """Parquet gives decimals and arrays."""
    return float(cell) if isinstance(cell, Decimal) else cell.tolist() if isinstance(cell, np.ndarray) else cell


def _edges_in(source: Source, header: Row | None, rows: Sequence[Row]) -> Builder:
    if header is None and source.options.ends is not None:
        header = [str(i + 1) for i in range(max(map(len, rows), default=2))]
    if header is None:
        return edges_of(source, rows)
    names = [attribute_name(_text(name)) for name in header]
    texts = [[*map(_text, row)] for row in rows[:MOST_ROWS] if len(row) == len(names) > 2]
    tail, head, twins = ends_of(source, names, texts, len(names))
    if "color" not in names and "label" in names:
        names[names.index("label")] = "color"
    others = [i for i, name in enumerate(names) if name and i not in (tail, head, *twins)]
    if any(len(row) != len(names) or row[tail] is None or row[head] is None for row in rows):
        raise source.error("an edge table needs two columns of ends, `source` and `target`, without missing values")
    edges = [(row[tail], row[head], {names[i]: _plain(row[i]) for i in others}) for row in rows]
    if all(isinstance(v, str) for _, v, _ in edges):
        named = {_text(u): u for u, _, _ in edges[:MOST_ROWS]}
        if separator := separator_of_neighbors(source, [*named], [v for _, v, _ in edges[:MOST_ROWS]]):
            named = {_text(u): u for u, _, _ in edges}
            edges = [(u, named.get(part, part), data) for u, v, data in edges for part in parts_of(v, separator)]
    built = edges_of(source, edges)
    if not others and not source.options.format and not source.options.ends and not end_columns(names):
        tables.hint_at_memberships(source, built, names)
    return built


def edges_of(source: Source, edges: Iterable[Any]) -> Builder:
    built = Builder(source, format="edges", keeps_labels=True)
    for edge in edges:
        try:
            tail, head, *rest = [edge] if isinstance(edge, str) else edge
            record, _ = third_field(*rest), hash((tail, head))
        except (TypeError, ValueError):
            record = None
        if record is None or tail is None or head is None:
            raise source.error(f"{edge!r:.60} is no edge. Use (u, v), (u, v, color) or (u, v, attributes)")
        built.tails.append(tail)
        built.heads.append(head)
        built.edge_records.append(record)
    return built


def third_field(third: Any = None) -> Record:
    """As in a file, a number serves as the color or as the weight."""
    if third is None or isinstance(third, Mapping):
        return dict(third or {})
    return {"color": third, "weight": third} if isinstance(third, Number) else {"color": third}


def records_in(source: Source, records: Sequence[Mapping[Any, Any]]) -> Builder:
    names = list(dict.fromkeys(name for record in records for name in record))
    return rows_in(source, names, [[record.get(name) for name in names] for record in records])


def members_in(source: Source, lists: Mapping[Any, Any]) -> Builder:
    """Of a dict that lists what each member is in, or the members of each thing."""
    pairs = [(key, name) for key, names in lists.items() for name in names]
    return rows_in(source.with_options(replace(source.options, header=False)), None, pairs)

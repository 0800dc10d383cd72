"""Tables whose cells are Python objects. They have the readings of a file's table, and keep their own labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Number
from typing import Any

from chromip.io import neighbor_lists, readings, tables
from chromip.io.builder import Builder, Record, attribute_name
from chromip.io.cells import Cells
from chromip.io.headers import end_columns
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
    other = _other_reading(source, header, rows)
    if other is None:
        return _edges_in(source, header, rows)
    labels = (
        {_text(cell): cell for row in (header or (), *rows) for cell in row} if header or source.options.side else {}
    )
    return other.relabeled(labels) if labels else other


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
    if options.format or (header and end_columns([*map(_text, header)])):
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


def _edges_in(source: Source, header: Row | None, rows: Sequence[Row]) -> Builder:
    if header is None:
        return edges_of(source, rows)
    names = [attribute_name(_text(name)) for name in header]
    tail, head = tables.end_positions(source, names)
    if "color" not in names and "label" in names:
        names[names.index("label")] = "color"
    others = [i for i, name in enumerate(names) if name and i not in (tail, head)]
    if any(len(row) != len(names) or row[tail] is None or row[head] is None for row in rows):
        raise source.error("an edge table needs two columns of ends, `source` and `target`, without missing values")
    built = edges_of(source, ((row[tail], row[head], {names[i]: row[i] for i in others}) for row in rows))
    if not others and not source.options.format and not end_columns(names):
        tables.hint_at_memberships(source, built, names)
    return built


def edges_of(source: Source, edges: Iterable[Any]) -> Builder:
    built = Builder(source, format="edges", keeps_labels=True)
    for edge in edges:
        try:
            tail, head, *rest = [edge] if isinstance(edge, str) else edge
            record, _ = _record(*rest), hash((tail, head))
        except (TypeError, ValueError):
            record = None
        if record is None or tail is None or head is None:
            raise source.error(f"{edge!r:.60} is no edge. Use (u, v), (u, v, color) or (u, v, attributes)")
        built.tails.append(tail)
        built.heads.append(head)
        built.edge_records.append(record)
    return built


def _record(third: Any = None) -> Record:
    """As in a file, a number serves as the color or as the weight."""
    if third is None or isinstance(third, Mapping):
        return dict(third or {})
    return {"color": third, "weight": third} if isinstance(third, Number) else {"color": third}

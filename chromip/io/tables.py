"""Edge lists, edge tables, vertex tables and adjacency matrices."""

from __future__ import annotations

import ast
import re
from collections.abc import Sequence

from chromip.errors import unknown
from chromip.io.builder import MEANINGFUL, NUMBER, PLAIN_INTEGER, Builder, Record, attribute_name, number, records
from chromip.io.cells import Cells, text_cells, workbook_cells
from chromip.io.headers import TITLE_ROWS, end_columns, folded, take_counts, take_header
from chromip.io.source import Source

IDS = ("id", "node", "vertex", "name", "key", "gene")
VERTEX_SHEETS = ("nodes", "node", "vertices", "vertex")


def cells_of(source: Source, vertices: bool = False) -> Cells:
    if not source.is_workbook:
        return text_cells(source)
    sheets = workbook_cells(source)
    if source.options.sheet and not vertices:
        if source.options.sheet not in sheets:
            raise unknown(f"sheet of {source.name}", source.options.sheet, sheets)
        return sheets[source.options.sheet]
    fitting = [name for name in sheets if (name.lower() in VERTEX_SHEETS) == vertices] or list(sheets)
    fitting = [name for name in fitting if name.lower() == "edges"] or fitting
    if len(fitting) != 1:
        raise source.error(f"it has {len(fitting)} sheets with data ({', '.join(fitting)}). Choose one with --sheet")
    return sheets[fitting[0]]


def read_table(source: Source) -> Builder:
    """An edge table; or an adjacency matrix, if it can only be that."""
    cells = cells_of(source)
    built = _matrix(source, cells, forced=False) if source.options.format is None else None
    built = built or _edges(source, cells)
    if source.is_workbook and any(name.lower() in VERTEX_SHEETS for name in workbook_cells(source)):
        add_vertex_table(source, built)
    return built


def read_matrix(source: Source) -> Builder:
    built = _matrix(source, cells_of(source), forced=True)
    if built is None:
        raise source.error("an adjacency matrix needs as many rows of numbers as columns, with or without names")
    return built


def _edges(source: Source, cells: Cells) -> Builder:
    built = Builder(source)
    if not cells.rows:
        raise source.error("it holds no vertex or edge. For an empty graph, write `p edge 0 0`")
    first = [attribute_name(cell).lower() for cell in cells.rows[0]]
    if first[:1] == ["id"] and first[1:2] in (["label"], ["name"], ["color"]) and not end_columns(first):
        source.warn("this is a table of vertices, without edges; to join it to an edge table, pass it with --nodes")
        add_vertex_table(source, built)
        return built
    header = take_header(cells, built)
    if header is None:
        take_counts(cells, built)
    tail, head = (header and end_columns(header)) or (0, 1)
    if header and header[0].lower() in ("", "id") and len(header) > 2 and not end_columns(header):
        tail, head = 1, 2  # after a column of row numbers, as pandas and R write
    if header and (len(header) < 2 or attribute_name(header[head]) in ("color", "weight")):
        raise source.error("the header names no two columns of ends. Call them `source` and `target`")
    width = len(header) if header else max(map(len, cells.rows), default=2)
    _ensure_regular(source, cells, header, width)
    rows = [row if len(row) == width > 1 else row + [""] * (max(width, 2) - len(row)) for row in cells.rows]
    for row, line in zip(rows, cells.lines):
        if not (row[tail] and row[head]):
            if not row[tail] or (
                line == cells.lines[-1] and cells.delimiter and not source.text.endswith("\n") and width > 1
            ):
                raise source.error(
                    "this edge lacks an end. Complete or remove the row, unless the file is cut off", line
                )
            if sum(map(bool, row)) > 1:
                source.warn(f"line {line} has no second end, so it was read as a vertex and its other fields left out")
            built.add_vertices([row[tail]])
    rows = [row for row in rows if row[head]]
    built.tails, built.heads = [row[tail] for row in rows], [row[head] for row in rows]
    columns = {i: [row[i] for row in rows] for i in range(width) if i not in (tail, head)}
    if header:
        built.understood.append(f"edges run from column {header[tail]!r} to {header[head]!r}")
        built.edge_records = _named(source, {header[i]: cells for i, cells in columns.items() if header[i]}, built)
        kinds = {record.get("Type", record.get("type")) for record in built.edge_records}
        built.directed = bool(kinds) and kinds <= {"Directed", "directed"}
    elif columns:
        built.edge_records = _unnamed(source, list(columns.values()), built)
    return built


def _ensure_regular(source: Source, cells: Cells, header: list[str] | None, width: int) -> None:
    narrowest = min(set(map(len, cells.rows)) - {1}, default=width)
    for row, line in (
        zip(cells.rows, cells.lines) if max(map(len, cells.rows), default=0) > min(narrowest, width) else ()
    ):
        stray = not header and cells.delimiter == " " and narrowest < len(row) and not NUMBER.fullmatch(row[-1])
        if len(row) > width or stray or (not header and len(row) > max(narrowest, 3)):
            cause = f"this row has {len(row)} fields where others have {min(width, narrowest) if not header else width}"
            raise source.error(f"{cause}. Put names with spaces or commas in quotes, or pass --delimiter", line)
    if width == 1 and len(cells.rows) > 1 and cells.delimiter:
        raise source.error(
            "no line has two fields. Pass --delimiter, or --format if it is no edge list", cells.lines[0]
        )


def _named(source: Source, columns: dict[str, Sequence[str]], built: Builder) -> list[Record]:
    columns = {attribute_name(name): cells for name, cells in columns.items()}
    if "color" not in columns and "label" in columns:
        columns["color"] = columns["label"]
        built.understood.append("the labels are the colors")
    marked = [cell for cell in columns.get("weight", ()) if "," in cell]
    if marked and all(re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", cell) for cell in marked):
        source.warn(f"the comma in the weight {marked[0]} was read as a decimal mark; remove it if it marks thousands")
    return records(columns)


def _unnamed(source: Source, columns: list[list[str]], built: Builder) -> list[Record]:
    third = columns[0]
    if all(cell.startswith("{") for cell in third if cell):  # as networkx writes edge lists
        try:
            return [dict(ast.literal_eval(cell or "{}")) for cell in third]
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            raise source.error("the braces after an edge must hold a Python dict of plain values") from None
    distinct = set(third) - {""}
    numeric, whole = all(map(NUMBER.fullmatch, distinct)), all(map(PLAIN_INTEGER.fullmatch, distinct))
    names = ["color", "weight"] if whole else ["weight"] if numeric else ["color"]
    built.understood.append(f"the third field is the {' or the '.join(names)}")
    rest = {f"column{i}": cells for i, cells in enumerate(columns[1:], 4)}
    return _named(source, {**dict.fromkeys(names, third), **rest}, built)


def _matrix(source: Source, cells: Cells, forced: bool) -> Builder | None:
    title = next((i for i, row in enumerate(cells.rows[:TITLE_ROWS]) if len(row) > 1), 0)
    rows = cells.rows[title:] if len(cells.rows) > 1 else cells.rows
    if not rows or len(rows) > max(map(len, rows[:TITLE_ROWS])) + 1:
        return None
    n = len(rows) - 1
    if n and rows[0][-n:] == [row[0] for row in rows[1:]] and len(rows[0]) <= n + 1 and (n > 2 or not rows[0][0]):
        names, body = rows[0][-n:], [row[1:] + [""] * (n + 1 - len(row)) for row in rows[1:]]
    elif (
        n > 3
        and not rows[0][0]
        and len(rows[0]) == n + 1
        and all(row[0] for row in rows[1:])
        and not end_columns(rows[0])
    ):
        raise source.error(
            "this looks like an adjacency matrix, but its rows and columns are not named alike, in one order",
            cells.lines[title],
        )
    elif len(rows[0]) == n > 2 and not any(map(NUMBER.fullmatch, rows[0])) and not end_columns(rows[0]):
        names, body = rows[0], rows[1:]
    else:
        names, body = [str(v) for v in range(n + 1)], rows
    values = [[number(cell or "0") for cell in row] for row in body]
    if any(None in row for row in values):
        return None
    zero_one = all(value in (0, 1) for row in values for value in row)
    if any(len(row) != len(names) for row in values):
        if zero_one and len(values[0]) > 4:
            raise source.error(
                "this looks like an adjacency matrix, but it is not square. Is it cut off?", cells.lines[-1]
            )
        return None
    size, labeled = len(names), len(body) < len(rows) and body[0] is not rows[1]
    symmetric = all(values[u][v] == values[v][u] for u in range(size) for v in range(u))
    hollow = not any(values[v][v] for v in range(size))
    if not (
        forced or labeled or (hollow and symmetric) or (size > 2 and zero_one) or (size > 3 and (hollow or symmetric))
    ):
        return None
    built = Builder(source, directed=not symmetric, understood=["an adjacency matrix"])
    built.add_vertices(names)
    for u, row in enumerate(values):
        for v in range(u if symmetric else 0, size):
            if row[v]:
                built.add_edge(names[u], names[v], {} if zero_one else {"weight": row[v]})
    return built


def add_vertex_table(source: Source, built: Builder) -> None:
    """Add the vertices and attributes of a table whose first column, or the one called id, names them."""
    cells = cells_of(source, vertices=True)
    known = {str(name): name for name in (*built.vertices, *built.tails, *built.heads)}
    if max(map(len, cells.rows), default=0) > 1:
        cells.drop(next(i for i, row in enumerate(cells.rows) if len(row) > 1 or row[0] in known))
    if not cells.rows:
        raise source.error("the vertex table is empty")
    first = cells.rows[0]
    titled = any(folded(cell) in IDS or attribute_name(cell) in MEANINGFUL for cell in first)
    if first[0] not in known and (titled or not NUMBER.fullmatch(first[0])) and source.options.header is not False:
        if not titled and not all(map(NUMBER.fullmatch, known)):
            source.warn(f"line {cells.lines[0]} was taken for the header; if it is a vertex, pass --no-header")
        header = [attribute_name(cell) for cell in first]
        cells.drop(1)
    else:
        header = ["id", "color", *(f"column{i}" for i in range(3, max(map(len, cells.rows)) + 1))]
    for row, line in zip(cells.rows, cells.lines):
        if len(row) > len(header):
            raise source.error(f"this row has {len(row)} fields, and the header {len(header)}. Quote such names", line)
    columns = [[row[i] if i < len(row) else "" for row in cells.rows] for i in range(len(header))]
    named = [i for name in IDS for i, cell in enumerate(header) if folded(cell) == name]
    key = max([*named, int(not header[0] and len(header) > 1)], key=lambda i: sum(cell in known for cell in columns[i]))
    if known and cells.rows and not any(name in known for name in columns[key]):
        raise source.error(f"no name in its column {header[key]!r} is a vertex of the graph. Is it the right table?")
    attributes: dict[str, Sequence[str]] = {name: columns[i] for i, name in enumerate(header) if i != key and name}
    if len(attributes) == 1 and not attributes.keys() & MEANINGFUL:
        attributes["color"] = next(iter(attributes.values()))
        built.understood.append(f"the vertex table's {next(iter(attributes))!r} is the color")
    numbered = any(isinstance(name, int) for name in known.values())
    described = _named(source, attributes, built) if len(attributes) == 1 else records(attributes)
    for name, record, line in zip(columns[key], described or [{}] * len(cells.rows), cells.lines):
        if not name:
            raise source.error("this row names no vertex", line)
        built.declare(known.get(name, int(name) if numbered and PLAIN_INTEGER.fullmatch(name) else name), record, line)

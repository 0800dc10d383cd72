"""Edge lists, edge tables and vertex tables."""

from __future__ import annotations

import ast
import re
import unicodedata
from collections.abc import Iterable, Sequence

from chromip.core.errors import unknown
from chromip.io.builder import MEANINGFUL, PLAIN_INTEGER, Builder, Record, attribute_name, records
from chromip.io.cells import Cells, text_cells, workbook_cells
from chromip.io.ends import ends_of
from chromip.io.headers import IDS, end_columns, folded, take_counts, take_header
from chromip.io.listed import parts_of, separator_of_neighbors
from chromip.io.numbers import NUMBER
from chromip.io.source import Source

MOST_COMPARED, SHORTEST_SPELLED = 20_000, 2  # rows; letters, up to which case may well tell names apart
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


def edges_in(source: Source, cells: Cells) -> Builder:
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
    width = len(header) if header else max(map(len, cells.rows), default=2)
    _ensure_regular(source, cells, header, width)
    rows = [row if len(row) == width > 1 else row + [""] * (max(width, 2) - len(row)) for row in cells.rows]
    rows = _filled_down(rows, built)
    tail, head, twins = ends_of(source, header, rows, max(width, 2) if not header else width)
    if source.options.ends is None and not source.options.separator:  # the lists may come first
        first, second = ([row[end] for row in rows[:MOST_COMPARED]] for end in (tail, head))
        tail, head = (head, tail) if separator_of_neighbors(source, second, first) else (tail, head)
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
    if separator := separator_of_neighbors(source, built.tails, built.heads):
        rows = [[*row[:head], part, *row[head + 1 :]] for row in rows for part in parts_of(row[head], separator)]
        built.add_vertices(built.tails)
        built.tails, built.heads = [row[tail] for row in rows], [row[head] for row in rows]
        built.understood.append(f"a cell lists neighbors, separated by {separator!r}")
    names = dict.fromkeys(built.tails[:MOST_COMPARED] + built.heads[:MOST_COMPARED])
    warn_of_spellings(source, names, SHORTEST_SPELLED)
    columns = {i: [row[i] for row in rows] for i in range(width) if i not in (tail, head, *twins)}
    if not header and (tail, head) != (0, 1):
        built.understood.append(f"edges run from column {tail + 1} to {head + 1}")
    if header:
        built.understood.append(f"edges run from column {header[tail]!r} to {header[head]!r}")
        built.edge_records = _named(source, {header[i]: cells for i, cells in columns.items() if header[i]}, built)
        kinds = {record.get("Type", record.get("type")) for record in built.edge_records}
        built.directed = bool(kinds) and kinds <= {"Directed", "directed"}
    elif columns:
        if not twins and source.options.ends is None:
            _ensure_attributes(source, rows, built)
        built.edge_records = _unnamed(source, list(columns.values()), built)
    is_named = source.options.format or source.options.ends or (header and end_columns(header))
    if not columns and not is_named:
        hint_at_memberships(source, built, header)
    return built


def _filled_down(rows: list[list[str]], built: Builder) -> list[list[str]]:
    """A table that names each end in two ways may leave both out where they repeat the row above."""
    if not rows or len(rows[0]) != 4 or not all(rows[0]) or not any(row[:2] == ["", ""] for row in rows):
        return rows
    filled = [rows[0]]
    for row in rows[1:]:
        filled.append([*filled[-1][:2], *row[2:]] if row[:2] == ["", ""] else row)
    names = {(row[0], row[1]) for row in filled}
    if 2 * sum((row[2], row[3]) in names for row in filled) <= len(filled):
        return rows
    built.understood.append("an empty first end repeats the one above")
    return filled


def warn_of_spellings(source: Source, names: Iterable[str], shortest: int = 0) -> None:
    first: dict[str, str] = {}
    for name in (name for name in names if not name.isdigit()):
        plain = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if (other := first.setdefault(plain, name)) != name and len(plain) > shortest:
            source.warn(
                f"{other!r} and {name!r} differ only in case, spacing or a period, and were taken for two; correct that"
            )
            return


def _ensure_attributes(source: Source, rows: list[list[str]], built: Builder) -> None:
    """Unnamed fields after the ends must not look like more vertices, or like another format's syntax."""
    if source.options.format or not rows:
        return
    names, width = {*built.tails, *built.heads}, len(rows[0])
    more = [cell for row in rows for cell in row[2:] if cell]
    among = sum(cell in names for cell in more) > len(more) / 4 and all(len(set(row)) == width for row in rows)
    if among and (width > 4 or not all(map(NUMBER.fullmatch, more))):
        raise source.error(
            f"its rows have {width} fields that look like vertices. Say what they are: --format adjacency for a vertex "
            "and its neighbors, --format stu for groups whose members conflict, or --format edges for two ends and data"
        )
    if width > 4 and all(map(NUMBER.fullmatch, more)) and len(rows) < 2 * width:
        raise source.error(
            f"this looks like a matrix of {len(rows)} by {width} numbers, which is not square. Is it cut off? If each "
            "row is two ends and their data, pass --format edges"
        )


def hint_at_memberships(source: Source, built: Builder, header: list[str] | None) -> None:
    left, right = set(built.tails), set(built.heads)
    if left.isdisjoint(right) and len(built.tails) > min(len(left), len(right)) > 1:
        sides = " or --side ".join(header[-2:] if header else ["first", "second"])
        source.warn(
            f"its two columns share no name; if it says who is in what, pass --side {sides} to color one of them"
        )


def _could_list_neighbors(cells: Cells) -> bool:
    """Whether no vertex has two rows, and most of the others in them have their own or are numbers like those."""
    owners, others = {row[0] for row in cells.rows}, [cell for row in cells.rows for cell in row[1:]]
    are_numbers = all(map(PLAIN_INTEGER.fullmatch, (*owners, *others)))
    return len(owners) == len(cells.rows) and (are_numbers or 2 * sum(cell in owners for cell in others) >= len(others))


def _ensure_regular(source: Source, cells: Cells, header: list[str] | None, width: int) -> None:
    narrowest = min(set(map(len, cells.rows)) - {1}, default=width)
    for row, line in (
        zip(cells.rows, cells.lines) if max(map(len, cells.rows), default=0) > min(narrowest, width) else ()
    ):
        stray = not header and cells.delimiter == " " and narrowest < len(row) and not NUMBER.fullmatch(row[-1])
        if len(row) > width or stray or (not header and len(row) > max(narrowest, 3)):
            cause = f"this row has {len(row)} fields where others have {min(width, narrowest) if not header else width}"
            advice = "Put names with spaces or commas in quotes, or pass --delimiter"
            if _could_list_neighbors(cells):
                advice += "; for a vertex and its neighbors, --format adjacency"
            raise source.error(f"{cause}. {advice}", line)
    if width == 1 and len(cells.rows) > 1 and cells.delimiter:
        raise source.error(
            "no line has two fields. Pass --delimiter, or --format if it is no edge list", cells.lines[0]
        )


def _named(source: Source, columns: dict[str, Sequence[str]], built: Builder) -> list[Record]:
    columns = {attribute_name(name): cells for name, cells in columns.items()}
    if "color" not in columns and "label" in columns:
        columns["color"] = columns["label"]
        built.understood.append("the labels are the colors")
    return records(columns)


def _unnamed(source: Source, columns: list[list[str]], built: Builder) -> list[Record]:
    third = columns[0]
    if all(cell.startswith("{") for cell in third if cell):  # as networkx writes edge lists
        try:
            return [dict(ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", cell) or "{}")) for cell in third]
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            raise source.error("the braces after an edge must hold a Python dict of plain values") from None
    distinct = set(third) - {""}
    numeric, whole = all(map(NUMBER.fullmatch, distinct)), all(map(PLAIN_INTEGER.fullmatch, distinct))
    names = ["color", "weight"] if whole else ["weight"] if numeric else ["color"]
    built.understood.append(f"the third field is the {' or the '.join(names)}")
    rest = {f"column{i}": cells for i, cells in enumerate(columns[1:], 4)}
    return _named(source, {**dict.fromkeys(names, third), **rest}, built)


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
    unnamed = [1, 0] if not header[0] and len(header) > 1 else [0]  # an index, as pandas writes it, or row numbers
    key = max([*named, *unnamed], key=lambda i: sum(cell in known for cell in columns[i]))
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
        vertex = known.get(name, int(name) if numbered and PLAIN_INTEGER.fullmatch(name) else name)
        built.declare(vertex, record, line, source)

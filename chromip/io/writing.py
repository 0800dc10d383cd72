"""Writing files whole or not at all."""

from __future__ import annotations

import csv
import itertools
import json
import math
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import networkx as nx

from chromip.core.errors import InputError

UNWRITABLE = "[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"  # in XML
SHEET_ROWS, CELL_LETTERS = 2**20, 32_767  # the most that Excel opens
GRAPH_SUFFIXES = (".col", ".csv", ".graph", ".graphml", ".gexf", ".json")


def check_destination(path: str | os.PathLike[str], suffixes: Sequence[str], inputs: Iterable[Any] = ()) -> Path:
    """Raise now what would go wrong after a long solve."""
    path = Path(path)
    folder = path.resolve().parent
    faults = [
        (path.suffix.lower() not in suffixes, f"its name must end in {', '.join(suffixes)}"),
        (path.is_dir(), "it is a folder; name a file"),
        (not folder.is_dir(), f"the folder {path.parent} does not exist; create it first"),
        (not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)), "it is read-only"),
        (
            path.exists() and any(one and Path(one).exists() and path.samefile(one) for one in inputs),
            "it is an input of this run; choose another name",
        ),
    ]
    for applies, fault in faults:
        if applies:
            raise InputError(f"Cannot write {path}: {fault}.")
    return path


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """A temporary path with the same suffix, which replaces `path` only if the block succeeds."""
    target = path.resolve()
    temporary = target.with_name(f".chromip-{uuid.uuid4().hex[:12]}{path.suffix.lower()}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        temporary.unlink(missing_ok=True)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], guard: bool = True) -> None:
    """With `guard`, text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        formula = guard and not isinstance(value, int | float) and str(value).lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if formula else value

    with path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
        csv.writer(file).writerows([cell(value) for value in row] for row in (header, *rows))


def write_workbook(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], more: Mapping[str, Sequence[Sequence[Any]]] = {}
) -> None:
    """Labels are cells of text, so that a spreadsheet takes none for a number, a date or a formula.

    Rows that one sheet cannot hold go on in the next. `more` has the rows of further sheets, by title.
    """
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book, waiting = openpyxl.Workbook(write_only=True), iter(rows)
    are_labels = [name.startswith(("vertex", "source", "target", "index")) for name in header]

    def cell(sheet: Any, value: Any, is_label: bool) -> Any:
        if value is None or (isinstance(value, int | float) and not is_label and abs(value) < math.inf):
            return value
        if len(str(value)) > CELL_LETTERS:
            raise InputError(f"A workbook's cell cannot hold a label of {len(str(value)):,} letters. Write .csv.")
        text = WriteOnlyCell(sheet, re.sub(UNWRITABLE, "\ufffd", str(value)))
        text.data_type, text.number_format = "s", "@"
        return text

    while (own := list(itertools.islice(waiting, SHEET_ROWS - 1))) or not book.worksheets:
        sheet = book.create_sheet(f"answer {len(book.worksheets) + 1}" if book.worksheets else "answer")
        for row in (header, *own):
            sheet.append([cell(sheet, value, is_label) for value, is_label in zip(row, are_labels)])
    for title, own_rows in more.items():
        sheet = book.create_sheet(title)
        for row in own_rows:
            sheet.append([cell(sheet, value, False) for value in row])
    book.save(path)


def write_dimacs(graph: nx.Graph, path: Path) -> None:
    """The vertices are numbered from 1, and comments give their names and answers. Numeric weights are kept."""
    number = (
        {v: v for v in graph} if set(graph) == set(range(1, len(graph) + 1)) else {v: i for i, v in enumerate(graph, 1)}
    )
    pairs = {frozenset(edge[:2]): edge for edge in graph.edges(data="weight") if edge[0] != edge[1]}
    lines = [f"c vertex {i} is {str(v)!r}" for v, i in number.items() if i != v]
    lines += [
        f"c vertex {number[v]} has {key} {value!r}"
        for v, data in graph.nodes(data=True)
        for key, value in data.items()
        if str(key).startswith("answer_")
    ]
    lines.append(f"p edge {len(graph)} {len(pairs)}")
    lines += [f"n {number[v]} {weight}" for v, weight in graph.nodes(data="weight") if isinstance(weight, Real)]
    lines += [f"e {number[u]} {number[v]}" + f" {weight}" * isinstance(weight, Real) for u, v, weight in pairs.values()]
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")


def write_markup(graph: nx.Graph, path: Path) -> None:
    """GraphML or GEXF, with text for whatever those formats cannot hold."""

    def text(value: Any) -> str:
        return re.sub(UNWRITABLE, "\ufffd", str(value))

    def simple(records: list[dict[Any, Any]]) -> list[dict[str, Any]]:
        kinds: dict[Any, set[type]] = {}
        for record in records:
            for key, value in record.items():
                kinds.setdefault(key, set()).add(type(value))
        cast: dict[Any, Any] = {
            key: next(iter(seen)) if seen in ({int}, {bool}) else float if seen <= {int, float} else text
            for key, seen in kinds.items()
        }
        reserved = {"id": "id_", "type": "type_", "key": "key_", "viz": "viz_"} if path.suffix == ".gexf" else {}
        return [
            {reserved.get(k, text(k)): cast[k](v) for k, v in record.items() if v is not None} for record in records
        ]

    name = {label: text(label) for label in graph}
    if len(set(name.values())) < len(name):
        name = {label: text(repr(label)) for label in graph}
    clean, edges = type(graph)(), list(graph.edges(data=True))
    clean.add_nodes_from(zip(name.values(), simple([record for _, record in graph.nodes(data=True)])))
    clean.add_edges_from((name[u], name[v], one) for (u, v, _), one in zip(edges, simple([edge[2] for edge in edges])))
    (nx.write_gexf if path.suffix == ".gexf" else nx.write_graphml)(clean, path)


def write_graph(graph: nx.Graph, path: Path) -> None:
    """Write a graph on the vertices 1 to n in the format of the path's suffix, if that can hold its colors."""
    at_vertices, at_edges = (bool(get(graph, "color")) for get in (nx.get_node_attributes, nx.get_edge_attributes))
    if (at_vertices and path.suffix in (".col", ".csv")) or (at_edges and path.suffix in (".col", ".graph")):
        raise InputError(
            f"A {path.suffix} file cannot hold these colors. Use {'.csv' if at_edges else '.graph'} or .graphml."
        )
    if path.suffix == ".csv":
        rows = [*graph.edges(data="color" if at_edges else False), *((v, "") for v in nx.isolates(graph))]
        write_csv(path, ["source", "target", "color"][: 2 + at_edges], rows)
    elif path.suffix == ".json":
        path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
    elif path.suffix == ".col":
        write_dimacs(graph, path)
    elif path.suffix == ".graph":
        vertices = [f"v {v} {color}".strip() for v, color in graph.nodes(data="color", default="")]
        path.write_text("".join(f"{line}\n" for line in [*vertices, *(f"e {u} {v}" for u, v in graph.edges)]))
    else:
        write_markup(graph, path)

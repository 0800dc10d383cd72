"""Choosing among the readings of a table. One must account for the whole file, and no other may give another graph."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from typing import Any

import numpy as np

from chromip.core.errors import InputError
from chromip.io import matrices, neighbor_lists, tables
from chromip.io.builder import Builder
from chromip.io.cells import Cells, workbook_cells
from chromip.io.memberships import memberships_in
from chromip.io.source import Source

CALLED = {
    "edges": "a list of edges",
    "matrix": "an adjacency matrix",
    "adjacency": "a list of each vertex's neighbors",
    "metis": "a METIS graph",
    "gal": "a GAL file",
}


def _if_it_fits(read: Callable[..., Builder], *arguments: Any) -> Builder | None:
    with warnings.catch_warnings(action="error"):
        try:
            return read(*arguments)
        except (InputError, Warning):
            return None


def _as_graph(built: Builder) -> tuple[int, set[frozenset[str]]]:
    pairs = {frozenset(map(str, pair)) for pair in zip(built.tails, built.heads)}
    return len(set(map(str, built.vertices)).union(*pairs)), {pair for pair in pairs if len(pair) > 1}


def _others(source: Source, cells: Cells) -> list[tuple[Builder, bool]]:
    """The readings besides edges that fit, and whether each is evident."""
    found = [matrices.matrix_in(source, cells), neighbor_lists.adjacency_in(source, cells)]
    found.append(neighbor_lists.by_position_in(source, cells))
    first = cells.rows[0] if cells.rows and cells.delimiter == " " else []
    if first and re.fullmatch("[0-9]{1,9}", first[0]):
        if 2 <= len(first) <= 4 and len(cells.rows) <= int(first[0]) + 1 <= source.text.count("\n") + 2:
            metis = _if_it_fits(neighbor_lists.read_metis, source)
            found.append((metis, len({len(row) for row in cells.rows}) > 1) if metis and metis.tails else None)
        if (len(first) == 1 and len(cells.rows) <= 2 * int(first[0]) + 1) or (first[0] == "0" and len(first) == 4):
            gal = _if_it_fits(neighbor_lists.read_gal, source)
            found.append((gal, len({len(row) for row in cells.rows[1:]}) > 1) if gal and gal.tails else None)
    return [one for one in found if one]


def ensure_alike(source: Source, one: Builder, other: Builder) -> None:
    if _as_graph(one) != _as_graph(other):
        both = (f"{CALLED[own.format or 'edges']} (--format {own.format or 'edges'})" for own in (one, other))
        raise source.error(f"this can be {' or '.join(both)}, and those are different graphs. Say which")


def besides_edges(source: Source, cells: Cells, as_edges: Callable[[], Builder]) -> Builder | None:
    """The reading to take in place of edges, if there is one."""
    if not (others := _others(source, cells)):
        matrices.refuse_near_misses(source, cells)
        return None
    fitting = [built for built, evident in others if evident]
    if not fitting:
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            fitting.append(as_edges())
        fitting += [built for built, _ in others]
    for other in fitting[1:]:
        ensure_alike(source, fitting[0], other)
    return fitting[0]


def as_asked(source: Source, cells: Cells) -> Builder:
    """The reading of an object's cells that the options name."""
    if source.options.side:
        return memberships_in(source, cells)
    if source.options.format == "adjacency":
        return neighbor_lists.of_rows(source, [[cell for cell in row if cell] for row in cells.rows])
    if source.options.format == "matrix":
        return _matrix_in(source, cells)
    raise source.error(f"a table in memory has the format edges, matrix or adjacency; not {source.options.format!r}")


def _chosen(source: Source, cells: Cells) -> Builder:
    if source.options.side:
        return memberships_in(source, cells)
    if source.options.format or source.options.ends or source.options.separator:
        return tables.edges_in(source, cells)
    other = besides_edges(source, cells, lambda: tables.edges_in(source, deepcopy(cells)))
    return other or tables.edges_in(source, cells)


def read_table(source: Source) -> Builder:
    built = _chosen(source, tables.cells_of(source))
    if source.is_workbook and any(name.lower() in tables.VERTEX_SHEETS for name in workbook_cells(source)):
        tables.add_vertex_table(source, built)
    return built


def _matrix_in(source: Source, cells: Cells) -> Builder:
    if not (found := matrices.matrix_in(source, cells)):
        raise source.error("an adjacency matrix needs as many rows of numbers as columns, with or without names")
    return found[0]


def read_matrix(source: Source) -> Builder:
    is_pasted = not source.is_workbook and "[" in source.text[:200]
    cells = matrices.pasted_cells(source) if is_pasted else tables.cells_of(source)
    return memberships_in(source, cells) if source.options.side else _matrix_in(source, cells)


def read_pasted(source: Source) -> Builder:
    """A Python list or dict."""
    text = re.sub(r"\A\s*\w+\s*=", "", source.text).strip()
    if not text.startswith("{"):
        return _chosen(source, matrices.pasted_cells(source))
    if not isinstance(mapping := neighbor_lists.literal(source, text), dict):
        return _chosen(source, matrices.pasted_cells(source))
    return neighbor_lists.from_mapping(source, mapping)


def read_array(source: Source) -> Builder:
    """What `numpy.save` writes."""
    try:
        stream = io.BytesIO(source.data)
        major, _ = np.lib.format.read_magic(stream)
        shape, turned, kind = (
            np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
        )(stream)
        array = np.frombuffer(stream.read(), kind).reshape(shape, order="F" if turned else "C")[:, :]
        rows = [
            [str(int(one) if isinstance(one, float) and one.is_integer() else one) for one in row]
            for row in array.tolist()
        ]
    except Exception as error:  # numpy's header parser raises many kinds
        raise source.error(f"this is no plain array with rows and columns ({error})") from None
    return _chosen(source, Cells(rows, list(range(1, len(rows) + 1)), "", []))

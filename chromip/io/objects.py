"""Graphs from what Python programs hold: other libraries' graphs, matrices, maps, tables and lists."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from numbers import Number
from typing import Any

import numpy as np

from chromip.core.errors import InputError
from chromip.io import maps
from chromip.io.builder import Builder, Record, attribute_name
from chromip.io.frames import frame_in
from chromip.io.headers import end_columns
from chromip.io.incidence import incidence_graph
from chromip.io.node_link import node_link_in
from chromip.io.records import edges_of, members_in, records_in, rows_in
from chromip.io.source import Source


def object_in(source: Source, given: Any) -> Builder:
    built = _read(source, given)
    built.keeps_labels |= built.format in ("geojson", "json")
    return built


def _read(source: Source, given: Any) -> Builder:
    library = type(given).__module__.partition(".")[0]
    if hasattr(given, "__geo_interface__") or (isinstance(given, Mapping) and given.get("type") == "FeatureCollection"):
        return maps.map_of(source, given)
    if library == "igraph" and hasattr(given, "get_edgelist"):
        return _of_igraph(source, given)
    if library == "rustworkx" and hasattr(given, "node_indices"):
        return _of_rustworkx(source, given)
    if hasattr(given, "tocoo"):
        return _of_matrix(source, given)
    if isinstance(given, np.ndarray) and given.ndim == 2:
        return _of_array(source, given)
    if library == "pandas" and type(given).__name__ == "Series":
        return _of_series(source, given)
    if isinstance(given, Mapping):
        return _of_mapping(source, given)
    if not isinstance(given, list | tuple | set) and (built := frame_in(source, given)):
        return built
    if isinstance(given, Iterable) and not isinstance(given, bytes):
        return _of_rows(source, list(given))
    raise InputError(
        f"A graph must be a networkx graph, a path, a matrix, a table or a list of pairs, not {given!r:.60}."
    )


def _named(record: Mapping[Any, Any]) -> Record:
    return {attribute_name(str(key)): value for key, value in record.items() if value is not None}


def _of_igraph(source: Source, graph: Any) -> Builder:
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    names = names if len(set(names) - {None}) == graph.vcount() else range(graph.vcount())
    built = edges_of(source, ((names[e.source], names[e.target], _named(e.attributes())) for e in graph.es))
    built.vertices = {name: _named(vertex.attributes()) for name, vertex in zip(names, graph.vs)}
    built.directed, built.format = graph.is_directed(), "igraph"
    return built


def _of_rustworkx(source: Source, graph: Any) -> Builder:
    """Payloads name the vertices if they tell all apart. A dict has attributes, and an edge's number is its weight."""
    payloads = dict(zip(graph.node_indices(), graph.nodes()))
    hashable = {one for one in payloads.values() if isinstance(one, Hashable) and one is not None}
    names = payloads if len(hashable) == len(payloads) else {index: index for index in payloads}

    def record(payload: Any, otherwise: str) -> Record:
        return _named(payload if isinstance(payload, Mapping) else {otherwise: payload})

    edges = graph.weighted_edge_list()
    built = edges_of(
        source,
        ((names[u], names[v], record(one, "weight" if isinstance(one, Number) else "color")) for u, v, one in edges),
    )
    built.vertices = {names[i]: {} if names is payloads else record(one, "color") for i, one in payloads.items()}
    built.directed, built.format = hasattr(graph, "in_degree"), "rustworkx"
    return built


def _of_matrix(source: Source, matrix: Any) -> Builder:
    entries, (rows, columns) = matrix.tocoo(copy=True), matrix.shape
    entries.sum_duplicates()
    if not source.options.jacobian:  # there, a stored zero is a part of the pattern
        entries.eliminate_zeros()
    triples = [
        (i, j, {"weight": x}) for i, j, x in zip(*(a.tolist() for a in (entries.row, entries.col, entries.data)))
    ]
    if source.options.jacobian or source.options.side or rows != columns:
        return incidence_graph(source, range(rows), range(columns), triples)
    built = edges_of(source, (triple for triple in triples if triple[2]["weight"]))
    built.add_vertices(range(rows))
    built.directed, built.format = bool((matrix.tocsr() != matrix.tocsr().T).nnz), "matrix"
    return built


def _of_array(source: Source, array: Any) -> Builder:
    from scipy.sparse import coo_array

    options, (rows, columns) = source.options, array.shape
    if np.ma.is_masked(array) and (columns == 2 or options.format == "edges"):
        raise source.error("some of its rows are masked. Pass only the rows that are edges")
    array = np.ma.filled(array, 0)
    is_incidence = options.jacobian or options.side in ("rows", "columns")
    if (
        array.dtype.kind not in "biuf"
        or options.format == "edges"
        or not (is_incidence or columns != 2 or options.format)
    ):
        return rows_in(source, None, [*map(tuple, array.tolist())])
    if rows != columns and not is_incidence:
        raise source.error(
            "an array must be a square adjacency matrix, or have two columns of edge ends. For edges with a third "
            'column, pass format="edges"; for an incidence matrix, side="rows" or side="columns"'
        )
    return _of_matrix(source, coo_array(np.nan_to_num(array, posinf=0)))


def _of_series(source: Source, series: Any) -> Builder:
    """Pairs; weights on an index of pairs; or for each label of its index, a neighbor or a list of them."""
    if series.index.nlevels == 2:
        return rows_in(source, ["source", "target", "weight"], [(*ends, value) for ends, value in series.items()])
    has_row_numbers = series.index.tolist() == list(range(len(series)))
    if has_row_numbers and not source.options.side:
        return _of_rows(source, series.tolist())
    return rows_in(source, [series.index.name or "source", series.name or "target"], list(series.items()))


def _of_mapping(source: Source, mapping: Mapping[Any, Any]) -> Builder:
    """Columns by name, lists of nodes and links, or each vertex's neighbors."""
    are_lists = all(isinstance(one, list | tuple | set) for one in mapping.values())
    if source.options.side in ("first", "second") and are_lists and not _are_two_columns(mapping):
        return members_in(source, mapping)
    if not all(isinstance(key, str) for key in mapping):
        return _of_neighbors(source, mapping)
    is_rectangle = (
        len({len(one) if isinstance(one, list | tuple | np.ndarray) else -1 for one in mapping.values()}) == 1
    )
    if is_rectangle and (source.options.side or _are_columns(mapping)):
        return rows_in(source, list(mapping), list(zip(*mapping.values())))
    if any(
        isinstance(one, list) and one and not isinstance(one[0], str) for one in map(mapping.get, ("edges", "links"))
    ):
        return node_link_in(source, dict(mapping))
    return _of_neighbors(source, mapping)


def _are_two_columns(mapping: Mapping[Any, Any]) -> bool:
    return len(mapping) == 2 and len({len(one) for one in mapping.values()}) == 1


def _are_columns(mapping: Mapping[str, Any]) -> bool:
    """Whether the keys name ends, and are no vertices that the values list."""
    are_lists = all(isinstance(one, list | tuple | np.ndarray) for one in mapping.values())
    if not are_lists or not end_columns(list(mapping)):
        return False
    return not any(isinstance(cell, str) and cell in mapping for one in mapping.values() for cell in one)


def _of_neighbors(source: Source, mapping: Mapping[Any, Any]) -> Builder:
    if not all(isinstance(others, list | tuple | set | frozenset | Mapping) for others in mapping.values()):
        raise source.error("a dict must give each vertex its neighbors, as a list, a set or a dict")

    def record(others: Any, v: Any) -> Any:
        value = others[v] if isinstance(others, Mapping) else {}
        return value if isinstance(value, Mapping) else {"weight": value}

    built = edges_of(source, ((u, v, record(others, v)) for u, others in mapping.items() for v in others))
    built.vertices, built.format = {u: {} for u in mapping}, "adjacency"
    return built


def _of_rows(source: Source, rows: list[Any]) -> Builder:
    if rows and all(isinstance(row, Mapping) for row in rows):
        return records_in(source, rows)
    rows = [row.tolist() if isinstance(row, np.ndarray) else row for row in rows]
    if all(isinstance(row, list | tuple) for row in rows):
        return rows_in(source, None, rows)
    return edges_of(source, rows)

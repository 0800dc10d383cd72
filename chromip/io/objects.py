"""networkx graphs from what Python programs hold: matrices, tables and lists of pairs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from chromip.core.errors import InputError
from chromip.io import maps
from chromip.io.builder import attribute_name
from chromip.io.headers import end_columns
from chromip.io.matrices import value_of


def as_networkx(graph: Any, jacobian: bool = False, parallel: bool = False) -> nx.Graph:
    if isinstance(graph, nx.Graph):
        return graph
    if hasattr(graph, "__geo_interface__") or (isinstance(graph, Mapping) and graph.get("type") == "FeatureCollection"):
        return from_map(graph)
    if hasattr(graph, "tocoo"):
        return _from_matrix(graph, jacobian)
    if hasattr(graph, "columns") and hasattr(graph, "itertuples"):
        return _from_frame(graph, parallel)
    if isinstance(graph, np.ndarray) and graph.ndim == 2 and (jacobian or graph.shape[1] != 2):
        if graph.shape[0] != graph.shape[1] and not jacobian:
            raise InputError("An array must be a square adjacency matrix, or have two columns of edge ends.")
        from scipy.sparse import coo_array

        return _from_matrix(coo_array(graph), jacobian)
    if isinstance(graph, Mapping) and all(isinstance(others, list | tuple | set | dict) for others in graph.values()):
        return nx.Graph(graph)
    if isinstance(graph, Iterable) and not isinstance(graph, bytes | Mapping):
        return _from_edges(graph.tolist() if isinstance(graph, np.ndarray) else graph, parallel)
    raise InputError(
        f"A graph must be a networkx graph, a path, a matrix, a table or a list of pairs, not {graph!r:.60}."
    )


def from_map(regions: Any, corners: bool = False) -> nx.Graph:
    """Of a GeoDataFrame, whose index names the regions; or of anything else that gives GeoJSON."""
    document = getattr(regions, "__geo_interface__", regions)
    features = maps.features_in(document)
    names = list(regions.index) if hasattr(regions, "columns") and regions.index.is_unique else maps.names_of(features)
    graph = nx.Graph(**{maps.MAP: (document, names)})
    graph.add_nodes_from(zip(names, map(maps.attributes_of, features)))
    graph.add_edges_from((names[u], names[v]) for u, v in maps.borders(features, corners))
    return graph


def _from_matrix(matrix: Any, jacobian: bool) -> nx.Graph:
    entries, (rows, columns) = matrix.tocoo(), matrix.shape
    triples = list(zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist()))
    if jacobian or rows != columns:
        graph = nx.Graph()
        graph.add_nodes_from(range(columns), side="column")
        graph.add_nodes_from((f"row {i}" for i in range(rows)), side="row")
        graph.add_weighted_edges_from((f"row {i}", j, value) for i, j, value in triples)
        return graph
    graph = nx.DiGraph() if (matrix.tocsr() != matrix.tocsr().T).nnz else nx.Graph()
    graph.add_nodes_from(range(rows))
    graph.add_weighted_edges_from(triple for triple in triples if triple[2])
    return graph


def _from_frame(frame: Any, parallel: bool) -> nx.Graph:
    names = [attribute_name(str(name)) for name in frame.columns]
    labeled = len(names) > 2 or list(frame.columns) != list(range(len(names)))
    if labeled and len(frame) == len(names) and set(frame.columns) == set(frame.index):
        from scipy.sparse import coo_array

        values = [[value_of(str(cell)) for cell in row] for row in frame.loc[frame.columns].to_numpy().tolist()]
        if any(None in row for row in values):
            raise InputError("An adjacency matrix needs a number or a mark in each cell.")
        return nx.relabel_nodes(_from_matrix(coo_array(np.array(values)), False), dict(enumerate(frame.columns)))
    tail, head = end_columns(names) or (0, 1)
    if len(names) < 2 or frame.iloc[:, [tail, head]].isna().any(axis=None):
        raise InputError("An edge table needs two columns of ends, `source` and `target`, without missing values.")
    if "color" not in names and "label" in names:
        names[names.index("label")] = "color"
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    others = [i for i in range(len(names)) if i not in (tail, head)]
    return _from_edges(((row[tail], row[head], {names[i]: row[i] for i in others}) for row in rows), parallel)


def _from_edges(edges: Iterable[Any], parallel: bool) -> nx.Graph:
    graph, repeats, listed = nx.Graph(), [], Counter[Any]()
    for edge in edges:
        try:
            u, v, *rest = [edge] if isinstance(edge, str) else edge
            (record,) = [{}] if not rest else [one if isinstance(one, Mapping) else {"color": one} for one in rest]
            listed[u, v] += 1
            if not graph.has_edge(u, v):
                graph.add_edges_from([(u, v, record)])
            elif graph[u][v] != record or (parallel and listed[u, v] > listed[v, u]):
                repeats.append((u, v, record))
        except (TypeError, ValueError):
            raise InputError(f"{edge!r:.60} is no edge. Use (u, v), (u, v, color) or (u, v, attributes).") from None
    if repeats:
        graph = nx.MultiGraph(graph)
        graph.add_edges_from(repeats)
    return graph

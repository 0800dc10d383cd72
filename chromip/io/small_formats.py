"""Matrix Market, node-link JSON, graph6 and sparse6, and SIF."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from chromip.core.errors import InputError
from chromip.io import maps
from chromip.io.builder import Builder, Record, attribute_name, composed, number
from chromip.io.cells import Cells, words
from chromip.io.matrices import matrix_in
from chromip.io.neighbor_lists import from_mapping
from chromip.io.source import Source

WRAPPERS = ("nodes", "edges", "links", "elements", "graph", "columns", "source")


def read_matrix_market(source: Source) -> Builder:
    """Read here, not by scipy, whose reader names no cut-off and can end the process on a damaged file."""
    banner, lines = source.text.lstrip().partition("\n")[0].lower().split(), list(source.lines(comments=("%",)))
    if len(banner) < 5 or not lines or len(sizes := lines[0][1].split()) != (3 if banner[2] == "coordinate" else 2):
        raise source.error(
            "it must begin with `%%MatrixMarket matrix coordinate FIELD SYMMETRY`, and then its sizes", 1
        )
    rows, columns = (source.vertex_count(size, lines[0][0]) for size in sizes[:2])
    mirrored, dense = banner[4] != "general", banner[2] != "coordinate"
    skew = banner[4].startswith("skew")
    cells = rows * (rows + 1 - 2 * skew) // 2 if mirrored else rows * columns
    promised = cells if dense else source.whole(sizes[2], lines[0][0])
    source.ensure_complete(len(lines) - 1, promised, "entries")
    places = ((i + 1, j + 1) for j in range(columns) for i in range(j + skew if mirrored else 0, rows))
    entries: list[tuple[int, int, Record]] = []
    for line, text in lines[1:]:
        fields = [*map(str, next(places, (0, 0))), *text.split()] if dense else text.split()
        i, j = (source.whole(field, line) for field in [*fields, ""][:2])
        values = [number(field) for field in fields[2:]]
        if not (1 <= i <= rows and 1 <= j <= columns) or None in values:
            raise source.error(f"{text[:40]!r} is no entry of a {rows} by {columns} matrix", line)
        if any(values) or not dense:
            entries.append((i, j, {"weight": values[0]} if len(values) == 1 else {}))
    built = Builder(source)
    if source.options.jacobian or rows != columns:
        entries += [(j, i, record) for i, j, record in entries if mirrored]
        built.understood.append("rows and columns are the two sides of a bipartite graph")
        built.vertices = {j: {"side": "column"} for j in range(1, columns + 1)}
        built.vertices |= {f"row {i}": {"side": "row"} for i in range(1, rows + 1)}
        for i, j, record in entries:
            built.add_edge(f"row {i}", j, record)
        return built
    built.add_vertices(range(1, rows + 1))
    pattern = {entry[:2] for entry in entries}
    built.directed = not mirrored and any((j, i) not in pattern for i, j in pattern)
    for entry in entries:
        built.add_edge(*entry)
    return built


def _json(source: Source) -> Any:
    brackets = np.frombuffer(re.sub(r'"(?:[^"\\]|\\.)*+"?|[^][{}"]+', "", source.text).encode(), np.uint8)
    source.ensure_depth(int(np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0)))
    try:
        return json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(f"the JSON is broken or cut off ({error.msg})", error.lineno) from None
    except (ValueError, RecursionError) as error:
        raise source.error(f"the JSON cannot be read ({error})") from None


def read_json(source: Source) -> Builder:
    document = _json(source)
    if isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature", "Topology", "Polygon"):
        return _from_map(source, document)
    if isinstance(document, list) and document and all(isinstance(row, list) for row in document):
        cells = Cells([[str(cell) for cell in row] for row in document], [1] * len(document), "", [])
        if (matrix := matrix_in(source, cells)) and matrix[1]:
            return matrix[0]
    if isinstance(document, dict) and document and document.keys().isdisjoint(WRAPPERS):
        return from_mapping(source, document)
    for wrapper in ("elements", "graph"):  # of Cytoscape, and of the JSON Graph Format
        if isinstance(document, dict) and "nodes" not in document and isinstance(document.get(wrapper), dict):
            document = document[wrapper]
    document = {"edges": document} if isinstance(document, list) else document if isinstance(document, dict) else {}
    if "adjacency" in document:
        document["edges"] = _from_adjacency(source, document)
    nodes, lists = document.get("nodes", []), [document[key] for key in ("edges", "links") if key in document]
    if not lists or not all(isinstance(one, list) for one in (nodes, *lists)):
        raise source.error('node-link JSON needs a list "edges" or "links", and may have a list "nodes"')

    def label(value: Any) -> Any:
        if value is None or isinstance(value, dict):
            raise source.error('each node needs an "id", and each edge a "source" and a "target", as text or numbers')
        return tuple(map(label, value)) if isinstance(value, list) else value

    def fields(item: dict[str, Any]) -> Record:
        item = item["data"] if isinstance(item.get("data"), dict) else item
        return {attribute_name(key): value for key, value in item.items()}

    built, names = Builder(source, directed=document.get("directed") is True), []
    for index, node in enumerate(nodes):
        record = fields(node) if isinstance(node, dict) else {"id": node}
        names.append(label(record.pop("id") if "id" in record else record.get("name", index)))
        built.declare(names[-1], record)
    for edge in (edge for edges in lists for edge in edges):
        if isinstance(edge, list) and len(edge) == 2:
            edge = {"source": edge[0], "target": edge[1]}
        record = fields(edge) if isinstance(edge, dict) else {}
        ends = [
            label(record.pop(key, record.pop(other, None))) for key, other in (("source", "from"), ("target", "to"))
        ]
        for side, end in enumerate(ends):
            if names and composed(end) not in built.vertices:
                ends[side] = _node_meant(source, end, names, built)
        record = {key: value for key, value in record.items() if key != "key" and (key, value) != ("id", None)}
        built.add_edge(ends[0], ends[1], record)
    return built


def _from_adjacency(source: Source, document: dict[str, Any]) -> list[Any]:
    """The edges of networkx's `adjacency_data`."""
    try:
        lists = zip(document["nodes"], document["adjacency"], strict=True)
        return [{**one, "source": node["id"], "target": one["id"], "id": None} for node, own in lists for one in own]
    except (KeyError, TypeError, ValueError):
        raise source.error('"adjacency" needs a list for each of the "nodes", and each entry an "id"') from None


def _from_map(source: Source, document: dict[str, Any]) -> Builder:
    try:
        features = maps.features_in(document)
        names, pairs = [*map(composed, maps.names_of(features))], maps.borders(features, source.options.corners)
    except InputError as error:
        raise source.error(str(error)) from None
    meet = "touch" if source.options.corners else "share a border"
    built = Builder(
        source, format="geojson", facts={maps.MAP: (document, names)}, understood=[f"regions that {meet} are neighbors"]
    )
    for name, feature in zip(names, features):
        built.declare(name, maps.attributes_of(feature))
    for u, v in pairs:
        built.add_edge(names[u], names[v], {})
    return built


def _node_meant(source: Source, end: Any, names: list[Any], built: Builder) -> Any:
    if str(end) in built.vertices:
        return str(end)
    if isinstance(end, int) and 0 <= end < len(names) and isinstance(names[end], str):  # D3 links by position
        return names[end]
    raise source.error(f"an edge ends at {end!r}, which is not among the nodes")


def read_graph6(source: Source) -> Iterator[Builder]:
    import networkx as nx

    for line, text in source.lines():
        text = re.sub(r"^>>(graph|sparse)6<<", "", text)
        if not re.fullmatch(r":?[?-~]+", text):
            raise source.error("this is neither graph6 nor sparse6", line)
        try:
            n, _ = nx.readwrite.graph6.data_to_n([ord(letter) - 63 for letter in text.lstrip(":")[:8]])
            source.vertex_count(str(n), line)
            graph = (nx.from_sparse6_bytes if text[0] == ":" else nx.from_graph6_bytes)(text.encode())
        except (nx.NetworkXError, IndexError, ValueError) as error:
            raise source.error(f"the graph is damaged or cut off ({error})", line) from None
        built = Builder(source)
        built.add_vertices(graph)
        for u, v in graph.edges():
            built.add_edge(u, v, {})
        yield built


def read_sif(source: Source) -> Builder:
    """The type of an interaction is its edge's color."""
    built, tabbed = Builder(source), any("\t" in text for _, text in source.lines())
    for line, text in source.lines(comments=("# ",)):
        first, *rest = [cell.strip() for cell in text.split("\t") if cell.strip()] if tabbed else words(text)
        if len(rest) == 1:
            raise source.error("expected `SOURCE TYPE TARGET ...`, and the target is missing", line)
        built.add_vertices([first])
        for target in rest[1:]:
            built.add_edge(first, target, {"color": rest[0]})
    return built

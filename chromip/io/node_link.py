"""Graphs in JSON: lists of nodes and links, as networkx, D3, Cytoscape and Gephi write them; and what else it holds."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from chromip.io import maps
from chromip.io.builder import Builder, Record, attribute_name, composed
from chromip.io.neighbor_lists import from_mapping
from chromip.io.records import members_in, records_in, rows_in, third_field
from chromip.io.source import Source

WRAPPERS = ("nodes", "edges", "links", "elements", "graph", "columns", "source")
EDGE_KEYS = ("source", "from", "data", "attributes", "id")
COUNT = re.compile(r"n|order|(n|num|number_?of)?_?(nodes|vertices)|(node|vertex)_?count", re.IGNORECASE)


def parsed(source: Source) -> Any:
    brackets = np.frombuffer(re.sub(r'"(?:[^"\\]|\\.)*+"?|[^][{}"]+', "", source.text).encode(), np.uint8)
    source.ensure_depth(int(np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0)))
    try:
        return json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(f"the JSON is broken or cut off ({error.msg})", error.lineno) from None
    except (ValueError, RecursionError) as error:
        raise source.error(f"the JSON cannot be read ({error})") from None


def read_json(source: Source) -> Builder:
    document = parsed(source)
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "Topology":
        return maps.read_map(source)
    if kind in ("FeatureCollection", "Feature", "Polygon"):
        return maps.map_in(source, document)
    are_rows = isinstance(document, list) and document and all(isinstance(row, list) for row in document)
    if are_rows and not any(isinstance(cell, list | dict) for row in document for cell in row):
        return rows_in(source, None, document)
    are_records = isinstance(document, list) and document and all(isinstance(row, dict) for row in document)
    if are_records and (source.options.side or source.options.ends or document[0].keys().isdisjoint(EDGE_KEYS)):
        return records_in(source, document)
    if isinstance(document, dict) and document and document.keys().isdisjoint(WRAPPERS):
        if source.options.side and all(isinstance(one, list) for one in document.values()):
            return members_in(source, document)
        return from_mapping(source, document)
    return node_link_in(source, document)


def node_link_in(source: Source, document: Any) -> Builder:
    document = _unwrapped(source, document)
    listed = (document[key] for key in ("nodes", "vertices") if type(document.get(key, 0)) is not int)
    nodes: Any = next(listed, [])
    lists = [document[key] for key in ("edges", "links") if key in document]
    if not lists or not all(isinstance(one, list) for one in (nodes, *lists)):
        raise source.error('node-link JSON needs a list "edges" or "links", and may have a list "nodes"')
    options = document.get("options")
    is_directed = document.get("directed") is True or (isinstance(options, dict) and options.get("type") == "directed")
    built, names = Builder(source, directed=is_directed, format="json"), []
    for index, node in enumerate(nodes):
        record = _fields(node) if isinstance(node, dict) else {"id": node}
        key = next((key for key in ("id", "key") if isinstance(node, dict) and key in node), "id")
        names.append(_label(source, record.pop(key) if key in record else record.get("name", index)))
        built.declare(names[-1], record)
    for edges in lists:
        for edge in edges:
            _add_edge(source, built, names, edge)
    if not nodes:
        _add_counted_vertices(source, built, document)
    return built


def _unwrapped(source: Source, document: Any) -> Mapping[str, Any]:
    for wrapper in ("elements", "graph"):  # of Cytoscape, and of the JSON Graph Format
        if isinstance(document, dict) and "nodes" not in document and isinstance(document.get(wrapper), dict):
            document = document[wrapper]
    if not isinstance(document, Mapping):
        return {"edges": document}
    return {**document, "edges": _of_adjacency(source, document)} if "adjacency" in document else document


def _of_adjacency(source: Source, document: Mapping[str, Any]) -> list[Any]:
    """The edges of networkx's `adjacency_data`."""
    try:
        lists = zip(document["nodes"], document["adjacency"], strict=True)
        return [{**one, "source": node["id"], "target": one["id"], "id": None} for node, own in lists for one in own]
    except (KeyError, TypeError, ValueError):
        raise source.error('"adjacency" needs a list for each of the "nodes", and each entry an "id"') from None


def _label(source: Source, value: Any) -> Any:
    if value is None or isinstance(value, dict):
        raise source.error('each node needs an "id", and each edge a "source" and a "target", as text or numbers')
    return tuple(_label(source, part) for part in value) if isinstance(value, list) else value


def _fields(item: dict[str, Any]) -> Record:
    """Cytoscape has them under "data", and Gephi some under "attributes"."""
    item = item["data"] if isinstance(item.get("data"), dict) else item
    if isinstance(item.get("attributes"), dict):
        item = item["attributes"] | {key: value for key, value in item.items() if key != "attributes"}
    return {attribute_name(str(key)): value for key, value in item.items()}


def _add_edge(source: Source, built: Builder, names: list[Any], edge: Any) -> None:
    if isinstance(edge, list | tuple) and len(edge) in (2, 3):
        edge = {"source": edge[0], "target": edge[1], **third_field(*edge[2:])}
    record, ends = _fields(edge) if isinstance(edge, dict) else {}, []
    for key, other in (("source", "from"), ("target", "to")):
        end = _label(source, record.pop(key, record.pop(other, None)))
        ends.append(_node_meant(source, end, names, built) if names and composed(end) not in built.vertices else end)
    record = {key: value for key, value in record.items() if key != "key" and (key, value) != ("id", None)}
    built.add_edge(ends[0], ends[1], record)


def _node_meant(source: Source, end: Any, names: list[Any], built: Builder) -> Any:
    if str(end) in built.vertices:
        return str(end)
    if isinstance(end, int) and 0 <= end < len(names) and isinstance(names[end], str):  # D3 links by position
        return names[end]
    raise source.error(f"an edge ends at {end!r}, which is not among the nodes")


def _add_counted_vertices(source: Source, built: Builder, document: Mapping[str, Any]) -> None:
    """A count stands for the vertices from 0, or from 1 if an edge ends at the count itself."""
    key = next((key for key, value in document.items() if COUNT.fullmatch(str(key)) and type(value) is int), None)
    if key is None:
        return
    count, ends = source.vertex_count(str(document[key])), {*built.tails, *built.heads}
    first = int(count in ends)
    if all(type(end) is int and first <= end < first + count for end in ends):
        built.add_vertices(range(first, first + count))
    elif len(ends) != count:
        raise source.error(f'its {key!r} is {count:,}, but its edges name {len(ends):,} vertices. List them as "nodes"')

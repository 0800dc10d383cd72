"""GraphML and GEXF. networkx refuses files of yEd, igraph and old Gephi that these accept."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from chromip.io.builder import Builder, Record, attribute_name
from chromip.io.numbers import number
from chromip.io.source import Source

NUMERIC = ("int", "integer", "long", "float", "double", "short", "byte")
Keys = dict[str, tuple[str, str, str | None]]  # by id: name, type, default


def _root(source: Source) -> Element:
    """The document, with namespaces taken off its tags."""
    text = source.text.lstrip()
    skipped, depth = source.text.count("\n", 0, len(source.text) - len(text)), 0
    try:
        events = iterparse(io.StringIO(re.sub(r"^<\?xml[^>]*>", "", text)), events=("start", "end"))
        for event, element in events:
            depth += 1 if event == "start" else -1
            source.ensure_depth(depth)
            element.tag = element.tag.rpartition("}")[2] if event == "end" else element.tag
        return events.root
    except ParseError as error:
        cause = str(error).partition(":")[0]
        raise source.error(f"the XML is broken or cut off ({cause})", error.position[0] + skipped) from None
    except DefusedXmlException:
        raise source.error("it defines XML entities, which can expand without limit. Write their text out") from None


def _required(source: Source, element: Element, name: str) -> str:
    if name not in element.attrib:
        raise source.error(f"a <{element.tag}> lacks its attribute {name!r}")
    return element.attrib[name]


def _record(keys: Keys, given: list[tuple[str, str]]) -> Record:
    record: Record = {}
    defaults = [(key, default) for key, (_, _, default) in keys.items() if default is not None]
    for key, text in defaults + given:
        name, kind, _ = keys.get(key, (key, "string", None))
        value: Any = (
            number(text.strip())
            if kind in NUMERIC
            else text.strip().lower() in ("true", "1")
            if kind == "boolean"
            else None
        )
        if text.strip():
            record[attribute_name(name)] = text if value is None else value
    return record


def _add_edges(built: Builder, edges: list[tuple[Element, bool, Record]]) -> None:
    """In a graph with some directed edges, the others go both ways."""
    built.directed = any(directed for _, directed, _ in edges)
    for element, directed, record in edges:
        tail, head = (_required(built.source, element, end) for end in ("source", "target"))
        built.add_edge(tail, head, record)
        if built.directed and not directed:
            built.add_edge(head, tail, record)


def read_graphml(source: Source) -> Iterator[Builder]:
    root = _root(source)

    def keys_for(place: str) -> Keys:
        return {
            key.get("id", ""): (
                key.get("attr.name", key.get("id", "")),
                key.get("attr.type", ""),
                key.findtext("default"),
            )
            for key in root.findall("key")
            if key.get("for", "all") in (place, "all")
        }

    def record(element: Element, keys: Keys) -> Record:
        given = [(data.get("key", ""), data.text or "") for data in element.findall("data") if not len(data)]
        drawn = [("label", label.text or "") for label in element.findall(f"data//{element.tag.title()}Label")[:1]]
        return _record(keys, drawn + given)

    if root.find(".//hyperedge") is not None:
        raise source.error("it has hyperedges. Replace each by ordinary edges")
    node_keys, edge_keys = keys_for("node"), keys_for("edge")
    for graph in root.findall("graph"):
        built, default = Builder(source), str(graph.get("edgedefault") == "directed").lower()
        for node in graph.iter("node"):
            built.declare(_required(source, node, "id"), record(node, node_keys))
        _add_edges(
            built, [(e, e.get("directed", default) in ("true", "1"), record(e, edge_keys)) for e in graph.iter("edge")]
        )
        yield built


def read_gexf(source: Source) -> Iterator[Builder]:
    for graph in _root(source).findall("graph"):
        keys: dict[str, Keys] = {"node": {}, "edge": {"weight": ("weight", "double", None)}}
        for group in graph.findall("attributes"):
            for one in group.findall("attribute"):
                described = one.get("title", one.get("id", "")), one.get("type", ""), one.findtext("default")
                keys.setdefault(group.get("class", "node"), {})[one.get("id", "")] = described

        def record(element: Element) -> Record:
            given = [(name, element.attrib[name]) for name in ("label", "weight") if name in element.attrib]
            values = element.findall("attvalues/attvalue")
            return _record(
                keys[element.tag], given + [(v.get("for", v.get("id", "")), v.get("value", "")) for v in values]
            )

        built, default = Builder(source), graph.get("defaultedgetype", "undirected")
        for node in graph.iter("node"):
            built.declare(_required(source, node, "id"), record(node))
        _add_edges(
            built, [(edge, edge.get("type", default) == "directed", record(edge)) for edge in graph.iter("edge")]
        )
        yield built

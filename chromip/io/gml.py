"""GML. networkx refuses files without labels, with repeated edges, or with text beyond ASCII."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from typing import Any

from chromip.io.builder import Builder, Record, attribute_name
from chromip.io.numbers import number
from chromip.io.source import Source

TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
Entries = list[tuple[str, Any]]


def _parse(source: Source) -> Entries:
    stack: list[Entries] = [[]]
    key = None
    for match in TOKEN.finditer(source.text):
        token = match[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token == "]" or token.count('"') == 1:
            raise source.error(f"{token[:30]!r} is out of place in GML", source.text.count("\n", 0, match.start()) + 1)
        else:
            text = html.unescape(token.strip('"'))
            value: Any = [] if token == "[" else text if number(token) is None else number(token)
            stack[-1].append((key.lower() if len(stack) < 3 else key, value))
            key = None
            if token == "[":
                stack.append(value)
                source.ensure_depth(len(stack))
    if key or len(stack) > 1:
        raise source.error("a bracket is never closed, so the file is cut off", source.text.rstrip().count("\n") + 1)
    return stack[0]


def _record(source: Source, entries: Any, needed: tuple[str, ...]) -> Record:
    """The plain values of a node or an edge. A repeated key gives a list."""
    gathered: dict[str, list[Any]] = {}
    for key, value in entries if isinstance(entries, list) else ():
        if not isinstance(value, list) and value != "_networkx_list_start":
            gathered.setdefault(key.lower() if key.lower() in needed else attribute_name(key), []).append(value)
    if any(len(gathered.get(key, ())) != 1 for key in needed):
        raise source.error(f"each {'node' if len(needed) == 1 else 'edge'} needs one {' and one '.join(needed)}")
    return {key: values[0] if len(values) == 1 else values for key, values in gathered.items()}


def read_gml(source: Source) -> Iterator[Builder]:
    for graph in (entries for key, entries in _parse(source) if key == "graph" and isinstance(entries, list)):
        built = Builder(source, directed=("directed", 1) in graph)
        nodes = [_record(source, entries, ("id",)) for key, entries in graph if key == "node"]
        labeled = len({str(node["label"]) for node in nodes if "label" in node}) == len(nodes)
        name = {node["id"]: str(node.pop("label") if labeled else node["id"]) for node in nodes}
        if len(name) < len(nodes):
            raise source.error("two nodes have the same id. Give each its own")
        for node in nodes:
            built.declare(name[node.pop("id")], node)
        for edge in (_record(source, entries, ("source", "target")) for key, entries in graph if key == "edge"):
            ends = edge.pop("source"), edge.pop("target")
            if strays := [end for end in ends if end not in name]:
                raise source.error(f"an edge ends at {strays[0]!r}, which is the id of no node")
            built.add_edge(name[ends[0]], name[ends[1]], {key: value for key, value in edge.items() if key != "key"})
        yield built

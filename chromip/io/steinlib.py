"""SteinLib's .stp, which PACE 2018 uses too. Terminals get the attribute `terminal`."""

from __future__ import annotations

from collections.abc import Iterator

from chromip.io.builder import Builder
from chromip.io.dimacs import vertex_in, weight_in
from chromip.io.source import Source

Lines = list[tuple[int, list[str]]]
DESCRIPTIVE = ("comment", "comments", "coordinates", "drawing", "tree decomposition")


def _sections(source: Source) -> Iterator[tuple[str, Lines]]:
    name, lines = None, Lines()
    for line, text in source.lines(comments=("#",)):
        fields = (text if '"' in text else text.partition("#")[0]).lower().split()
        if name is None and fields[0] == "section":
            name, lines = " ".join(fields[1:]), []
        elif name is not None and fields == ["end"]:
            yield name, lines
            name = None
        elif name is not None:
            lines.append((line, fields))
        elif fields[0] not in ("33d32945", "eof"):
            raise source.error(f"a SECTION belongs where {text[:40]!r} stands", line)
    if name is not None:
        raise source.error(f"the section {name!r} has no END, so the file is cut off")


def _add_graph(source: Source, built: Builder, lines: Lines) -> None:
    promised, edges = 0, []
    for line, (kind, *fields) in lines:
        if kind == "nodes" and len(fields) == 1:
            built.add_vertices(range(1, source.vertex_count(fields[0], line) + 1))
        elif kind in ("edges", "arcs") and len(fields) == 1:
            promised += source.whole(fields[0], line)
        elif kind in ("e", "a") and len(fields) >= 2:
            built.directed |= kind == "a"
            tail, head = (vertex_in(built, text, line) for text in fields[:2])
            built.add_edge(tail, head, weight_in(source, fields[2:], line))
            if kind == "e":
                edges.append((tail, head, built.edge_records[-1]))
        else:
            raise source.error(f"expected `E U V WEIGHT`, found {kind!r}", line)
    source.ensure_complete(len(built.tails), promised, "edges")
    for tail, head, record in edges if built.directed else ():  # beside arcs, an edge goes both ways
        built.add_edge(head, tail, record)


def _add_terminals(source: Source, built: Builder, lines: Lines) -> None:
    promised, found = 0, 0
    for record in built.vertices.values():
        record["terminal"] = 0
    for line, (kind, *fields) in lines:
        if kind == "terminals" and len(fields) == 1:
            promised = source.whole(fields[0], line)
        elif kind in ("root", "rootp") and len(fields) == 1:
            built.vertices[vertex_in(built, fields[0], line)] |= {"root": 1, "terminal": 1}
        elif kind == "t" and len(fields) == 1:
            built.vertices[vertex_in(built, fields[0], line)]["terminal"] = 1
        elif kind == "t" and len(fields) == 2:  # a score, as in a maximum-weight connected subgraph
            built.vertices[vertex_in(built, fields[0], line)] |= weight_in(source, fields[1:], line)
        elif kind == "tp" and len(fields) == 2:
            built.vertices[vertex_in(built, fields[0], line)]["prize"] = weight_in(source, fields[1:], line)["weight"]
        else:
            raise source.error(f"expected `T VERTEX`, found {kind!r}", line)
        found += kind in ("t", "tp")
    source.ensure_complete(found + any(fields[0] == "rootp" for _, fields in lines), promised, "terminals")


def read_stp(source: Source) -> Builder:
    built, seen = Builder(source), set()
    for name, lines in _sections(source):
        seen.add(name)
        if name == "graph":
            _add_graph(source, built, lines)
        elif name == "terminals":
            _add_terminals(source, built, lines)
        elif name not in DESCRIPTIVE:
            source.warn(f"its section {name!r} was not read")
    if "graph" not in seen:
        raise source.error("the SECTION Graph is missing")
    return built

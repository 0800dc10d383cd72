"""Matrix Market, graph6 and sparse6, and SIF."""

from __future__ import annotations

import re
from collections.abc import Iterator

from chromip.io.builder import Builder, Record
from chromip.io.cells import words
from chromip.io.incidence import incidence_graph
from chromip.io.numbers import number
from chromip.io.source import Source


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
    if source.options.jacobian or source.options.side or rows != columns:
        entries += [(j, i, record) for i, j, record in entries if mirrored]
        return incidence_graph(source, range(1, rows + 1), range(1, columns + 1), entries)
    built = Builder(source)
    built.add_vertices(range(1, rows + 1))
    pattern = {entry[:2] for entry in entries}
    built.directed = not mirrored and any((j, i) not in pattern for i, j in pattern)
    for entry in entries:
        built.add_edge(*entry)
    return built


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

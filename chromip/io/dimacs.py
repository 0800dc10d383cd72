"""DIMACS graphs, as text and in the binary form."""

from __future__ import annotations

import re

import numpy as np

from chromip.io.builder import Builder, Record
from chromip.io.numbers import number
from chromip.io.source import Source

NO_GRAPHS = ("cnf", "wcnf", "hs")  # other problems that have a `p` line


def weight_in(source: Source, fields: list[str], line: int) -> Record:
    if not fields:
        return {}
    if len(fields) > 1 or (weight := number(fields[0])) is None:
        raise source.error(f"one number, a weight, belongs where {' '.join(fields)[:40]!r} stands", line)
    return {"weight": weight}


def vertex_in(built: Builder, text: str, line: int) -> int:
    if not 1 <= (v := built.source.whole(text, line)) <= len(built.vertices):
        raise built.source.error(f"the vertex {v} is outside 1 to {len(built.vertices)}, the header's range", line)
    return v


def _header(source: Source, line: int, text: str) -> tuple[str, int, int]:
    """The kind of problem, and the counts of vertices and edges."""
    mark, kind, *counts = [*text.lower().split(), ""]
    if mark != "p" or len(counts) < 3:
        raise source.error("a DIMACS file must begin with `p edge VERTICES EDGES`", line)
    if kind in NO_GRAPHS:
        raise source.error(f"`p {kind}` holds clauses or sets, and no graph", line)
    if kind == "ocr" and len(counts) > 3:  # PACE 2024 counts two sides
        counts[:2] = [str(source.whole(counts[0], line) + source.whole(counts[1], line))]
    return kind, source.vertex_count(counts[0], line), source.whole(counts[1], line)


def read_dimacs(source: Source) -> Builder:
    """PACE's graphs are the same, without the `e` before an edge."""
    built, lines = Builder(source), source.lines(comments=("c", "C", "#", "%"))
    if (first := next(lines, None)) is None:
        raise source.error("the line `p edge VERTICES EDGES` is missing")
    problem, n, promised = _header(source, *first)
    built.add_vertices(range(1, n + 1))
    for line, text in lines:
        if problem == "ocr" and text.isdigit() and not built.tails:  # an order that attains the header's cutwidth
            continue
        kind, *fields = ["e", *text.split()] if text[0].isdigit() else text.lower().split()
        if kind in ("e", "a") and len(fields) >= 2:
            built.directed |= kind == "a"
            tail, head = vertex_in(built, fields[0], line), vertex_in(built, fields[1], line)
            built.add_edge(tail, head, weight_in(source, fields[2:], line))
            if problem == "band" and tail == head and fields[2:]:
                built.declare(tail, {"gap": built.edge_records[-1]["weight"]}, line)
        elif kind == "n" and len(fields) == 2:
            built.declare(vertex_in(built, fields[0], line), weight_in(source, fields[1:], line), line)
        elif kind == "f" and fields:
            colors = [source.whole(field, line) for field in fields[1:]]
            built.declare(vertex_in(built, fields[0], line), {"allowed": colors}, line)
        elif kind not in ("d", "v", "x"):  # these describe how a geometric graph was generated
            raise source.error(f"expected `e U V`, `n V WEIGHT` or `f V COLORS`, found {text[:40]!r}", line)
    listed = len(built.tails)
    if promised not in (2 * listed, listed / 2):  # headers count each edge once or twice, whatever the lines do
        source.ensure_complete(listed, promised, "edges")
    return built


def read_binary_dimacs(source: Source) -> Builder:
    length, _, rest = source.data.partition(b"\n")
    size = source.whole(length.strip().decode("latin-1"), 1)
    if not (header := re.search(rb"^p\s+\w+\s+([0-9]+)", rest[:size], re.MULTILINE)):
        raise source.error("the preamble lacks the line `p edge VERTICES EDGES`")
    n, bits = source.vertex_count(header[1].decode()), np.frombuffer(rest[size:], np.uint8)
    starts = np.r_[0, np.cumsum(np.arange(n) // 8 + 1)]
    if len(bits) < starts[-1] or bits[starts[-1] :].tobytes().strip():
        raise source.error(
            f"{n:,} vertices need {starts[-1]:,} bytes of edges, and it has {len(bits):,}. Fetch it again"
        )
    built = Builder(source)
    built.add_vertices(range(1, n + 1))
    for v, weight in re.findall(rb"^n\s+([0-9]{1,18})\s+([0-9]{1,18})", rest[:size], re.MULTILINE):
        built.declare(int(v), {"weight": int(weight)})
    for row in range(n):
        neighbors = (np.flatnonzero(np.unpackbits(bits[starts[row] : starts[row + 1]])[: row + 1]) + 1).tolist()
        built.tails += [row + 1] * len(neighbors)
        built.heads += neighbors
    return built

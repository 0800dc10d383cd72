"""DIMACS graphs, as text and in the binary form."""

from __future__ import annotations

import re

import numpy as np

from chromip.io.builder import Builder, Record, number
from chromip.io.source import Source


def _weight(source: Source, fields: list[str], line: int) -> Record:
    if not fields:
        return {}
    if len(fields) > 1 or (weight := number(fields[0])) is None:
        raise source.error(f"one number, a weight, belongs where {' '.join(fields)[:40]!r} stands", line)
    return {"weight": weight}


def read_dimacs(source: Source) -> Builder:
    built, n, promised = Builder(source), -1, 0

    def vertex(text: str, line: int) -> int:
        if not 1 <= (v := source.whole(text, line)) <= n:
            raise source.error(f"the vertex {v} is outside 1 to {n}, the range that the `p` line gives", line)
        return v

    for line, text in source.lines(comments=("c", "C", "#", "%")):
        kind, *fields = text.split()
        kind = kind.lower()
        if kind == "p" and n < 0 and len(fields) >= 3:
            n, promised = source.vertex_count(fields[1], line), source.whole(fields[2], line)
            built.add_vertices(range(1, n + 1))
            is_band = fields[0].lower() == "band"
        elif n < 0:
            raise source.error("a DIMACS file must begin with `p edge VERTICES EDGES`", line)
        elif kind in ("e", "a") and len(fields) >= 2:
            built.directed |= kind == "a"
            built.add_edge(vertex(fields[0], line), vertex(fields[1], line), _weight(source, fields[2:], line))
            if is_band and built.tails[-1] == built.heads[-1] and fields[2:]:
                built.declare(built.tails[-1], {"gap": built.edge_records[-1]["weight"]}, line)
        elif kind == "n" and len(fields) == 2:
            built.declare(vertex(fields[0], line), _weight(source, fields[1:], line), line)
        elif kind not in ("d", "v", "x"):  # these describe how a geometric graph was generated
            raise source.error(f"expected `e U V` or `n V WEIGHT`, found {text[:40]!r}", line)
    if n < 0:
        raise source.error("the line `p edge VERTICES EDGES` is missing")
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

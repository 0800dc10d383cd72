"""The formats of the papers' benchmark sets: .rnd, .hcp and .graph."""

from __future__ import annotations

from chromip.io.builder import Builder, records
from chromip.io.source import Source


def _keyed(source: Source, opening: str) -> tuple[dict[str, tuple[str, int]], list[tuple[int, list[str]]]]:
    """The `KEY: value` lines above the line that starts with `opening`, and the rows below it."""
    keys: dict[str, tuple[str, int]] = {}
    lines = source.lines()
    for line, text in lines:
        if text.upper().startswith(opening):
            return keys, [(number, row.split()) for number, row in lines]
        key, _, value = text.partition(":")
        keys[key.strip().upper()] = value.strip(), line
    raise source.error(f"the line {opening} is missing, so the file may be cut off")


def _numbered(source: Source, count: tuple[str, int] | None, rows: list[tuple[int, list[str]]], width: int) -> Builder:
    if count is None:
        raise source.error("the header does not give the number of vertices")
    built, n = Builder(source), source.vertex_count(*count)
    first = 0 if any("0" in fields[:2] for _, fields in rows) else 1
    built.add_vertices(range(first, first + n))
    for line, fields in rows:
        if len(fields) != width:
            raise source.error(f"an edge has {width} fields here, and this line has {len(fields)}", line)
        for ends, text in zip((built.tails, built.heads), fields):
            ends.append(source.whole(text, line))
            if ends[-1] >= first + n:
                raise source.error(f"the vertex {text} is beyond the {n} that the header gives", line)
    return built


def read_rnd(source: Source) -> Builder:
    keys, rows = _keyed(source, "LIST_EDGE")
    rows = [row for row in rows if row[1][0].upper() != "EOF"]
    built = _numbered(source, keys.get("NUMBER_VERTICES"), rows, width=3)
    built.edge_records = records({"color": [fields[2] for _, fields in rows]})
    if "NUMBER_EDGES" in keys:
        source.ensure_complete(len(rows), source.whole(*keys["NUMBER_EDGES"]), "edges")
    return built


def read_hcp(source: Source) -> Builder:
    keys, rows = _keyed(source, "EDGE_DATA_SECTION")
    if (layout := keys.get("EDGE_DATA_FORMAT", ("EDGE_LIST", 0)))[0].upper() != "EDGE_LIST":
        raise source.error("only EDGE_DATA_FORMAT: EDGE_LIST can be read. Convert the file to that", layout[1])
    end = next((i for i, (_, fields) in enumerate(rows) if fields[0].upper() in ("-1", "EOF")), None)
    if end is None:
        raise source.error("the edges do not end with -1, so the file is cut off", rows[-1][0] if rows else None)
    if rest := [row for row in rows[end + 1 :] if row[1][0].upper() != "EOF"]:
        source.warn(f"ignored all from line {rest[0][0]} on, after the end of the edges")
    return _numbered(source, keys.get("DIMENSION"), rows[:end], width=2)


def read_colored_graph(source: Source) -> Builder:
    built, declared = Builder(source), []
    for line, text in source.lines(comments=("#", "%")):
        kind, *fields = text.partition(" #")[0].split()
        if kind.lower() == "v" and len(fields) in (1, 2):
            declared.append((line, fields[0], "".join(fields[1:])))
        elif kind.lower() == "e" and len(fields) == 2:
            built.add_edge(fields[0], fields[1], {})
        else:
            raise source.error(f"expected `v ID COLOR` or `e U V`, found {text[:40]!r}", line)
    for (line, name, _), record in zip(declared, records({"color": [row[2] for row in declared]})):
        built.declare(name, record, line)
    return built

"""Files that list each vertex's neighbors, and lines with arrows."""

from __future__ import annotations

import ast
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from chromip.io.builder import Builder, Record
from chromip.io.cells import COMMENTS, Cells, text_cells, words
from chromip.io.dimacs import vertex_in
from chromip.io.numbers import NUMBER, number
from chromip.io.source import Source

ARROW = re.compile(r"\s*(<->|<--?>?|-->?|->|→|↔)\s*|\s+([-–—])\s+")
COLON = re.compile(r"""("[^"]*"|[^:"]+):(?:\s+(.*))?|([^:\s]+):([^:/\s][^:]*)""")
Arc = tuple[Any, Any, Record]


def from_arcs(
    source: Source, format: str, vertices: Iterable[Any], arcs: Iterable[Arc], directed: bool = False
) -> Builder:
    """With `directed`, the graph is that unless each arc has its reverse."""
    built, arcs = Builder(source, format=format), list(arcs)
    built.add_vertices(vertices)
    pairs = {arc[:2] for arc in arcs}
    built.directed = directed and any((v, u) not in pairs for u, v in pairs)
    for arc in arcs:
        built.add_edge(*arc)
    return built


def of_rows(source: Source, rows: list[list[str]]) -> Builder:
    return from_arcs(source, "adjacency", (row[0] for row in rows), ((row[0], v, {}) for row in rows for v in row[1:]))


def adjacency_in(source: Source, cells: Cells) -> tuple[Builder, bool] | None:
    """The cells as an adjacency list, if each vertex has one row; and whether edges would fit them worse."""
    owners = {row[0] for row in cells.rows}
    if len(owners) < len(cells.rows) or max(widths := set(map(len, cells.rows)), default=0) < 3:
        return None
    if not all(len(set(row)) == len(row) and owners.issuperset(row) for row in cells.rows):
        return None
    arcs = {(row[0], v) for row in cells.rows for v in row[1:]}
    mirrored = sum((v, u) in arcs for u, v in arcs)
    if mirrored != len(arcs) and len(widths) == 1:
        return None
    return of_rows(source, cells.rows), len(widths - {1}) > 1 or max(widths) > 3


def by_position_in(source: Source, cells: Cells) -> tuple[Builder, bool] | None:
    """A count, and then a line of neighbors for each vertex in turn; if each edge is listed at both its ends."""
    if len(cells.rows) < 2 or cells.rows[0] != [str(len(cells.rows) - 1)]:
        return None
    rows = cells.rows[1:]
    first = int(not any("0" in row for row in rows))
    names = [str(first + v) for v in range(len(rows))]
    arcs = [(u, v) for u, row in zip(names, rows) for v in row]
    pairs = set(arcs)
    if len(pairs) < len(arcs) or any(u == v or (v, u) not in pairs for u, v in arcs):
        return None
    built = from_arcs(source, "adjacency", names, ((u, v, {}) for u, v in arcs))
    built.understood.append("line by line, the neighbors of each vertex")
    return built, {len(row) for row in rows} != {2}


def read_adjacency(source: Source) -> Builder:
    lines = list(source.lines(COMMENTS))
    if not lines:
        raise source.error("it holds no vertex")
    if not has_colons(text for _, text in lines):
        cells = text_cells(source)
        if found := by_position_in(source, cells):
            return found[0]
        return of_rows(source, [[cell for cell in row if cell] for row in cells.rows[bool(source.options.header) :]])
    rows = []
    for _, text in lines:
        owner, others = [*filter(None, COLON.fullmatch(text).groups()), ""][:2]  # type: ignore[union-attr]
        others = others.strip("[]{}() ")
        parts = re.split("[,;]", others) if re.search("[,;]", source.text) else words(others)
        rows.append([name for part in (owner, *parts) if (name := part.strip().strip("'\""))])
    return of_rows(source, [row for row in rows if row])


def has_colons(lines: Iterable[str]) -> bool:
    return all(map(COLON.fullmatch, lines))


def from_mapping(source: Source, mapping: Mapping[Any, Any]) -> Builder:
    """Each vertex's neighbors, as a list, or as a dict of weights or attributes."""

    def arcs() -> Iterator[Arc]:
        for u, others in mapping.items():
            for v in others if isinstance(others, list | tuple | set | dict) else [None]:
                value = others[v] if isinstance(others, dict) else {}
                if not isinstance(v, str | int) or not isinstance(value, dict | int | float | None):
                    raise source.error(f"the neighbors of {u!r:.40} must be a list of names, or a dict of weights")
                if value or value == {}:
                    yield str(u), str(v), value if isinstance(value, dict) else {"weight": value}

    return from_arcs(source, "adjacency", map(str, mapping), arcs())


def literal(source: Source, text: str, line: int | None = None) -> Any:
    source.ensure_depth(
        max(itertools.accumulate((c in "[{(") - (c in "]})") for c in re.findall(r"[\][{}()]", text)), default=0)
    )
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise source.error("the braces must hold a Python dict of plain values", line) from None


def _blocks(source: Source, lines: list[tuple[int, str]]) -> Iterator[tuple[str, int]]:
    """Lines `NAME COUNT`. The caller takes the lines that belong to each from `lines`."""
    lines.reverse()
    while lines:
        line, text = lines.pop()
        if len(head := words(text)) != 2:
            raise source.error(f"a vertex and the number of its neighbors belong where {text[:40]!r} stands", line)
        yield head[0], source.whole(head[1], line)


def read_multiline_adjacency(source: Source) -> Builder:
    lines, built = list(source.lines(COMMENTS)), Builder(source)
    for name, count in _blocks(source, lines):
        built.add_vertices([name])
        source.ensure_complete(min(len(lines), count), count, "neighbors")
        for line, text in (lines.pop() for _ in range(count)):
            other, brace, rest = text.partition("{")
            if not isinstance(record := literal(source, brace + rest or "{}", line), dict):
                raise source.error("the braces must hold a Python dict of plain values", line)
            built.add_edge(name, other.strip(), record)
    return built


def _counted_lines(source: Source) -> tuple[int, list[tuple[int, str]]]:
    """PySAL's first line is `N`, or `0 N FILE KEY`."""
    (line, text), *rest = list(source.lines(COMMENTS)) or [(1, "0")]
    return source.vertex_count(text.split()[len(text.split()) > 1], line), rest


def read_gal(source: Source) -> Builder:
    (n, lines), rows = _counted_lines(source), []
    for name, count in _blocks(source, lines):
        line, text = lines.pop() if count and lines else (0, "")
        if len(words(text)) != count:
            raise source.error(f"{name!r} should have {count} neighbors. Is the file cut off?", line)
        rows.append([name, *words(text)])
    source.ensure_complete(len(rows), n, "regions")
    return from_arcs(source, "gal", (row[0] for row in rows), ((row[0], v, {}) for row in rows for v in row[1:]), True)


def read_gwt(source: Source) -> Builder:
    (n, lines), arcs = _counted_lines(source), list[Arc]()
    for line, text in lines:
        if len(fields := words(text)) != 3 or (weight := number(fields[2])) is None:
            raise source.error(f"two regions and a weight belong where {text[:40]!r} stands", line)
        arcs.append((fields[0], fields[1], {"weight": weight}))
    seen = {name for arc in arcs for name in arc[:2]}
    numbered = [str(v + ("0" not in seen)) for v in range(n)]
    if not seen <= set(numbered) and len(seen) < n:
        source.warn(f"{n - len(seen):,} of its {n:,} regions have no neighbor, and so no name; they were left out")
    return from_arcs(source, "gwt", numbered if seen <= set(numbered) else [], arcs, directed=True)


def read_metis(source: Source) -> Builder:
    lines = [
        (i, text.split()) for i, text in enumerate(source.text.split("\n"), 1) if not text.lstrip().startswith("%")
    ]
    (line, head), *rows = list(itertools.dropwhile(lambda one: not one[1], lines)) or [(1, [])]
    if not 2 <= len(head) <= 4 or not re.fullmatch("[01]{0,3}", kind := "".join(head[2:3])):
        raise source.error("a METIS file begins with `VERTICES EDGES`, and perhaps a format such as 011", line)
    n, m, (sized, weighed, edges_weighed) = (
        source.vertex_count(head[0], line),
        source.whole(head[1], line),
        map(int, kind.zfill(3)),
    )
    lead, step = sized + weighed * (source.whole(head[3], line) if head[3:] else 1), 1 + edges_weighed
    if stray := next((at for at, fields in rows[n:] if fields), None):
        raise source.error(f"it has more lines than its {n:,} vertices", stray)
    built, arcs = Builder(source, format="metis"), set()
    built.add_vertices(range(1, n + 1))
    for u, (line, fields) in enumerate(rows[:n], 1):
        values = [source.whole(field, line) for field in fields]
        if len(values) < lead or (len(values) - lead) % step or not all(1 <= v <= n for v in values[lead::step]):
            raise source.error(
                f"this is no list of neighbors from 1 to {n}, with the weights that its format asks", line
            )
        weights = {f"weight{place + 1}" if place else "weight": one for place, one in enumerate(values[sized:lead])}
        built.declare(u, {"size": values[0], **weights} if sized else weights)
        for at in range(lead, len(values), step):
            arcs.add((u, values[at]))
            if u < values[at]:
                built.add_edge(u, values[at], {"weight": values[at + 1]} if edges_weighed else {})
    if len(arcs) != 2 * m or any((v, u) not in arcs for u, v in arcs):
        raise source.error(f"its lists should hold each of {m:,} edges at both ends, and do not. Is it cut off?")
    return built


def _pace_lines(text: str) -> list[list[str]]:
    return [line.split() for line in text.split("\n") if not line.startswith("%")]


def is_pace_digraph(text: str) -> bool:
    """Whether the lines after `VERTICES ARCS 0` are so many, and hold so many numbers, but are no edges or METIS."""
    if not re.match(r"(%.*\n)*[0-9]{1,9} [0-9]{1,9} 0 *\n", text):
        return False
    (n, m, _), *rows = _pace_lines(text)
    return int(n) <= len(rows) and not any(rows[int(n) :]) and sum(map(len, rows)) == int(m)


def read_pace_digraph(source: Source) -> Builder:
    """PACE 2022: line by line, the successors of each vertex."""
    if not is_pace_digraph(source.text):
        raise source.error("it must have `VERTICES ARCS 0`, and then a line of successors for each vertex")
    (count, *_), *rows = _pace_lines(source.text)
    built = Builder(source, directed=True)
    built.add_vertices(range(1, source.vertex_count(count) + 1))
    for u, row in enumerate(rows, 1):
        for text in row:
            built.add_edge(u, vertex_in(built, text, u + 1), {})
    return built


def read_lgl(source: Source) -> Builder:
    built, owner = Builder(source), None
    for line, text in source.lines():
        name, *rest = text.removeprefix("#").split() or [""]
        if text.startswith("#") and name and not rest:
            built.add_vertices([owner := name])
        elif owner is None or text.startswith("#") or len(rest) > 1 or (rest and number(rest[0]) is None):
            raise source.error(f"`# VERTEX` or `NEIGHBOR WEIGHT` belongs where {text[:40]!r} stands", line)
        else:
            built.add_edge(owner, name, {"weight": number(rest[0])} if rest else {})
    return built


def has_arrows(lines: list[str]) -> bool:
    """Whether each line is one name or has arrows; or whether each is two names and a hyphen."""
    lines = [re.sub(r"\s*[,:]\s*[-0-9.]+$|\s*;$", "", line) for line in lines]
    joined = [line for line in lines if ARROW.search(line) and all(ARROW.split(line)[::3])]
    rest = [line for line in lines if not ARROW.search(line)]
    spaced = any(" " in name for line in joined for name in ARROW.split(line)[::3])
    plain = not any(re.search("[,;|\t]", ARROW.sub("", line)) for line in lines) and (
        spaced or not any(" " in line for line in rest)
    )
    if len(lines) > 2 and min(len(line.split()) for line in lines[1:]) >= max(len(lines) - 1, 4):
        return False  # a matrix with dashes
    unspaced = all(len(line.split()) == 2 for line in joined)  # such as `a--1 b--2`, two names
    arrows = bool(joined) and len(joined) + len(rest) == len(lines) and plain and not unspaced
    return arrows or (bool(lines) and all(re.fullmatch(r"\w+-\w+", line) for line in lines))


def read_arrows(source: Source) -> Builder:
    lines = [(line, text.rstrip("; ")) for line, text in source.lines(COMMENTS)]
    pattern = ARROW if any(ARROW.search(text) for _, text in lines) else re.compile("(-)()")
    spaced = any(" " in name for _, text in lines for name in pattern.split(text)[:-1:3])
    built, steps = Builder(source), []
    for line, text in lines:
        parts, record = pattern.split(text), dict[str, Any]()
        weighed = re.fullmatch(
            r"(.*?)\s*[,:]\s*(\S+)" if spaced or re.search("[,:]", parts[-1]) else r"(\S+)\s+(\S+)", parts[-1]
        )
        if weighed and len(parts) > 1 and NUMBER.fullmatch(weighed[2]):
            parts[-1], record = weighed[1], {"weight": number(weighed[2])}
        if not all(names := [name.strip().strip("'\"") for name in parts[::3]]):
            raise source.error("this edge lacks an end. Complete or remove it", line)
        built.add_vertices(names)
        steps += [(u, v, arrow or "", record) for (u, v), arrow in zip(itertools.pairwise(names), parts[1::3])]
    ways = [(bool(re.search("[>→]", arrow)), "<" in arrow) for _, _, arrow, _ in steps]
    built.directed = any(forward != backward for forward, backward in ways)
    for (u, v, _, record), (forward, backward) in zip(steps, ways):
        if forward or not backward:
            built.add_edge(u, v, record)
        if built.directed and (backward or not forward):
            built.add_edge(v, u, record)
    return built

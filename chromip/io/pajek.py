"""Pajek networks, with the list and matrix sections that networkx skips."""

from __future__ import annotations

from chromip.io.builder import Builder, Record
from chromip.io.cells import words
from chromip.io.numbers import number
from chromip.io.source import Source

SECTIONS = ("*vertices", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def read_pajek(source: Source) -> Builder:
    n, first_mode, section, row = -1, 0, "", 0
    labels: dict[int, str] = {}
    colors: dict[int, Record] = {}
    links: list[tuple[int, int, bool, Record]] = []

    def vertex(text: str, line: int) -> int:
        if not 1 <= (v := source.whole(text, line)) <= n:
            raise source.error(f"the vertex {v} is outside 1 to {n}, the range that *Vertices gives", line)
        return v

    def color(fields: list[str], mark: str) -> Record:
        return {"color": fields[fields.index(mark) + 1]} if mark in fields[:-1] else {}

    for line, text in source.lines(comments=("%", "#")):
        first, *rest = words(text)
        if first.lower() == "*network":
            continue
        if text.startswith("*"):
            section, row = first.lower(), 0
            if section not in SECTIONS or (section == "*vertices") != (n < 0):
                raise source.error(f"{first} is out of place. Save the network alone, as a .net file", line)
            if n < 0:
                n = source.vertex_count("".join(rest[:1]), line)
                first_mode = vertex(rest[1], line) if rest[1:] else 0  # of a two-mode network, a matrix's rows
        elif section == "*vertices":
            labels[vertex(first, line)] = rest[0] if rest else first
            colors[int(first)] = color(rest[1:], "ic") | color(rest[1:], "color")
        elif section.endswith("list"):
            links += [(vertex(first, line), vertex(other, line), section == "*arcslist", {}) for other in rest]
        elif (
            section == "*matrix"
            and len(rest) + 1 == n - first_mode
            and row < (first_mode or n)
            and None not in (values := [*map(number, [first, *rest])])
        ):
            row += 1
            links += [
                (row, v, not first_mode, {"weight": value}) for v, value in enumerate(values, first_mode + 1) if value
            ]
        elif section in ("*edges", "*arcs") and rest:
            weight = {"weight": number(rest[1])} if rest[1:] and number(rest[1]) is not None else {}
            links.append(
                (
                    vertex(first, line),
                    vertex(rest[0], line),
                    section == "*arcs",
                    weight | color(rest[1:], "c") | color(rest[1:], "color"),
                )
            )
        else:
            raise source.error(f"{text[:40]!r} does not fit {section or 'before *Vertices'}", line)
    if section in ("", "*vertices") or (section == "*matrix" and row < (first_mode or n)):
        raise source.error("it ends before its edges do, so it may be cut off. A graph without edges ends with *Edges")
    built = Builder(source, directed=any(directed for _, _, directed, _ in links))
    name = {v: labels.get(v, str(v)) for v in range(1, n + 1)}
    distinct = len(set(name.values())) == n
    for v, label in name.items():
        name[v] = label if distinct else str(v)
        built.declare(name[v], colors.get(v, {}) | ({} if distinct else {"label": label}))
    for u, v, directed, record in links:
        built.add_edge(name[u], name[v], record)
        if built.directed and not directed:
            built.add_edge(name[v], name[u], record)
    return built

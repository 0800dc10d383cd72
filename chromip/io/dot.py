"""Graphviz's DOT, through pydot."""

from __future__ import annotations

import contextlib
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

from chromip.io.builder import Builder, Record, attribute_name, number
from chromip.io.source import Source

QUOTED = r'"(?:[^"\\]|\\.)*"'
DEEPEST = 8  # pydot's time doubles with each level


def _text(name: Any) -> str:
    name = str(name)
    return (
        re.sub(r'\\(")|\\\n', lambda found: found[1] or "", name[1:-1])
        if re.fullmatch(QUOTED, name, re.DOTALL)
        else name
    )


def _record(attributes: dict[str, Any]) -> Record:
    texts = {attribute_name(_text(key)): _text(value) for key, value in attributes.items() if value is not None}
    return {key: text if key == "label" or number(text) is None else number(text) for key, text in texts.items()}


def _read(built: Builder, graph: Any, defaults: dict[str, Record]) -> list[str]:
    """Add a graph or subgraph, statement by statement, and return its vertices."""
    kinds = ("nodes", "edges", "subgraphs")
    statements = [(one["sequence"] or 0, kind, one) for kind in kinds for same in graph[kind].values() for one in same]
    defaults, inside = dict(defaults), []

    def ends(end: Any) -> list[str]:
        if not isinstance(end, str | int | float):
            return _read(built, end, defaults)
        name = _text(re.match(rf"{QUOTED}|<.*>|[^:]*", str(end), re.DOTALL)[0])  # type: ignore[index]
        built.vertices.setdefault(name, dict(defaults["node"]))
        return [name]

    for _, kind, one in sorted(statements, key=lambda statement: statement[0]):
        if kind == "subgraphs":
            inside += ends(one)
        elif kind == "edges":
            tails, heads = map(ends, one["points"])
            inside += tails + heads
            for u, v in itertools.product(tails, heads):
                built.add_edge(u, v, defaults["edge"] | _record(one["attributes"]))
        elif (name := one["name"]) in ("node", "edge", "graph"):
            defaults[name] = defaults.get(name, {}) | _record(one["attributes"])
        else:
            inside += ends(name)
            built.vertices[inside[-1]] |= _record(one["attributes"])
    return list(dict.fromkeys(inside))


def read_dot(source: Source) -> Iterator[Builder]:
    import pydot

    braces = re.findall("[{}]", re.sub(rf"{QUOTED}|/\*.*?\*/|//[^\n]*", "", source.text, flags=re.DOTALL))
    depth = max(itertools.accumulate(1 if brace == "{" else -1 for brace in braces), default=0)
    source.ensure_depth(depth)
    if depth > DEEPEST:
        raise source.error(f"its subgraphs nest deeper than {DEEPEST} levels. Flatten it, as `gvpr` can")
    try:
        with contextlib.redirect_stdout(said := io.StringIO()):
            graphs = pydot.graph_from_dot_data(source.text)
    except Exception as error:  # pydot passes on whatever its grammar's actions raise
        raise source.error(f"the DOT cannot be read ({error})") from None
    if not graphs or braces.count("{") != braces.count("}"):
        place = re.search(r"line:(\d+)", said.getvalue())
        raise source.error("the DOT is broken or cut off", place and int(place[1]))
    for graph in graphs:
        built = Builder(source, directed=graph.get_type() == "digraph")
        _read(built, graph.obj_dict, {"node": {}, "edge": {}})
        yield built

"""Rows against columns: as a bipartite graph, or as the conflicts of one side."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from chromip.io.builder import Builder, Record
from chromip.io.source import Source

MOST_PAIRS = 50_000_000


def conflicts(source: Source, things: Iterable[Any], held: Iterable[Iterable[Any]], said: str) -> Builder:
    """Two things conflict if one member holds both, and the weight says how many do."""
    built = Builder(source, format="memberships", understood=[said])
    built.add_vertices(things)
    place, groups = {name: i for i, name in enumerate(built.vertices)}, [set(one) for one in held]
    if (count := sum(len(group) ** 2 // 2 for group in groups)) > MOST_PAIRS:
        raise source.error(f"its members make {count:,} pairs, over the limit of {MOST_PAIRS:,}. Is --side right?")
    pairs = (itertools.combinations(sorted(group, key=place.__getitem__), 2) for group in groups)
    for (u, v), shared in Counter(itertools.chain.from_iterable(pairs)).items():
        built.add_edge(u, v, {"weight": shared})
    return built


def incidence_graph(
    source: Source, rows: Sequence[Any], columns: Sequence[Any], entries: Iterable[tuple[Any, Any, Record]]
) -> Builder:
    """With a side, its conflicts. A Jacobian stays bipartite, since its problem finds the conflicts itself."""
    side = (source.options.side or "columns").strip().lower()
    if side not in ("rows", "columns"):
        raise source.error(f"a matrix has the sides rows and columns, and no {side!r}. Correct --side")
    own, others, own_kind, other_kind = (columns, rows, "column", "row")
    if side == "rows":
        own, others, own_kind, other_kind = (rows, columns, "row", "column")
        entries = ((j, i, record) for i, j, record in entries)
    if source.options.side and not source.options.jacobian:
        held: dict[Any, list[Any]] = {}
        for other, name, _ in entries:
            held.setdefault(other, []).append(name)
        return conflicts(source, own, held.values(), f"{side} conflict if they share a member")
    built = Builder(source, format="incidence", understood=["rows and columns are the two sides of a bipartite graph"])
    marks = {"to_color": True} if side == "rows" else {}
    built.vertices = {name: {"side": own_kind, **marks} for name in own}
    built.vertices |= {f"{other_kind} {name}": {"side": other_kind} for name in others}
    for other, name, record in entries:
        built.add_edge(f"{other_kind} {other}", name, record)
    return built

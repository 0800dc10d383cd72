"""From the names and values that a parser found to a networkx graph."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import networkx as nx

from chromip.io.source import Source

PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
NUMBER = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
SPELLINGS = {"colour": "color", "colors": "color", "colours": "color", "weights": "weight"}
Record = dict[str, Any]


def attribute_name(name: str) -> str:
    """The names that chromip gives a meaning are matched in any case; others stay as they are."""
    plain = SPELLINGS.get(name.strip().lower(), name.strip().lower())
    return plain if plain in ("color", "weight", "label", "allowed") else name.strip()


def number(text: str) -> int | float | None:
    if not NUMBER.fullmatch(text) or len(text) > 100:
        return None
    return int(text) if text.lstrip("+-").isdigit() else float(text.replace(",", "."))


def _quantity(text: str) -> int | float | str:
    """A number as spreadsheets show it, if its thousands marks can mean nothing else; otherwise the text."""
    plain = unicodedata.normalize("NFKC", text)
    grouped = re.fullmatch(r"-?[0-9]{1,3}([,.' ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?", plain)
    value = number(plain.replace(grouped[1], "") if grouped and number(plain) is None else plain)
    return text if value is None else value


def typed_column(name: str, cells: Sequence[str]) -> list[Any]:
    """Numbers if all the cells are, and None for an empty cell. Colors are names, so `007` and `1e5` stay text."""
    distinct = set(cells) - {""}
    if all(PLAIN_INTEGER.fullmatch(cell) for cell in distinct):
        return [int(cell) if cell else None for cell in cells]
    if name == "weight" or (name not in ("color", "label", "allowed") and all(map(NUMBER.fullmatch, distinct))):
        value = {cell: _quantity(cell) for cell in distinct}
        return [value.get(cell) for cell in cells]
    return [cell or None for cell in cells]


def records(columns: dict[str, Sequence[str]]) -> list[Record]:
    typed = [typed_column(name, cells) for name, cells in columns.items()]
    return [{name: value for name, value in zip(columns, row) if value is not None} for row in zip(*typed)]


@dataclass
class Builder:
    """A graph as its file names it. `edge_records` is empty, or has one entry for each edge."""

    source: Source
    directed: bool = False
    vertices: dict[Any, Record] = field(default_factory=dict)
    tails: list[Any] = field(default_factory=list)
    heads: list[Any] = field(default_factory=list)
    edge_records: list[Record] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)

    def add_vertices(self, names: Iterable[Any]) -> None:
        for name in names:
            self.vertices.setdefault(name, {})

    def declare(self, name: Any, record: Record, line: int | None = None) -> None:
        known = self.vertices.setdefault(name, {})
        for key, value in record.items():
            if known.setdefault(key, value) != value and value == value:
                raise self.source.error(f"the vertex {name!r} is given twice, with different {key!r}. Keep one", line)

    def add_edge(self, tail: Any, head: Any, record: Record) -> None:
        self.tails.append(tail)
        self.heads.append(head)
        self.edge_records.append(record)

    def graph(self) -> nx.Graph:
        names = dict.fromkeys(chain(self.vertices, chain.from_iterable(zip(self.tails, self.heads))))
        numbered = all(isinstance(name, str) and PLAIN_INTEGER.fullmatch(name) for name in names)
        label = {name: int(name) if numbered else name for name in names}
        edges: list[Any] = [(u, v) for u, v in zip(map(label.get, self.tails), map(label.get, self.heads)) if u != v]
        if loops := len(self.tails) - len(edges):
            self.source.warn(f"dropped {loops} loop{'s' * (loops > 1)}")
        directed = self.directed if self.source.options.directed is None else self.source.options.directed
        graph = nx.DiGraph() if directed else nx.Graph()
        if any(self.edge_records):
            kept = (record for u, v, record in zip(self.tails, self.heads, self.edge_records) if u != v)
            edges, parallel = _distinct(edges, kept, directed)
            graph = (nx.MultiDiGraph() if directed else nx.MultiGraph()) if parallel else graph
        graph.add_nodes_from(label.values())
        graph.add_nodes_from((label[name], record) for name, record in self.vertices.items() if record)
        graph.add_edges_from(edges)
        repeats = len(self.tails) - loops - graph.number_of_edges()
        graph.graph["understood"] = "; ".join(
            self.understood + [f"{repeats:,} repeated edges count once"] * (repeats > 0)
        )
        graph.graph["loops"] = loops
        return graph


def _distinct(pairs: list[Any], edge_records: Iterable[Record], directed: bool) -> tuple[list[Any], bool]:
    """The edges without exact repeats, and whether some pair of vertices still has several."""
    seen: dict[Any, list[Record]] = {}
    edges = []
    for (u, v), record in zip(pairs, edge_records):
        earlier = seen.setdefault((v, u) if not directed and (v, u) in seen else (u, v), [])
        if record not in earlier:
            earlier.append(record)
            edges.append((u, v, record))
    return edges, len(edges) > len(seen)

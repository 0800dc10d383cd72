"""From the names and values that a parser found to a list of edges."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from chromip.core.arrays import Array, first_equal, lower_end_first, objects
from chromip.core.edge_list import EdgeList
from chromip.io.numbers import GROUPED, NUMBER, quantities
from chromip.io.source import Source

PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
MEANINGFUL = ("color", "weight", "label", "allowed")
SPELLINGS = {"colour": "color", "colors": "color", "colours": "color", "weights": "weight"}
Record = dict[str, Any]


def attribute_name(name: str) -> str:
    """The names that chromip gives a meaning are matched in any case; others stay as they are."""
    plain = SPELLINGS.get(name.strip().lower(), name.strip().lower())
    return plain if plain in MEANINGFUL else name.strip()


def composed(name: Any) -> Any:
    """One spelling for the names that Unicode can spell in several ways."""
    return unicodedata.normalize("NFC", name) if type(name) is str and not name.isascii() else name


def typed_column(name: str, cells: Sequence[str]) -> list[Any]:
    """Numbers if all the cells are, and None for an empty cell. Colors are names, so `007` and `1e5` stay text."""
    distinct = set(cells) - {""}
    if all(PLAIN_INTEGER.fullmatch(cell) for cell in distinct):
        return [int(cell) if cell else None for cell in cells]
    if name not in ("color", "label", "allowed", "weight") and {cell.lower() for cell in distinct} <= {"true", "false"}:
        return [cell.lower() == "true" if cell else None for cell in cells]
    are_numbers = all(NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell) for cell in distinct)
    if name == "weight" or (name not in ("color", "label", "allowed") and are_numbers):
        value = quantities(distinct, f"the column {name!r}")
        return [value.get(cell, cell or None) for cell in cells]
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
    format: str | None = None  # if it is not the one whose reader was called
    facts: Record = field(default_factory=dict)
    keeps_labels: bool = False  # they are a program's own objects, so text stays text

    def relabeled(self, label: Mapping[str, Any]) -> Builder:
        """With the objects that its names were the text of."""
        vertices = {label.get(name, name): record for name, record in self.vertices.items()}
        tails, heads = ([label.get(name, name) for name in ends] for ends in (self.tails, self.heads))
        return replace(self, vertices=vertices, tails=tails, heads=heads, keeps_labels=True)

    def add_vertices(self, names: Iterable[Any]) -> None:
        for name in names:
            self.vertices.setdefault(composed(name), {})

    def declare(self, name: Any, record: Record, line: int | None = None, source: Source | None = None) -> None:
        """`source` is the table of vertices, if the record comes from one."""
        known = self.vertices.setdefault(composed(name), {})
        for key, value in record.items():
            if known.setdefault(key, value) != value and value == value:
                cause = f"the vertex {name!r} is given twice, with different {key!r}. Keep one"
                raise (source or self.source).error(cause, line)

    def add_edge(self, tail: Any, head: Any, record: Record) -> None:
        self.tails.append(composed(tail))
        self.heads.append(composed(head))
        self.edge_records.append(record)

    def edge_list(self, format: str) -> EdgeList:
        labels, position = _numbered(objects(chain(self.vertices, chain.from_iterable(zip(self.tails, self.heads)))))
        ends = position[len(self.vertices) :].reshape(-1, 2)
        if not self.keeps_labels and set(map(type, labels)) == {str} and all(map(PLAIN_INTEGER.fullmatch, labels)):
            labels = objects(map(int, labels))

        proper = np.flatnonzero((ends[:, 0] != ends[:, 1]) | self.source.options.loops)
        if loops := len(ends) - len(proper):
            self.source.warn(f"dropped {loops} loop{'s' * (loops > 1)}")
        directed = self._is_directed(self.format or format)
        edge_records = self.edge_records if any(self.edge_records) else []
        kept, multigraph, listed = _without_repeats(ends, proper, edge_records, directed)
        if self.source.options.parallel and len(kept) < len(proper):
            listed = None
            kept, multigraph = np.union1d(kept, again := _listed_again(ends, proper)), multigraph or bool(len(again))
            if len(kept) < len(proper):
                self.source.warn(
                    f"{len(proper) - len(kept):,} edges that repeat another the other way round count once"
                )
        repeats = [f"{len(proper) - len(kept):,} repeated edges count once"] * (len(kept) < len(proper))
        undeclared: list[Record] = [{}] * (len(labels) - len(self.vertices))
        return EdgeList(
            labels,
            ends[kept],
            [*self.vertices.values(), *undeclared] if any(self.vertices.values()) else [],
            [edge_records[row] for row in kept.tolist()] if edge_records else [],
            directed,
            multigraph,
            {
                "understood": "; ".join(self.understood + repeats),
                "loops": loops,
                "format": self.format or format,
                **self.facts,
            },
            listed,
        )

    def _is_directed(self, format: str) -> bool:
        options = self.source.options
        if options.directed is not None:
            return options.directed
        if options.arcs and not self.directed and format in ("edges", "parquet"):
            self.understood.append("each row is an arc, since the problem takes a directed graph")
            return True
        return self.directed


def _numbered(mentions: Array) -> tuple[Array, Array]:
    """The distinct names in order of first mention, and each mention's position among them.

    It sorts hashes, because a dict of millions of names spends its time on cache misses.
    """
    first, colliding = first_equal(np.fromiter(map(hash, mentions), np.int64, len(mentions))), dict[Any, int]()
    for index in np.flatnonzero(mentions != mentions[first]).tolist():
        first[index] = colliding.setdefault(mentions[index], index)
    new = first == np.arange(len(mentions))
    return mentions[new], (np.cumsum(new) - 1)[first]


def _without_repeats(
    ends: Array, rows: Array, edge_records: list[Record], directed: bool
) -> tuple[Array, bool, Array | None]:
    """Those of the rows that repeat no earlier one exactly, and whether some pair of vertices still has several.

    If a row with attributes was repeated, then also how often each of the kept ones was listed.
    """
    tails, heads = (ends if directed else lower_end_first(ends))[rows].T
    first = first_equal(tails << 32 | heads)
    kept, seen, multigraph = first == np.arange(len(rows)), dict[int, list[int]](), False
    originals = []
    for again in np.flatnonzero(~kept).tolist() if edge_records else ():
        earlier, record = seen.setdefault(first[again], [first[again]]), edge_records[rows[again]]
        original = next((one for one in earlier if edge_records[rows[one]] == record), None)
        if original is None:
            earlier.append(again)
            kept[again] = multigraph = True
        else:
            originals.append(original)
    listed = 1 + np.bincount(originals, minlength=len(rows))[kept] if originals else None
    return rows[kept], multigraph, listed


def _listed_again(ends: Array, rows: Array) -> Array:
    """The rows that repeat an edge more often than its reverse has come."""
    listed, again = Counter[tuple[int, int]](), []
    for row, (u, v) in zip(rows.tolist(), ends[rows].tolist()):
        listed[u, v] += 1
        if listed[u, v] > max(listed[v, u], 1):
            again.append(row)
    return np.array(again, np.int64)

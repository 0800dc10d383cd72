"""Graphviz's DOT, by its published grammar. The Python parsers for it misread chains and refuse valid files."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from chromip.core.errors import InputError
from chromip.io.builder import Builder, Record, attribute_name, composed
from chromip.io.numbers import number
from chromip.io.source import Source

TOKEN = re.compile(
    r"""(?P<skipped> \s+ | /\*.*?\*/ | //[^\n]* | \#[^\n]* )
    | (?P<quoted> "(?:[^"\\]|\\.)*+" )
    | (?P<mark> -- | -> | [][{};,:=+] )
    | (?P<name> [A-Za-z_\x80-\U0010ffff][\w\x80-\U0010ffff]* | -?(?:\.[0-9]+|[0-9]++\.?+[0-9]*+)(?![\w.]) )""",
    re.DOTALL | re.VERBOSE,
)
KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
MOST_IMPLIED = 5_000_000  # edges that are not written out
NAME, END = "a name", "the end of the file"


class Token(NamedTuple):
    kind: str  # a keyword, a mark, NAME or END
    text: str
    at: int


def _broken(source: Source, cause: str, at: int) -> InputError:
    return source.error(f"the DOT is broken or cut off: {cause}", source.text.count("\n", 0, at) + 1)


def _end_of_html(source: Source, at: int) -> int:
    depth = 0
    for bracket in re.compile("[<>]").finditer(source.text, at):
        depth += 1 if bracket[0] == "<" else -1
        if not depth:
            return bracket.end()
    raise _broken(source, "a < is never closed", at)


def _tokens(source: Source) -> Iterator[Token]:
    text, at = source.text, 0
    while at < len(text):
        if text[at] == "<":
            end = _end_of_html(source, at)
            yield Token(NAME, text[at + 1 : end - 1], at)
            at = end
            continue
        found = TOKEN.match(text, at)
        if not found:
            raise _broken(source, f"{text[at : at + 20].split()[0]!r} needs quotes around it", at)
        if found.lastgroup == "quoted":
            yield Token(NAME, re.sub(r'\\(")|\\\n|(\\\\)', r"\1\2", found[0][1:-1]), at)
        elif found.lastgroup == "mark" or found[0].lower() in KEYWORDS:
            yield Token(found[0].lower(), found[0], at)
        elif found.lastgroup == "name":
            yield Token(NAME, found[0], at)
        at = found.end()
    yield Token(END, "", at)


@dataclass
class Scope:
    """A graph or subgraph. One with a name can be opened again, and keeps what it had."""

    parent: Scope | None = None
    vertices: dict[str, None] = field(default_factory=dict)
    defaults: dict[str, Record] = field(default_factory=dict)
    subgraphs: dict[str, Scope] = field(default_factory=dict)

    def outward(self) -> list[Scope]:
        return [self, *(self.parent.outward() if self.parent else ())]

    def default(self, kind: str) -> Record:
        return {key: value for one in self.outward()[::-1] for key, value in one.defaults.get(kind, {}).items()}


class Parser:
    def __init__(self, source: Source) -> None:
        self.source, self.tokens = source, _tokens(source)
        self.next, self.implied = next(self.tokens), 0

    def take(self, *kinds: str) -> Token | None:
        if self.next.kind not in kinds:
            return None
        taken, self.next = self.next, next(self.tokens)
        return taken

    def expect(self, *kinds: str) -> Token:
        if taken := self.take(*kinds):
            return taken
        found = END if self.next.kind == END else repr(self.next.text[:40])
        raise _broken(self.source, f"expected {' or '.join(kinds)}, found {found}", self.next.at)

    def name(self) -> str:
        text = self.expect(NAME).text
        while self.take("+"):
            text += self.expect(NAME).text
        return composed(text)

    def graph(self) -> Builder:
        self.is_strict = bool(self.take("strict"))
        self.built = Builder(self.source, directed=self.expect("graph", "digraph").kind == "digraph")
        self.named_edges: dict[tuple[object, ...], Record] = {}
        if self.next.kind == NAME:
            self.name()
        self.body(Scope())
        return self.built

    def body(self, scope: Scope) -> None:
        self.source.ensure_depth(len(scope.outward()))
        self.expect("{")
        while not self.take("}"):
            self.statement(scope)
            self.take(";")

    def statement(self, scope: Scope) -> None:
        if keyword := self.take("node", "edge", "graph"):
            scope.defaults.setdefault(keyword.kind, {}).update(self.attributes())
            return
        first = self.name() if self.next.kind == NAME else None
        if first is not None and self.take("="):
            self.name()
            return
        chain = [self.operand(scope, first)]
        while self.next.kind in ("--", "->"):
            self.expect("->" if self.built.directed else "--")
            chain.append(self.operand(scope, None))
        record = self.attributes()
        for vertex in chain[0] if len(chain) == 1 and first is not None else ():
            self.built.vertices[vertex] |= record
        for tails, heads in itertools.pairwise(chain):
            self.implied += len(tails) * len(heads) - 1
            if self.implied > MOST_IMPLIED:
                raise self.source.error(f"edges between groups pass the limit of {MOST_IMPLIED:,}. List fewer")
            for tail, head in itertools.product(tails, heads):
                self.edge(scope, tail, head, record)

    def operand(self, scope: Scope, first: str | None) -> list[str] | dict[str, None]:
        """The vertices of a subgraph, or of a list with commas."""
        if first is None and self.next.kind in ("subgraph", "{"):
            inner = Scope(scope)
            if self.take("subgraph") and self.next.kind == NAME:
                inner = scope.subgraphs.setdefault(self.name(), inner)
            self.body(inner)
            return inner.vertices
        vertices = [self.vertex(scope, self.name() if first is None else first)]
        while self.take(","):
            vertices.append(self.vertex(scope, self.name()))
        return vertices

    def vertex(self, scope: Scope, name: str) -> str:
        while self.take(":"):  # a port
            self.name()
        if name not in self.built.vertices:
            self.built.vertices[name] = scope.default("node")
        for outer in scope.outward():
            outer.vertices[name] = None
        return name

    def edge(self, scope: Scope, tail: str, head: str, record: Record) -> None:
        """In a strict graph, or with the same key, an edge that comes again is the same one."""
        ends = (tail, head) if self.built.directed else sorted((tail, head))
        key = (*ends, None if self.is_strict else record.get("key", object()))
        if key not in self.named_edges:
            self.named_edges[key] = scope.default("edge")
            self.built.add_edge(tail, head, self.named_edges[key])
        self.named_edges[key] |= record

    def attributes(self) -> Record:
        record: Record = {}
        while self.take("["):
            while not self.take("]"):
                key = attribute_name(self.name())
                text = self.name() if self.take("=") else "true"
                is_text = key == "label" or "," in text  # DOT has no decimal comma
                record[key] = text if is_text or number(text) is None else number(text)
                self.take(",", ";")
        return record


def read_dot(source: Source) -> Iterator[Builder]:
    parser = Parser(source)
    while parser.next.kind != END:
        yield parser.graph()
        parser.take(";")

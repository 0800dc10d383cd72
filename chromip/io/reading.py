"""Reading a graph from a file of any known format, or from an object."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from chromip.core.edge_list import EdgeList, paused_collector
from chromip.core.errors import InputError, unknown
from chromip.io import (
    benchmark_formats,
    dimacs,
    dot,
    frames,
    gml,
    maps,
    markup,
    memberships,
    neighbor_lists,
    node_link,
    objects,
    pajek,
    readings,
    small_formats,
    steinlib,
    tables,
)
from chromip.io.builder import Builder
from chromip.io.recognizing import SYNONYMS, format_of
from chromip.io.source import Options, Source

if TYPE_CHECKING:
    import networkx as nx

READERS: dict[str, Callable[[Source], Builder | Iterable[Builder]]] = {
    "dimacs": dimacs.read_dimacs,
    "dimacs-binary": dimacs.read_binary_dimacs,
    "edges": readings.read_table,
    "matrix": readings.read_matrix,
    "adjacency": neighbor_lists.read_adjacency,
    "multiline-adjacency": neighbor_lists.read_multiline_adjacency,
    "arrows": neighbor_lists.read_arrows,
    "metis": neighbor_lists.read_metis,
    "pace-digraph": neighbor_lists.read_pace_digraph,
    "gal": neighbor_lists.read_gal,
    "gwt": neighbor_lists.read_gwt,
    "lgl": neighbor_lists.read_lgl,
    "stu": memberships.read_stu,
    "dot": dot.read_dot,
    "python": readings.read_pasted,
    "npy": readings.read_array,
    "graphml": markup.read_graphml,
    "gexf": markup.read_gexf,
    "gml": gml.read_gml,
    "pajek": pajek.read_pajek,
    "mtx": small_formats.read_matrix_market,
    "json": node_link.read_json,
    "map": maps.read_map,
    "parquet": frames.read_parquet,
    "stp": steinlib.read_stp,
    "graph6": small_formats.read_graph6,
    "sif": small_formats.read_sif,
    "rnd": benchmark_formats.read_rnd,
    "hcp": benchmark_formats.read_hcp,
    "graph": benchmark_formats.read_colored_graph,
}
OPTIONS = [field.name for field in fields(Options)]
TABLES = ("edges", "matrix", "adjacency", "python", "npy", "parquet")
MAPS = ("geojson", "map")


def _options(given: dict[str, Any]) -> Options:
    for name in given.keys() - set(OPTIONS):
        raise unknown("option for reading", name, [*OPTIONS, "index"])
    options = Options(**given)
    if options.format is None:
        return options
    name = SYNONYMS.get(str(options.format).lower(), str(options.format).lower())
    if name not in READERS:
        raise unknown("format", options.format, READERS)
    return replace(options, format=name)


def _ensure_used(source: Source, reader: str, read_as: str) -> None:
    """An option that a reader passes over would leave the user believing in another graph."""
    options, is_file = source.options, bool(source.suffix or source.data)
    has_sides = read_as in ("memberships", "incidence") and reader != "stu"
    is_text = is_file and not source.is_workbook and reader not in ("npy", "parquet", "map", "dimacs-binary")
    uses = {
        "side": has_sides,
        "members": has_sides and read_as == "memberships" and options.side not in ("rows", "columns"),
        "header": reader in TABLES
        or (reader in ("object", "json") and read_as in (*TABLES, "memberships"))
        or options.nodes is not None,
        "delimiter": is_text and reader in TABLES,
        "ends": read_as in ("edges", "parquet"),
        "separator": read_as in ("edges", "parquet", "memberships"),
        "encoding": is_text or options.nodes is not None or reader == "map",
        "sheet": source.is_workbook,
        "corners": read_as in MAPS,
        "tolerance": read_as in MAPS,
        "layer": read_as == "map",
    }
    for name, is_used in uses.items():
        if not is_used and getattr(options, name) != getattr(Options, name):
            needs = "Say what to color with --side too, or leave it out" if name == "members" else "Leave it out"
            raise source.error(f"it was read as {read_as}, which has no use for --{name}. {needs}")


def _finished(source: Source, built: Builder, reader: str) -> EdgeList:
    _ensure_used(source, reader, built.format or reader)
    nodes, options = source.options.nodes, replace(source.options, delimiter=None)
    if isinstance(nodes, str | os.PathLike):
        table = Source(nodes, options)
        if table.suffix == ".json":
            document = node_link.parsed(table)
            records = document.get("nodes", document) if isinstance(document, dict) else document
            frames.add_vertex_frame(table, records, built)
        else:
            tables.add_vertex_table(table, built)
    elif nodes is not None:
        frames.add_vertex_frame(Source(None, options, "The table of vertices"), nodes, built)
    return built.edge_list(reader)


def read_all(path: str | os.PathLike[str], **options: Any) -> list[EdgeList]:
    """Every graph in a file. Most formats hold one."""
    with paused_collector():
        source = Source(path, _options(options))
        name = source.options.format or format_of(source, READERS)
        found = READERS[name](source)
        graphs = [_finished(source, built, name) for built in ([found] if isinstance(found, Builder) else found)]
    if not graphs:
        raise source.error(f"it holds no graph in the format {name}")
    return graphs


def read_one(path: str | os.PathLike[str], index: int | None = None, **options: Any) -> EdgeList:
    graphs = read_all(path, **options)
    if (index is None and len(graphs) > 1) or not 0 <= (index or 0) < len(graphs):
        raise InputError(
            f"{os.fspath(path)} holds {len(graphs)} graph{'s' * (len(graphs) > 1)}. Pick one with --index 0 to "
            f"{len(graphs) - 1}, or solve them all with `chromip batch`."
        )
    return graphs[index or 0]


def read(path: Any, format: str | None = None, *, index: int | None = None, **options: Any) -> nx.Graph:
    """Read a graph file as a networkx graph. Its format is recognized by content and extension.

    Loops are dropped with a warning. Repeated edges count once, unless their attributes differ: then the result is a
    multigraph.

    Args:
        path: the file, which may be compressed with gzip, bzip2 or xz; "-" for standard input. Or an object: a
            data frame, a matrix, rows, a map, or a graph of igraph or rustworkx.
        format: overrides what is recognized.
        index: which graph to take, from 0, if the file holds several.
        **options: `nodes`, a table of vertices and their attributes; `directed`; `header`, whether a table's first
            line is no edge; `delimiter`; `encoding`; `sheet`; `side`, which side of a table of memberships to color,
            and `members`, the columns of its members; `ends`, the two columns of an edge table; `separator`, of the
            names that a cell lists; `corners`, to join a map's regions that only touch; `tolerance`, the widest gap in
            a border; `layer`; `jacobian`, to read a matrix as rows against columns;
            `parallel`, to keep an edge that is listed again the same way round; `loops`, to keep loops; `arcs`, to
            take the rows of an edge table for arcs;
            and the limits `max_vertices`, `max_bytes` and `max_depth`. One that the reading has no use for is an error.
    """
    return as_edge_list(path, index=index, format=format, **options).networkx


def as_edge_list(graph: Any, jacobian: bool = False, index: int | None = None, **options: Any) -> EdgeList:
    """Of a file or a Python object. With `jacobian`, a matrix is read as rows against columns even if it is square."""
    if isinstance(graph, str | os.PathLike):
        return read_one(graph, index, jacobian=jacobian, **options)
    if index is not None:
        raise InputError("The option index picks a graph from a file. Leave it out.")
    source = Source(None, _options({"jacobian": jacobian, **options, "loops": True}))  # the problem decides on loops
    if isinstance(graph, EdgeList) or hasattr(graph, "is_multigraph"):
        _ensure_used(source, "networkx", "networkx")
        for name in ("format", "nodes", "directed"):
            if getattr(source.options, name) is not None:
                raise InputError(f"A networkx graph is taken as it is, so it has no use for {name}=. Leave it out.")
        return graph if isinstance(graph, EdgeList) else EdgeList.of(graph)
    with paused_collector():
        return _finished(source, objects.object_in(source, graph), "object")

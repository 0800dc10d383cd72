"""Reading a graph file of any known format."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from chromip.core.edge_list import EdgeList, paused_collector
from chromip.core.errors import InputError, unknown
from chromip.io import (
    benchmark_formats,
    dimacs,
    dot,
    gml,
    markup,
    memberships,
    neighbor_lists,
    pajek,
    readings,
    small_formats,
    tables,
)
from chromip.io.builder import Builder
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
    "json": small_formats.read_json,
    "graph6": small_formats.read_graph6,
    "sif": small_formats.read_sif,
    "rnd": benchmark_formats.read_rnd,
    "hcp": benchmark_formats.read_hcp,
    "graph": benchmark_formats.read_colored_graph,
}
SYNONYMS = {"col": "dimacs", "clq": "dimacs", "col.b": "dimacs-binary", "net": "pajek", "g6": "graph6", "s6": "graph6"}
SYNONYMS |= {"sparse6": "graph6", **dict.fromkeys(["csv", "tsv", "xlsx", "edgelist", "txt"], "edges")}
SYNONYMS |= {"adjlist": "adjacency", "adj": "adjacency", "gv": "dot", "geojson": "json", "memberships": "edges"}
UNREAD = {  # formats that would pass for a table
    "UCINET's DL": r"\Adl\s*[,\s]\s*n[rc]?\b",
    "LEDA": r"\Aleda\.graph",
    "GDF": r"\Anodedef>",
    "Tulip": r"\A\(tlp\b",
    "NetDraw's VNA": r"\A\*(node|tie) (data|properties)",
    "RDF": r"\A(@prefix|<https?:\S*> <)",
    "Mermaid": r"\A(graph|flowchart) (td|tb|lr|rl|bt)\b(?!\s*\{)",
    "a LaTeX table": r"\A\\begin\{",
}
SIGNATURES = {  # tried in order on the start of the text, its comments removed
    "graphml": r"\A<[\s\S]*?<?(\w+:)?graphml\b",
    "gexf": r"\A<[\s\S]*?<?gexf\b",
    "dot": r'\A(/\*[\s\S]*?\*/\s*|//.*\n)*(strict\s+)?(di)?graph\s*("[^"]*"|\w+)?\s*\{',
    "python": r"\A(\w+\s*=\s*)?([\w.]*(array|matrix)\()?(\[\s*[\[(]|\(\s*\(|\{\s*[^\s:]+[^:\n]*:\s*[\[{(]|\{\s*\()",
    "json": r'\A(\{\s*["}]|\[\s*[\[{])',
    "dimacs": r"\A(c.*\n\s*)*+p\s+[a-z]+\s+[0-9]+\s+[0-9]+",
    "pajek": r"\A\*(network|vertices)\b",
    "gml": r"(\A|\n)\s*graph\s*\[",
    "rnd": r"\nNUMBER_VERTICES\s*:",
    "hcp": r"(\A|\n)DIMENSION\s*:",
    "graph": r"\A(v[ \t]+\S+.*\n\s*)++(e[ \t]+\S+[ \t]+\S+|\Z)",
    "graph6": r"\A>>(graph|sparse)6<<",
    "gwt": r"\A0 [0-9]+ [a-z]\S* [a-z]\S*\n\S+\s+\S+\s+[0-9]\S*\n",
}


def _is_json(text: str) -> bool:
    """Whether brackets are JSON's, and not what Python or numpy prints."""
    bare = re.sub(r'"(?:[^"\\]|\\.)*+"?', '""', text[:100_000])
    return not re.search(r"[('=]|True|False|[0-9.] +[0-9]|\]\s+\[|\{\s*[0-9]", bare)


def _format(source: Source) -> str:
    if (asked := source.options.format) is not None:
        if (name := SYNONYMS.get(asked.lower(), asked.lower())) not in READERS:
            raise unknown("format", asked, READERS)
        return name
    if source.is_workbook:
        return "edges"
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("this is an old Excel workbook. Save it as .xlsx or .csv")
    if source.data.startswith(b"\x93NUMPY"):
        return "npy"
    if source.suffix in (".shp", ".gpkg", ".kml", ".topojson"):
        raise source.error(
            "maps are read as GeoJSON. Convert it, or pass what geopandas.read_file gives to the library"
        )
    if source.suffix == ".b" or re.match(rb"[0-9]+\s*\n(c.*\n)*p (edge|col)", source.data[:100_000]):
        return "dimacs-binary"
    if source.text.lstrip()[:14].lower() == "%%matrixmarket":
        return "mtx"
    head = "".join(
        f"{line}\n" for line in map(str.strip, source.text[:500_000].split("\n")[:5000]) if line[:1] not in "#%"
    )
    by_suffix = SYNONYMS.get(source.suffix[1:], source.suffix[1:])
    for name, signature in SIGNATURES.items():
        if re.search(signature, head, re.IGNORECASE) and not (name == "graph" and by_suffix == "sif"):
            return "json" if name == "python" and _is_json(source.text) else name
    for name, signature in UNREAD.items():
        if re.search(signature, head, re.IGNORECASE):
            raise source.error(
                f"this seems to be {name}, which is not read. Save it as GraphML, Pajek or a table of edges"
            )
    if source.suffix == ".tgf" or re.search(r"\A([0-9]+( [^0-9\n].*)?\n)+#\n[0-9]+ [0-9]+", source.text[:100_000]):
        raise source.error("this seems to be TGF, which is not read. Save it as GraphML, Pajek or a table of edges")
    if head.startswith("<") and re.match(r"<(\?xml|!doctype|html)", head, re.IGNORECASE):
        raise source.error(
            "this is XML or a web page, but neither GraphML nor GEXF. Export or download the graph again"
        )
    if by_suffix == "graph" and not re.match("[ve] ", head):
        return "metis"
    if re.match(r"#.*\n# GMT .*\n#", source.text):  # networkx begins its adjacency lists so
        return "multiline-adjacency" if re.search(r"\}$|\A(\S+ 0\n)+\Z", head, re.MULTILINE) else "adjacency"
    lines, is_table = head.splitlines(), by_suffix not in READERS or by_suffix == "edges"
    if is_table and lines and not (source.options.delimiter or source.options.side):
        if neighbor_lists.has_arrows(lines):
            return "arrows"
        if neighbor_lists.has_colons(lines):
            return "adjacency"
    if by_suffix in READERS and not (by_suffix in ("dimacs", "pajek") and re.match(r"[0-9]+\s+[0-9]+\n", head)):
        return by_suffix
    if re.fullmatch(r"(:?[?-~]+\n)+", head):
        return "graph6"
    middles = [line.split()[1:2] for line in head.splitlines()[:200] if len(line.split()) > 1]
    return (
        "sif"
        if middles and all(middle[0] in ("pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp") for middle in middles)
        else "edges"
    )


def read_all(path: str | os.PathLike[str], **options: Any) -> list[EdgeList]:
    """Every graph in a file. Most formats hold one."""
    known = [field.name for field in fields(Options)]
    for name in options.keys() - set(known):
        raise unknown("option for reading", name, known)
    with paused_collector():
        source = Source(path, Options(**options))
        name = _format(source)
        found = READERS[name](source)
        graphs = []
        for built in [found] if isinstance(found, Builder) else found:
            if source.options.nodes is not None:
                tables.add_vertex_table(Source(source.options.nodes, replace(source.options, delimiter=None)), built)
            graphs.append(built.edge_list(name))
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


def read(
    path: str | os.PathLike[str], format: str | None = None, *, index: int | None = None, **options: Any
) -> nx.Graph:
    """Read a graph file as a networkx graph. Its format is recognized by content and extension.

    Loops are dropped with a warning. Repeated edges count once, unless their attributes differ: then the result is a
    multigraph.

    Args:
        path: the file, which may be compressed with gzip, bzip2 or xz; "-" for standard input. Or a GeoDataFrame.
        format: overrides what is recognized.
        index: which graph to take, from 0, if the file holds several.
        **options: `nodes`, a table of vertices and their attributes; `directed`; `header`, whether a table's first
            line is no edge; `delimiter`; `encoding`; `sheet`; `side`, which side of a table of memberships to color;
            `corners`, to join a map's regions that only touch; `jacobian`, to read a matrix as rows against columns;
            `parallel`, to keep an edge that is listed again the same way round; `loops`, to keep loops;
            and the limits `max_vertices`, `max_bytes` and `max_depth`.
    """
    if hasattr(path, "__geo_interface__"):
        from chromip.io.objects import from_map

        return from_map(path, options.get("corners", False))
    return read_one(path, index, format=format, **options).networkx


def as_edge_list(graph: Any, jacobian: bool = False, **options: Any) -> EdgeList:
    """Of a file or a Python object. With `jacobian`, a matrix is read as rows against columns even if it is square."""
    if isinstance(graph, EdgeList):
        return graph
    if isinstance(graph, str | os.PathLike):
        return read_one(graph, jacobian=jacobian, **options)
    from chromip.io.objects import as_networkx

    return EdgeList.of(as_networkx(graph, jacobian, options.get("parallel", False)))

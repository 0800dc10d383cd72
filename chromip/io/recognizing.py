"""Which format a file has, by its content and its name."""

from __future__ import annotations

import re
from collections.abc import Container

from chromip.io import neighbor_lists
from chromip.io.source import Source

SYNONYMS = {"col": "dimacs", "clq": "dimacs", "col.b": "dimacs-binary", "net": "pajek", "g6": "graph6", "s6": "graph6"}
SYNONYMS |= {"sparse6": "graph6", **dict.fromkeys(["csv", "tsv", "xlsx", "edgelist", "txt"], "edges")}
SYNONYMS |= {"adjlist": "adjacency", "adj": "adjacency", "gv": "dot", "geojson": "json", "memberships": "edges"}
SYNONYMS |= {"gr": "dimacs", **dict.fromkeys(["shp", "gpkg", "topojson"], "map")}
MAGIC = {b"\x93NUMPY": "npy", b"PAR1\x15": "parquet", b"SQLite format 3": "map", b"\x00\x00\x27\x0a": "map"}
INTERACTIONS = ("pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp")  # Cytoscape's usual kinds
INSTEAD = "Save it as GraphML, Pajek or a table of edges"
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
GAP = r"(?>\s|/\*[\s\S]*?\*/|//.*)*+"  # spaces and comments, in DOT
SIGNATURES = {  # tried in order on the start of the text, its comments removed
    "graphml": r"\A<[\s\S]*?<?(\w+:)?graphml\b",
    "gexf": r"\A<[\s\S]*?<?gexf\b",
    "dot": rf'\A{GAP}(strict\b{GAP})?(di)?graph\b{GAP}("(\\.|[^"\\])*+"|[-.\w]+|<.*>)?{GAP}\{{',
    "python": r"\A(\w+\s*=\s*)?([\w.]*(array|matrix)\()?(\[\s*[\[(]|\(\s*\(|\{\s*[^\s:]+[^:\n]*:\s*[\[{(]|\{\s*\()",
    "json": r'\A(\{\s*["}]|\[\s*[\[{])',
    "dimacs": r"\A(c.*\n\s*)*+p\s+[a-z]+\s+[0-9]+\s+[0-9]+",
    "stp": r"\A(33d32945\b|section\s+(graph|comments?)\n)",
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


def format_of(source: Source, formats: Container[str]) -> str:
    if found := _by_bytes(source):
        return found
    lines = map(str.strip, source.text[:500_000].split("\n")[:5000])
    head = "".join(f"{line}\n" for line in lines if line[:1] not in "#%")
    by_suffix = SYNONYMS.get(source.suffix[1:], source.suffix[1:])
    if found := _by_signature(source, head, by_suffix):
        return found
    _refuse_unread(source, head)
    return _by_layout(source, head, by_suffix if by_suffix in formats else None)


def _by_bytes(source: Source) -> str | None:
    if source.is_workbook:
        return "edges"
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("this is an old Excel workbook. Save it as .xlsx or .csv")
    if source.is_zipped_map:
        return "map"
    if source.suffix == ".kml":
        raise source.error("KML is not read. Save the map as GeoJSON, a GeoPackage or a shapefile")
    if source.suffix == ".b" or re.match(rb"[0-9]+\s*\n(c.*\n)*p (edge|col)", source.data[:100_000]):
        return "dimacs-binary"
    return next((name for magic, name in MAGIC.items() if source.data.startswith(magic)), None)


def _by_signature(source: Source, head: str, by_suffix: str) -> str | None:
    if source.text.lstrip()[:14].lower() == "%%matrixmarket":
        return "mtx"
    for name, signature in SIGNATURES.items():
        if re.search(signature, head, re.IGNORECASE) and not (name == "graph" and by_suffix == "sif"):
            return "json" if name == "python" and _is_json(source.text) else name
    return None


def _refuse_unread(source: Source, head: str) -> None:
    for name, signature in UNREAD.items():
        if re.search(signature, head, re.IGNORECASE):
            raise source.error(f"this seems to be {name}, which is not read. {INSTEAD}")
    if source.suffix == ".tgf" or re.search(r"\A([0-9]+( [^0-9\n].*)?\n)+#\n[0-9]+ [0-9]+", source.text[:100_000]):
        raise source.error(f"this seems to be TGF, which is not read. {INSTEAD}")
    if re.match(r"<(\?xml|!doctype|html)", head, re.IGNORECASE):
        raise source.error(
            "this is XML or a web page, but neither GraphML nor GEXF. Export or download the graph again"
        )


def _by_layout(source: Source, head: str, by_suffix: str | None) -> str:
    """Of the formats that are only lines of names."""
    if neighbor_lists.is_pace_digraph(source.text) and by_suffix is None:
        return "pace-digraph"
    if by_suffix == "graph" and not re.match("[ve] ", head):
        return "metis"
    if re.match(r"#.*\n# GMT .*\n#", source.text):  # networkx begins its adjacency lists so
        return "multiline-adjacency" if re.search(r"\}$|\A(\S+ 0\n)+\Z", head, re.MULTILINE) else "adjacency"
    lines = head.splitlines()
    if by_suffix in (None, "edges") and lines and not (source.options.delimiter or source.options.side):
        if neighbor_lists.has_arrows(lines):
            return "arrows"
        if neighbor_lists.has_colons(lines):
            return "adjacency"
    is_misnamed = by_suffix in ("dimacs", "pajek") and re.match(r"[0-9]+\s+[0-9]+\n", head)
    if by_suffix and not is_misnamed:
        return by_suffix
    if re.fullmatch(r"(:?[?-~]+\n)+", head):
        return "graph6"
    middles = [line.split()[1] for line in lines[:200] if len(line.split()) > 1]
    return "sif" if middles and all(middle in INTERACTIONS for middle in middles) else "edges"

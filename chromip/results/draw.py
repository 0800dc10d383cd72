"""Pictures of answers on their graphs."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np

from chromip.core.errors import InputError
from chromip.core.marks import Marks, marks_of
from chromip.io.maps import regions_of
from chromip.results.canvas import DARK, DASHES, FAINT, MARKERS, PALETTE, Shown, as_text, new_axes, saved, title_of

HATCHES = (None, "//", "..", "xx")
PLAIN_EDGES = ("kept edge", "edge inside", "chosen edge")
MOST_DRAWN, MOST_NAMED, MOST_IN_LEGEND = 1200, 45, 16


@dataclass
class Scene:
    """What to show: the legend entry of each vertex and strong edge, and the edges that shape the layout."""

    vertex_kind: dict[Any, str] = field(default_factory=dict)
    edge_kind: dict[tuple[Any, Any], str] = field(default_factory=dict)
    skeleton: list[tuple[Any, Any]] = field(default_factory=list)
    ringed: list[Any] = field(default_factory=list)
    stressed: list[Any] = field(default_factory=list)
    faint_name: str = ""
    stress_name: str = ""
    order: list[str] = field(default_factory=list)  # of the entries that have a declared one


def _scene(result: Shown, graph: nx.Graph, marks: Marks) -> Scene:
    scene, color = Scene(skeleton=list(graph.edges)), dict(graph.nodes(data=result.stats.get("color", "color")))
    if marks.vertex_name == "class":
        scene.vertex_kind = {v: f"class {value}" for v, value in marks.vertices.items()}
        declared = (result.solution or {}).get("colors")
        scene.order = [f"class {one}" for one in declared] if isinstance(declared, list) else []
    if marks.vertex_name == "component":
        scene.skeleton = [(u, v) for u, v in graph.edges if marks.vertices[u] == marks.vertices[v]]
        scene.vertex_kind = {v: f"color {color[v]}" for v in graph}
        scene.edge_kind, scene.faint_name = dict.fromkeys(scene.skeleton, "kept edge"), "removed edge"
    elif marks.vertex_name == "chosen":
        scene.vertex_kind = {v: "chosen" if color[v] is None else f"color {color[v]}" for v in marks.vertices}
        scene.edge_kind = dict.fromkeys(graph.subgraph(marks.vertices).edges, "edge inside")
    elif marks.edge_name:
        name = {"class": "class {}", "chosen_color": "color {}", "chosen": "chosen edge"}[marks.edge_name]
        scene.edge_kind = {(u, v): name.format(value) for u, v, value in marks.edges}
        if marks.edge_name != "class":
            scene.skeleton, scene.faint_name = list(scene.edge_kind), "unused edge"
    if marks.vertex_name == "position":
        scene.vertex_kind = dict.fromkeys(list(marks.vertices)[:1], "start")
    elif result.problem == "branch-vertices":
        degree = Counter(v for edge in scene.skeleton for v in edge)
        scene.vertex_kind = {v: "branch vertex" for v in graph if degree[v] > result.parameters["d"]}
    return _with_witness(scene, result, graph) if result.witness else scene


def _with_witness(scene: Scene, result: Shown, graph: nx.Graph) -> Scene:
    """Where edges were colored, some of the witness's vertices are edges here."""
    members = result.witness["vertices"]
    scene.ringed = [v for v in members if v in graph]
    edges = [edge[:2] for edge in members if edge not in graph and isinstance(edge, tuple)]
    edges += [edge for edge in result.witness["edges"] if graph.has_edge(*edge)]
    scene.stressed, scene.stress_name = edges, f"need {result.witness['colors']} colors"
    return scene


def _placed(piece: nx.Graph) -> Any:
    if len(piece) < 3:
        return np.array([[0.0, 0.0], [1.0, 0.6]])[: len(piece)]
    layout = nx.circular_layout(list(nx.dfs_preorder_nodes(piece, min(piece, key=piece.degree))))
    if len(piece) > 300:
        layout = nx.spring_layout(piece, weight=None, seed=0, iterations=80)
    elif max(degree for _, degree in piece.degree) > 2:  # a path or a cycle is clearest on the circle
        layout = nx.kamada_kawai_layout(piece, pos=layout, weight=None)
    points = np.array([layout[v] for v in piece])
    return (points - points.min(axis=0)) / np.ptp(points, axis=0).max() * 1.3 * (math.sqrt(len(piece)) - 0.6)


def layout_of(vertices: Iterable[Any], skeleton: list[tuple[Any, Any]]) -> dict[Any, Any]:
    """Each component of the skeleton on its own, packed in rows from the largest down."""
    frame = nx.empty_graph(vertices)
    frame.add_edges_from(skeleton)
    pieces = [frame.subgraph(part) for part in sorted(nx.connected_components(frame), key=len, reverse=True)]
    shapes = [_placed(piece) for piece in pieces]
    width = 1.15 * math.sqrt(sum(np.prod(shape.max(axis=0) + 1) for shape in shapes))
    position, x, y, row_height = dict[Any, Any](), 0.0, 0.0, 0.0
    for piece, shape in zip(pieces, shapes):
        if x and x + shape[:, 0].max() > width:
            x, y, row_height = 0.0, y + row_height + 1, 0.0
        position.update(zip(piece, (shape + np.array([x, y])) * [1, -1]))
        x, row_height = x + shape[:, 0].max() + 1, max(row_height, shape[:, 1].max())
    return position


def _by_kind(kinds: dict[Any, str], order: Sequence[str] = ()) -> list[tuple[str, list[Any]]]:
    groups: dict[str, list[Any]] = {}
    for item, kind in kinds.items():
        groups.setdefault(kind, []).append(item)
    place = {kind: i for i, kind in enumerate(order)}
    return sorted(groups.items(), key=lambda group: (place.get(group[0], len(place)), len(group[0]), group[0]))


def _draw_network(ax: Any, graph: nx.Graph, scene: Scene) -> None:
    from matplotlib.collections import LineCollection

    position, size = layout_of(graph, scene.skeleton), min(260.0, 9000 / max(len(graph), 1))

    def lines(edges: Iterable[Any], **style: Any) -> None:
        ax.add_collection(LineCollection([(position[u], position[v]) for u, v in edges], **style))

    def dots(vertices: list[Any], **style: Any) -> None:
        ax.scatter(
            *np.array([position[v] for v in vertices]).reshape(-1, 2).T,
            zorder=3,
            linewidths=0.5,
            edgecolors=DARK,
            **style,
        )

    faint = [(u, v) for u, v in graph.edges if (u, v) not in scene.edge_kind and (v, u) not in scene.edge_kind]
    if faint:
        lines(faint, colors=FAINT, linewidths=0.8, alpha=min(1, 0.2 + 150 / len(faint)), label=scene.faint_name or None)
    if scene.stress_name:
        lines(scene.stressed, colors="black", linewidths=1.4, zorder=2.5, label=scene.stress_name)
        dots(scene.ringed, s=1.4 * size, c="black")
    kinds = [kind for kind, _ in _by_kind(scene.vertex_kind | scene.edge_kind, scene.order) if kind not in PLAIN_EDGES]
    for kind, edges in _by_kind(scene.edge_kind):
        if kind in PLAIN_EDGES:
            lines(edges, colors="#777777", linewidths=1.6, label=kind)
        else:
            turn, shade = divmod(kinds.index(kind), len(PALETTE))
            name = None if kind in scene.vertex_kind.values() else as_text(kind)
            lines(edges, colors=PALETTE[shade], linestyles=DASHES[turn % 4], linewidths=1 + size / 130, label=name)
    dots([v for v in graph if v not in scene.vertex_kind], s=size / 3, c="white")
    for kind, vertices in _by_kind(scene.vertex_kind, scene.order):
        turn, shade = divmod(kinds.index(kind), len(PALETTE))
        dots(vertices, s=size, c=PALETTE[shade], marker=MARKERS[turn % 6], label=as_text(kind))
    for v in graph if len(graph) <= MOST_NAMED else ():
        ax.annotate(as_text(v), position[v], (0, 11), textcoords="offset points", ha="center", fontsize=8, zorder=4)
    handles, names = ax.get_legend_handles_labels()
    if handles:
        more = f"{MOST_IN_LEGEND} of {len(names)}" if len(names) > MOST_IN_LEGEND else None
        shown = handles[:MOST_IN_LEGEND], names[:MOST_IN_LEGEND]
        ax.legend(
            *shown,
            title=more,
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            frameon=False,
            markerscale=min(1, 8 / size**0.5),
        )
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.06)
    ax.set_axis_off()


def _draw_map(ax: Any, regions: dict[Any, Any], scene: Scene) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    groups = _by_kind(scene.vertex_kind, scene.order)
    for place, (kind, vertices) in enumerate([*groups, ("", [v for v in regions if v not in scene.vertex_kind])]):
        turn, shade = divmod(place, len(PALETTE))
        style = {"facecolor": PALETTE[shade], "hatch": HATCHES[turn % len(HATCHES)]} if kind else {"facecolor": "white"}
        for i, v in enumerate(vertices):
            geometry = regions[v]["geometry"]
            polygons = geometry["coordinates"] if geometry["type"] == "MultiPolygon" else [geometry["coordinates"]]
            rings = [_turned(np.array(ring, float)[:, :2], hole) for one in polygons for hole, ring in enumerate(one)]
            outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
            label = as_text(kind) if kind and not i and place < MOST_IN_LEGEND else None
            ax.add_patch(
                PathPatch(outline, edgecolor=DARK, linewidth=3 if v in scene.ringed else 0.5, label=label, **style)
            )
            if rings and len(regions) <= MOST_NAMED:
                ax.annotate(as_text(v), max(rings, key=len)[:-1].mean(axis=0), ha="center", va="center", fontsize=8)
    if groups:
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()


def _turned(ring: Any, hole: int) -> Any:
    """A hole must run the other way than its outline, or it would be filled."""
    x, y = ring.T
    return ring if (x @ np.roll(y, -1) > y @ np.roll(x, -1)) != bool(hole) else ring[::-1]


def _draw_sizes(ax: Any, marks: Marks) -> None:
    """Too many vertices to tell apart: show how large the answer's parts are."""
    from matplotlib.ticker import MaxNLocator

    if "class" in (marks.vertex_name, marks.edge_name):
        counts = Counter(marks.vertices.values() or (value for _, _, value in marks.edges))
        ax.bar(range(1, len(counts) + 1), sorted(counts.values(), reverse=True), color=PALETTE[0])
        ax.set(xlabel="class, largest first", ylabel="members")
    else:
        if marks.vertex_name in ("component", "cycle"):
            counts, what = (
                Counter(Counter(marks.vertices.values()).values()),
                (f"vertices in a {marks.vertex_name}", "how many"),
            )
        else:
            counts, what = (
                Counter(Counter(v for edge in marks.edges for v in edge[:2]).values()),
                ("degree in the answer", "vertices"),
            )
        ax.bar(list(counts), list(counts.values()), color=PALETTE[0])
        ax.set(xlabel=what[0], ylabel=what[1])
    if counts and max(counts.values()) > 50 * min(counts.values()):
        ax.set_yscale("log")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.spines[["top", "right"]].set_visible(False)


def draw_answer(result: Shown, path: str | os.PathLike[str] | None = None, *, ax: Any = None) -> Any:
    marks = marks_of(result.problem, result.solution)
    if result.graph is None or not (marks.vertex_name or marks.edge_name or result.witness):
        cause = (
            f"its status is {result.status}" if result.solution is None else "no variable is on the vertices or edges"
        )
        raise InputError(f"The result has no answer to draw: {cause}.")
    graph, ax = nx.Graph(result.graph), new_axes(ax, (7.5, 5.5))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    if len(graph) > MOST_DRAWN and marks.vertex_name in ("position", "chosen") and len(marks.vertices) <= MOST_DRAWN:
        graph = graph.subgraph(marks.vertices)
    if (
        len(graph) > MOST_DRAWN
        and result.witness
        and 0 < len(part := graph.subgraph(result.witness["vertices"])) <= MOST_DRAWN
    ):
        graph, marks = part, marks_of(result.problem, None)
    if (marks.vertex_name or result.witness) and len(regions := dict(regions_of(graph))) == len(graph) > 0:
        _draw_map(ax, regions, _scene(result, graph, marks))
    elif len(graph) > MOST_DRAWN:
        _draw_sizes(ax, marks)
    elif len(graph):
        _draw_network(ax, graph, _scene(result, graph, marks))
    ax.set_title(title_of(result))
    return saved(ax, path)

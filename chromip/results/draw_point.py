"""A picture of a relaxation's fractional point: pies on the vertices, and widths on the edges."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import networkx as nx

from chromip.core.errors import InputError
from chromip.core.solution import Values
from chromip.results.canvas import DARK, FAINT, PALETTE, Shown, as_text, new_axes, saved
from chromip.results.draw import MOST_DRAWN, MOST_NAMED, layout_of

RADIUS, WIDEST = 0.17, 4.0
WHOLE = 1 - 1e-6


def draw_point(result: Shown, path: str | os.PathLike[str] | None = None, *, ax: Any = None) -> Any:
    if result.graph is None or len(result.graph) > MOST_DRAWN:
        raise InputError(f"A point is drawn on its graph, of at most {MOST_DRAWN:,} vertices. Read `result.point`.")
    graph, variables = nx.Graph(result.graph), [one for one in result.point.values() if one.axes and one.nonzero()]
    on_vertices = next((one for one in variables if all(v in graph for v in one.axes[0][1])), None)
    on_links = next((one for one in variables if one.axes[0][2] and _are_links(graph, one.axes[0][1])), None)
    if on_vertices is None and on_links is None:
        raise InputError("The point has nothing to draw: no variable on the vertices or edges is above 0.")
    ax, position = new_axes(ax, (7.5, 5.5)), layout_of(graph, list(graph.edges))
    _draw_links(ax, graph, position, on_links)
    _draw_pies(ax, position, on_vertices)
    names = ", ".join(as_text(one.name) for one in (on_vertices, on_links) if one is not None)
    ax.set_title(f"{as_text(result.problem)}: {names} at the LP's {result.bound:g}")
    ax.set_aspect("equal", adjustable="datalim")
    ax.autoscale_view()
    ax.set_axis_off()
    return saved(ax, path)


def _are_links(graph: nx.Graph, labels: Iterable[tuple[Any, ...]]) -> bool:
    return all(len(one) > 1 and graph.has_edge(*one[:2]) for one in labels)


def _draw_links(ax: Any, graph: nx.Graph, position: dict[Any, Any], values: Values | None) -> None:
    """An edge has the total of its arcs, and of their other indices. It is dashed if that is below 1."""
    from matplotlib.collections import LineCollection

    total = Counter[frozenset[Any]]()
    for (u, v, *_), value in values.nonzero().items() if values is not None else ():
        total[frozenset((u, v))] += value
    ax.add_collection(LineCollection([(position[u], position[v]) for u, v in graph.edges], colors=FAINT, lw=0.8))
    most = max([1, *total.values()])
    for ends, value in total.items():
        x, y = zip(*(position[v] for v in ends))
        ax.plot(x, y, color=DARK, lw=WIDEST * abs(value) / most, linestyle="solid" if value > WHOLE else "dashed")
        if value < WHOLE and len(graph) <= MOST_NAMED:
            ax.annotate(f"{value:.2g}", (sum(x) / len(x), sum(y) / len(y)), fontsize=7, backgroundcolor="white")


def _draw_pies(ax: Any, position: dict[Any, Any], values: Values | None) -> None:
    """A slice for each class. A full pie is 1, or the largest total if that is more."""
    from matplotlib.patches import Circle, Wedge

    slices = defaultdict[Any, list[tuple[int, float]]](list)
    if values is not None:
        for v, shares in zip(values.axes[0][1], values.array.reshape(len(values.axes[0][1]), -1)):
            slices[v] = [(k, share) for k, share in enumerate(shares.tolist()) if share > 0]
    degrees = 360 / max([1, *(sum(share for _, share in own) for own in slices.values())])
    for v, center in position.items():
        ax.add_patch(Circle(center, RADIUS, facecolor="white", edgecolor=DARK, linewidth=0.6, zorder=3))
        angle = 90.0
        for k, share in slices[v]:
            ax.add_patch(Wedge(center, RADIUS, angle, angle + share * degrees, fc=PALETTE[k % len(PALETTE)], zorder=4))
            angle += share * degrees
        if len(position) <= MOST_NAMED:
            ax.annotate(as_text(v), (center[0], center[1] + 1.3 * RADIUS), ha="center", fontsize=8, zorder=5)

"""Draws the manual's pictures into a folder: python docs/gallery.py docs/images"""

import re
import sys
from pathlib import Path

import networkx as nx
from matplotlib.figure import Figure

import chromip
from chromip import generate

examples, images = Path(__file__).parent.parent / "examples", Path(sys.argv[1])
results = [
    chromip.solve("coloring", examples / "masts.col"),
    chromip.solve("mop", chromip.read(examples / "homologs.csv", nodes=examples / "genes.csv"), color="genome"),
    chromip.solve("branch-vertices", generate.sparse_connected(60, 68, seed=2)),
    chromip.solve("rainbow-cycles", generate.edge_colored(20, 48, 6, seed=1)),
    chromip.solve("rainbow-forest", generate.edge_colored(20, 28, 4, seed=1)),
    chromip.solve("ordered-path", generate.edge_colored(20, 36, 3, seed=1)),
]
for name, shown, rows in (("gallery", results, 3), ("overview", results[:2], 1)):
    figure = Figure(figsize=(12, 4.2 * rows), dpi=80, layout="constrained")
    for result, ax in zip(shown, figure.subplots(rows, 2).flat):
        result.draw(ax=ax)
    figure.savefig(images / f"{name}.png")
chromip.solve("coloring", generate.gnp(110, 0.9), time_limit=10).draw_progress(images / "progress.png")

# The gallery's own declarations, each drawn on the grid.
page, names = (Path(__file__).parent / "gallery.md").read_text(), {}
exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
town = names["town"]
place = {v: (column, -row) for v, (row, column) in town.nodes(data="place")}
figure = Figure(figsize=(12, 6.4), dpi=80, layout="constrained")
for name, ax in zip(re.findall(r"^def (\w+)", page, re.MULTILINE), figure.subplots(2, 3).flat):
    result = chromip.solve(names[name], town)
    values = list(result.solution.values())[-1]
    chosen = list(values.nonzero()) if "classes" not in result.solution else []
    fill = [f"C{values[v]}" if "classes" in result.solution else "C1" if v in chosen else "white" for v in town]
    nx.draw_networkx(town, place, ax=ax, node_color=fill, edgecolors="gray", edge_color="lightgray", font_size=9)
    nx.draw_networkx_edges(town, place, [one for one in chosen if one not in town], width=3, edge_color="C0", ax=ax)
    ax.set(title=f"{name}: {result.objective}", frame_on=False)
figure.savefig(images / "kinds.png")

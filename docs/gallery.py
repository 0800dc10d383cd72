"""Draws the manual's pictures into a folder: python docs/gallery.py docs/images"""

import sys
from pathlib import Path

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

"""Untangle gene families: a family has one gene of each genome at most, so the weakest false links must go."""

from pathlib import Path

import chromip

here = Path(__file__).parent  # made-up data
homologs = chromip.read(here / "homologs.csv", nodes=here / "genes.csv")

result = chromip.solve("orthogonal-partition", homologs, color="genome", weight="similarity")
print(f"{len(result.solution['components'])} families ({result.status})")
for family in result.solution["components"]:
    print(" ", ", ".join(sorted(family)))
print("Links judged false:")
for u, v in result.solution["removed_edges"]:
    print(f"  {u} - {v} (similarity {homologs[u][v]['similarity']})")

"""The problems that ship with chromip. Each is imported when first asked for."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from chromip.core.errors import unknown

if TYPE_CHECKING:
    from chromip.engine import Problem

FAMILIES = {
    "coloring": ["coloring"],
    "sum_coloring": ["sum-coloring"],
    "colorful": ["orthogonal-partition", "colorful-closure", "colorful-components", "largest-colorful"],
    "ordered_path": ["ordered-path"],
    "branch_vertices": ["branch-vertices"],
    "rainbow_cycles": ["rainbow-cycles", "rainbow-cycles-tc"],
    "rainbow_forest": ["rainbow-forest"],
    "variants.weighted": ["weighted-coloring"],
    "variants.bichromatic": ["star-coloring", "acyclic-coloring"],
    "variants.precoloring": ["precoloring-extension"],
    "variants.multicoloring": ["multicoloring"],
    "variants.fewest_conflicts": ["fewest-conflicts"],
    "variants.equitable": ["equitable-coloring"],
    "variants.list_coloring": ["list-coloring"],
    "variants.transformed": ["edge-coloring", "total-coloring", "distance-coloring"],
    "variants.bandwidth": ["bandwidth-coloring"],
    "variants.max_k_colorable": ["max-k-colorable"],
    "variants.min_label_tree": ["min-label-tree"],
}
MODULES = {name: module for module, names in FAMILIES.items() for name in names}
ALIASES = {
    "vcp": "coloring",
    "mscp": "sum-coloring",
    "mop": "orthogonal-partition",
    "mec": "colorful-closure",
    "mcc": "colorful-components",
    "oclp": "ordered-path",
    "mbv": "branch-vertices",
    "rcc": "rainbow-cycles",
    "tc-rcc": "rainbow-cycles-tc",
    "rsf": "rainbow-forest",
}


def problem(name: str) -> Problem:
    """The built-in problem of this name or alias."""
    spelled = name.lower().replace("_", "-").replace("colour", "color")
    spelled = ALIASES.get(spelled, spelled)
    if spelled not in MODULES:
        raise unknown("problem", name, MODULES)
    found = getattr(importlib.import_module(f"{__name__}.{MODULES[spelled]}"), spelled.upper().replace("-", "_"))
    vars(found)["found_by"] = problem
    return found

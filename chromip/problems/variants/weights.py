"""The attribute that weighs a problem's vertices or edges."""

from __future__ import annotations

from collections.abc import Callable

from chromip.core.arrays import Array
from chromip.core.errors import InputError
from chromip.core.graph import Graph, Place
from chromip.engine import Parameter

USUAL = "weight"


def weight_parameter(meaning: str) -> Parameter:
    return Parameter(
        "weight", str, USUAL, f"The attribute that holds {meaning}. Where it is missing, that is 1.", is_new=True
    )


def weights_of(
    graph: Graph,
    place: Place,
    name: str,
    merge: Callable[..., float] | None = None,
    least: float | None = 0,
    whole: bool = False,
) -> Array:
    data, count = (graph.vertex_data, graph.n) if place == "vertices" else (graph.edge_data, graph.m)
    if name != USUAL and name not in data and count:
        known = ", ".join(map(str, data)) or "none"
        raise InputError(f"None of the {place} has the attribute {name!r}. Name one of theirs with --weight: {known}.")
    weights = graph.numbers(place, name, default=1, merge=merge)
    if least is not None and (wrong := (weights < least) | (whole & (weights % 1 != 0))).any():
        kind = "whole " * whole
        raise InputError(f"The {graph.describe(place, int(wrong.argmax()))} needs a {kind}{name} of {least} or more.")
    return weights

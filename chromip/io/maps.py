"""Maps: the regions are the vertices, and those that share a border are neighbors."""

from __future__ import annotations

import importlib.util
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from chromip.core.errors import InputError, UnsupportedError
from chromip.io.builder import Record, attribute_name

NAMES = ("name", "id", "geoid", "fips", "code")
MAP = "map"  # the graph's attribute that holds the document, and each feature's name


def names_of(features: Sequence[Mapping[str, Any]]) -> list[Any]:
    """The first of the usual properties that tells all regions apart; else their ids, or their positions."""
    folded = [{str(key).lower(): value for key, value in (one.get("properties") or {}).items()} for one in features]
    named = [key for key in (folded[0] if folded else ()) if key.endswith(NAMES)]
    for names in (*([one.get(key) for one in folded] for key in (*NAMES, *named)), [one.get("id") for one in features]):
        if all(isinstance(name, str | int) and name != "" for name in names) and len(set(map(str, names))) == len(
            names
        ):
            return names
    return list(range(len(features)))


def attributes_of(feature: Mapping[str, Any]) -> Record:
    return {
        attribute_name(str(key)): value for key, value in (feature.get("properties") or {}).items() if value is not None
    }


def features_in(document: Mapping[str, Any]) -> list[Any]:
    features = document.get("features")
    if not isinstance(features, list | tuple):
        raise InputError('a map must be a GeoJSON FeatureCollection, with a list "features". Convert it to that')
    for place, one in enumerate(features, 1):
        geometry = (
            one.get("geometry") if isinstance(one, dict) and isinstance(one.get("properties") or {}, dict) else None
        )
        if not isinstance(geometry, dict) or geometry.get("type") not in ("Polygon", "MultiPolygon"):
            raise InputError(f"feature {place} is no Polygon or MultiPolygon. Keep only the regions")
    return list(features)


def borders(features: Sequence[Mapping[str, Any]], corners: bool) -> list[list[int]]:
    if importlib.util.find_spec("shapely") is None:
        raise UnsupportedError('Maps need shapely. In the checkout, run `pip install ".[maps]"`.')
    import shapely

    try:
        with np.errstate(invalid="raise"):
            shapes = shapely.make_valid(np.array([shapely.geometry.shape(one["geometry"]) for one in features], object))
            pairs = shapely.STRtree(shapes).query(shapes, predicate="intersects")
            pairs = pairs[:, pairs[0] < pairs[1]]
            shared = shapely.length(shapely.intersection(*shapes[pairs])) > 0
    except Exception as error:  # shapely passes on whatever numpy and GEOS make of strange coordinates
        raise InputError(f"a region's coordinates cannot be read ({error})") from None
    return pairs[:, shared | corners].T.tolist()


def regions_of(graph: Any) -> Iterator[tuple[Any, Mapping[str, Any]]]:
    """Each vertex with its feature, if the graph was read from a map."""
    document, names = graph.graph.get(MAP, ({"features": []}, []))
    vertex = {str(v): v for v in graph}
    return ((vertex[str(name)], one) for name, one in zip(names, document["features"]) if str(name) in vertex)


def write_map(graph: Any, key: str, values: Mapping[Any, Any], path: Path) -> None:
    features = [
        {**one, "properties": {**(one.get("properties") or {}), key: values.get(v)}} for v, one in regions_of(graph)
    ]
    path.write_text(json.dumps({**graph.graph[MAP][0], "features": features}, default=str) + "\n")

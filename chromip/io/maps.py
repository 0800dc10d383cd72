"""Maps: the regions are the vertices, and those that share a border are neighbors."""

from __future__ import annotations

import importlib.util
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from chromip.core.errors import InputError, UnsupportedError
from chromip.io.builder import Builder, Record, attribute_name, composed
from chromip.io.source import Source

NAMES = ("name", "id", "geoid", "fips", "code")
ENDS_IN_ID_BY_CHANCE = re.compile(
    r"(aid|valid|solid|void|grid|hybrid|humid|rapid|liquid|fluid|(^|[^a-z])(ar|ac|b|m)id)$", re.IGNORECASE
)
MAP = "map"  # the graph's attribute that holds the document, and each feature's name
USUAL_CRS = (None, "EPSG:4326", "OGC:CRS84")  # what GeoJSON means if it names none


def _require(package: str) -> None:
    if importlib.util.find_spec(package) is None:
        raise UnsupportedError(f'This map needs {package}. In the checkout, run `pip install ".[maps]"`.')


def names_of(features: Sequence[Mapping[str, Any]]) -> list[Any]:
    """The first of the usual properties that tells all regions apart; else their ids, or their positions."""
    folded = [{str(key).lower(): value for key, value in (one.get("properties") or {}).items()} for one in features]
    keys = (features[0].get("properties") or {}) if features else ()
    named = [str(key).lower() for key in keys if _is_called_a_name(str(key))]
    for names in (*([one.get(key) for one in folded] for key in (*NAMES, *named)), [one.get("id") for one in features]):
        are_names = all(isinstance(name, str | int) and name != "" for name in names)
        if are_names and len(set(map(str, names))) == len(names):
            return names
    return list(range(len(features)))


def _is_called_a_name(key: str) -> bool:
    """As `zone_id`, `ZoneID` and `zipcode` are, but not `paid`."""
    return key.lower().endswith(NAMES) and not ENDS_IN_ID_BY_CHANCE.search(key)


def attributes_of(feature: Mapping[str, Any]) -> Record:
    properties = feature.get("properties") or {}
    return {attribute_name(str(key)): value for key, value in properties.items() if value is not None}


def _features(source: Source, document: Mapping[str, Any]) -> list[Any]:
    features = document.get("features")
    if not isinstance(features, list | tuple):
        raise source.error('a map must be a GeoJSON FeatureCollection, with a list "features". Convert it to that')
    for place, one in enumerate(features, 1):
        is_feature = isinstance(one, dict) and isinstance(one.get("properties") or {}, dict)
        geometry = one.get("geometry") if is_feature else None
        if not isinstance(geometry, dict) or geometry.get("type") not in ("Polygon", "MultiPolygon"):
            raise source.error(f"feature {place} is no Polygon or MultiPolygon. Keep only the regions")
    return list(features)


def map_in(source: Source, document: Mapping[str, Any], names: list[Any] | None = None) -> Builder:
    """Of a GeoJSON document."""
    features, options = _features(source, document), source.options
    _require("shapely")
    from chromip.io.borders import borders

    names = [*map(composed, names_of(features))] if names is None else names
    found = borders(source, [one["geometry"] for one in features])
    said = f"regions that {'touch' if options.corners else 'share a border'} are neighbors"
    built = Builder(source, format="geojson", facts={MAP: (document, names)}, understood=[said])
    built.vertices = dict(zip(names, map(attributes_of, features)))
    built.tails, built.heads = ([names[v] for v in ends] for ends in found.pairs.T.tolist())
    if found.joined:
        source.warn(
            f"{found.joined:,} of its {len(found.pairs):,} borders have a gap of under {found.tolerance:.2g} in the "
            "map's units, and were joined; --tolerance 0 takes only borders that meet exactly"
        )
    return built


def _with_crs(document: Mapping[str, Any], crs: str | None) -> Mapping[str, Any]:
    return document if crs in USUAL_CRS else {**document, "crs": {"type": "name", "properties": {"name": crs}}}


def map_of(source: Source, regions: Any) -> Builder:
    """Of a GeoDataFrame, whose index names the regions; or of anything else that gives GeoJSON."""
    document, crs = getattr(regions, "__geo_interface__", regions), getattr(regions, "crs", None)
    if crs is not None and hasattr(crs, "to_authority"):
        document = _with_crs(document, ":".join(crs.to_authority(min_confidence=100) or [crs.to_wkt()]))
    has_index = hasattr(regions, "columns") and regions.index.is_unique
    return map_in(source, document, list(regions.index) if has_index else None)


def _whole(source: Source) -> bytes:
    """What GDAL reads whole: it looks in no folder of a zip archive, and passes over a nested TopoJSON region."""
    if source.is_zipped_map:
        flat = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive, zipfile.ZipFile(flat, "w") as copy:
            paths = {Path(path).name: path for path in archive.namelist() if "__MACOSX" not in path and path[-1] != "/"}
            if sum(name.lower().endswith(".shp") for name in paths) < sum(
                path.lower().endswith(".shp") and "__MACOSX" not in path for path in archive.namelist()
            ):
                raise source.error("it holds several shapefiles of one name. Unpack it, and pass one of them")
            for name, path in paths.items():
                copy.writestr(name, archive.read(path))
        return flat.getvalue()
    if not source.data.lstrip().startswith(b"{") or source.data.count(b"GeometryCollection") < 2:
        return source.data
    document = json.loads(source.data)
    for layer in document.get("objects", {}).values():
        for region in layer.get("geometries", ()):
            if region.get("type") == "GeometryCollection":
                region |= {"type": "MultiPolygon", "arcs": list(_polygons_in(source, region.pop("geometries", ())))}
    return json.dumps(document).encode()


def _polygons_in(source: Source, geometries: Any) -> Iterator[Any]:
    for one in geometries:
        if one.get("type") not in ("Polygon", "MultiPolygon", "GeometryCollection"):
            raise source.error("a part of a region is no Polygon or MultiPolygon. Keep only the regions")
        if one["type"] == "GeometryCollection":
            yield from _polygons_in(source, one["geometries"])
        else:
            yield from [one["arcs"]] if one["type"] == "Polygon" else one["arcs"]


def read_map(source: Source) -> Builder:
    """A shapefile, perhaps zipped; a GeoPackage; or TopoJSON."""
    _require("pyogrio")
    _require("shapely")
    import pyogrio
    import shapely

    encoding, has_parts_beside_it = source.options.encoding, source.suffix == ".shp"
    try:
        data = str(Path(source.name).resolve()) if has_parts_beside_it else _whole(source)
        with warnings.catch_warnings(action="ignore"):  # of file names that do not end as the driver likes
            layers = [name for name, shape in pyogrio.list_layers(data) if shape is not None]
            layer = source.options.layer or (layers[0] if len(layers) == 1 else None)
            found = pyogrio.raw.read(data, layer=layer, encoding=encoding) if layer in layers else (None, (), (), ())
            about, _, shapes, fields = found
    except InputError:
        raise
    except Exception as error:  # GDAL's drivers fail in many ways
        raise source.error(f"the map cannot be read ({error})") from None
    if about is None:
        raise source.error(f"it has {len(layers)} layers ({', '.join(layers)}). Choose one with --layer")
    columns = [[None if value != value else value for value in column.tolist()] for column in fields]
    features = [
        {
            "type": "Feature",
            "properties": dict(zip(about["fields"], row)),
            "geometry": shape and shape.__geo_interface__,
        }
        for shape, *row in zip(shapely.from_wkb(shapes), *columns)
    ]
    built = map_in(source, _with_crs({"type": "FeatureCollection", "features": features}, about["crs"]))
    built.format = "map"
    return built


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

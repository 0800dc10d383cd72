"""Which regions of a map share a border, also across a hairline gap or the antimeridian."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from chromip.core.arrays import Array
from chromip.io.source import Source

HAIRLINE = 1e-3  # of the side of a square with the median region's area
SHORTEST = 4  # tolerances; a border with a gap is longer than this
STEADY = 0.7  # of what lies within twice the tolerance; near a mere corner it is half


class Borders(NamedTuple):
    """`joined` counts the pairs that only the tolerance makes neighbors."""

    pairs: Array
    joined: int
    tolerance: float


def borders(source: Source, geometries: Sequence[Mapping[str, Any]]) -> Borders:
    tolerance = source.options.tolerance
    if tolerance is not None and not (isinstance(tolerance, int | float) and 0 <= tolerance < np.inf):
        raise source.error(f"the tolerance is a distance in the map's units, at least 0; not {tolerance!r}")
    try:
        with np.errstate(invalid="raise"):
            shapes = shapely.make_valid(np.array([shapely.geometry.shape(one) for one in geometries], object))
            if tolerance is None:
                tolerance = HAIRLINE * float(np.sqrt(np.median(shapely.area(shapes)))) if len(shapes) else 0
            return _among(shapes, tolerance, source.options.corners)
    except Exception as error:  # shapely passes on whatever numpy and GEOS make of strange coordinates
        raise source.error(f"a region's coordinates cannot be read ({error})") from None


def _among(shapes: Array, tolerance: float, corners: bool) -> Borders:
    shapes, region = _wrapped(shapes, tolerance)
    pairs = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=tolerance)
    pairs = pairs[:, region[pairs[0]] < region[pairs[1]]]
    shared = shapely.intersection(*shapes[pairs])
    is_exact = ~shapely.is_empty(shared) if corners else shapely.length(shared) > 0
    is_border = is_exact | corners
    if tolerance:
        ones, others = shapes[pairs[:, ~is_border]]
        is_border[~is_border] = _run_side_by_side(ones, others, tolerance)
    exact, every = (np.unique(region[pairs[:, chosen]].T, axis=0) for chosen in (is_exact, is_border))
    return Borders(every, len(every) - len(exact), tolerance)


def _wrapped(shapes: Array, tolerance: float) -> tuple[Array, Array]:
    """On a map in degrees, the regions in the far west once more, 360° to the east; and the region of each shape."""
    west, south, east, north = shapely.bounds(shapes).T
    is_in_degrees = np.all((west > -361) & (east < 361) & (south > -91) & (north < 91))
    again = np.flatnonzero((west + 360 <= np.nanmax(east, initial=-np.inf) + 2 * tolerance) & is_in_degrees)
    moved = shapely.transform(shapes[again], lambda points: points + np.array([360, 0]))
    return np.r_[shapes, moved], np.r_[np.arange(len(shapes)), again]


def _run_side_by_side(ones: Array, others: Array, tolerance: float) -> Array:
    """Whether each outline keeps within the tolerance of the other region for a stretch, and not just at a corner."""
    reach = shapely.bounds(ones) + 3 * tolerance * np.array([-1, -1, 1, 1])
    others, outlines = shapely.intersection(others, shapely.box(*reach.T)), shapely.boundary(shapely.buffer(ones, 0))
    near, less_near = (
        shapely.length(shapely.intersection(outlines, shapely.buffer(others, times * tolerance))) for times in (1, 2)
    )
    return (near > SHORTEST * tolerance) & (near > STEADY * less_near)
